"""A figure: panels of marks that become Bokeh plots on a page, or one Matplotlib file."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib as mpl
import matplotlib.dates
import matplotlib.figure
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis import output
from analysis.figures.marks import GREY, INK, Mark

_FILE_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.edgecolor": GREY,
    "figure.constrained_layout.w_pad": 0.09,
    "figure.constrained_layout.h_pad": 0.06,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e3e7eb",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "agg.path.chunksize": 10_000,
    "pdf.fonttype": 42,
}
_WIDTH_IN = 9.0


@dataclass(frozen=True)
class Panel:
    marks: Sequence[Mark]
    xlabel: str
    ylabel: str
    options: dict[str, Any] = field(default_factory=dict)
    """HoloViews options that both backends take, such as `xlim`, `logx` and `title`."""

    @property
    def labels(self) -> dict[str, str]:
        return {"xlabel": textwrap.fill(self.xlabel, 46), "ylabel": textwrap.fill(self.ylabel, 32)}

    def overlay(self) -> Any:
        options = {"title": "", "show_grid": True, "padding": (0.02, 0.06)}
        options |= self.labels | self.options
        overlay = hv.Overlay([mark.element for mark in self.marks if len(mark.element)])
        overlay = overlay.opts(**options, backend="bokeh")
        return overlay.opts(**options, show_legend=False, aspect=None, backend="matplotlib")


@dataclass(frozen=True, repr=False)
class Figure:
    """Shows itself in a notebook. `save` writes it, and `interactive` gives it pan and zoom."""

    title: str
    panels: Sequence[Panel]
    columns: int = 1
    note: str = ""
    """What a reader must know, such as which cases are left out."""
    square: bool = False

    def __repr__(self) -> str:
        return f"<Figure: {self.title}>"

    def save(self, out: output.Destination, dpi: int = 150) -> Path:
        """Write a PNG, SVG or PDF file, by the ending of `out`. Needs no browser or screen."""
        path = output.checked_path(out, (".png", ".svg", ".pdf"), is_ours=Path.is_file)
        with _file_style(), output.replacing(path) as draft:
            self._draw().savefig(draft, dpi=dpi)
        return path

    def interactive(self) -> Any:
        """A HoloViews layout, to show with Bokeh or to compose with other hvPlot plots."""
        size = {"frame_width": 280, "frame_height": 280} if self.square else {}
        size = size or {"width": 900 // self._columns, "height": self._height_px}
        plots = [panel.overlay().opts(**size, backend="bokeh") for panel in self.panels]
        return hv.Layout(plots).opts(title=self.title, shared_axes=False).cols(self._columns)

    def _repr_png_(self, titled: bool = True, dpi: int = 110) -> bytes:
        buffer = io.BytesIO()
        with _file_style():
            self._draw(titled).savefig(buffer, format="png", dpi=dpi)
        return buffer.getvalue()

    @property
    def _columns(self) -> int:
        return min(self.columns, len(self.panels))

    @property
    def _stacked(self) -> bool:
        """Whether the panels stand one above another on the same x axis."""
        return self.columns == 1 and len(self.panels) > 1

    @property
    def _height_px(self) -> int:
        return 215 if self._stacked else 320 if len(self.panels) == 1 else 280

    @property
    def _legend(self) -> list[Mark]:
        marks = (mark for panel in self.panels for mark in panel.marks if len(mark.element))
        return list({mark.label: mark for mark in marks if mark.label}.values())

    def _bokeh_plots(self) -> list[Any]:
        size = {"frame_width": 244, "frame_height": 244} if self.square else {}
        size = size or {"responsive": True, "height": self._height_px}
        plots = []
        for panel in self.panels:
            overlay = panel.overlay().opts(**size, show_legend=False, backend="bokeh")
            plots.append(plot := hv.render(overlay, backend="bokeh"))
            plot.sizing_mode = None if self.square else "stretch_width"
            _style_for_page(plot)
        if self._stacked:
            for plot in plots[:-1]:
                plot.x_range, plot.xaxis.axis_label = plots[-1].x_range, ""
            for plot in plots:
                plot.min_border_left = 84
        return plots

    def _draw(self, titled: bool = True) -> Any:
        rows = -(-len(self.panels) // self._columns)
        panel_in = _WIDTH_IN / self._columns - 0.1 if self.square else self._height_px / 105
        canvas = mpl.figure.Figure((_WIDTH_IN, rows * panel_in + 0.75), layout="constrained")
        renderer = hv.Store.renderers["matplotlib"]
        for index, panel in enumerate(self.panels):
            axes = canvas.add_subplot(rows, self._columns, index + 1)
            renderer.get_plot(panel.overlay(), fig=canvas, axis=axes)
        # Afterwards, since HoloViews relabels the first panel whenever it shades another.
        for axes, panel in zip(canvas.axes, self.panels, strict=True):
            axes.set_aspect("equal" if self.square else "auto")
            _tidy_axes(axes, panel)
        if self._stacked:
            for axes in canvas.axes[:-1]:
                axes.set(xlim=canvas.axes[-1].get_xlim(), xlabel="")
                axes.tick_params(labelbottom=False)
            canvas.align_ylabels()
        return self._annotate(canvas, titled)

    def _annotate(self, canvas: Any, titled: bool) -> Any:
        if not titled:
            return canvas
        heading = "\n".join(filter(None, [self.title, self.note and " "]))
        canvas.suptitle(heading, x=0.01, ha="left", fontsize=11, weight="bold", linespacing=1.5)
        below_title = 1 - 0.3 / canvas.get_figheight()
        canvas.text(0.01, below_title, self.note, va="top", fontsize=8, color=GREY)
        if handles := [_legend_handle(mark) for mark in self._legend]:
            rows = 1 + sum(len(mark.label) + 8 for mark in self._legend) // 125
            across = -(-len(handles) // rows)
            canvas.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False)
        return canvas


@contextmanager
def _file_style() -> Iterator[None]:
    # HoloViews turns pyplot's interactive mode off; `ioff` puts the user's choice back.
    with mpl.rc_context(_FILE_STYLE), plt.ioff():
        yield


def _tidy_axes(axes: Any, panel: Panel) -> None:
    axes.set(**panel.labels)
    axes.grid(visible=True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_zorder(-1)
    axes.minorticks_off()
    if np.asarray(panel.marks[0].element["x"]).dtype.kind == "M":
        locator = mpl.dates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        # The month and year go in the label: Matplotlib's own place for them collides with it.
        concise = mpl.dates.ConciseDateFormatter(locator)
        axes.set_xticks(ticks := locator(), concise.format_ticks(ticks))
        axes.set_xlabel(", ".join(filter(None, [panel.xlabel, concise.get_offset()])))


def _legend_handle(mark: Mark) -> Any:
    shared: dict[str, Any] = {"color": mark.colour, "alpha": mark.alpha, "label": mark.label}
    if mark.kind == "band":
        return Patch(linewidth=0, **shared)
    if mark.kind == "dots":
        return Line2D([], [], linestyle="", marker="o", markersize=5, **shared)
    return Line2D([], [], linestyle="--" if mark.kind == "dashed" else "-", **shared)


def _style_for_page(plot: Any) -> None:
    plot.toolbar.update(logo=None, autohide=True, active_scroll=None)
    plot.update(outline_line_color=None, toolbar_location="right")
    plot.title.update(text_font_size="13px", text_font_style="normal", text_color=INK)
    plot.grid.grid_line_color = _FILE_STYLE["grid.color"]
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="12px")
        axis.update(axis_line_color=GREY, major_tick_line_color=GREY, minor_tick_line_color=None)
        if hasattr(axis.formatter, "power_limit_high"):
            axis.formatter.update(power_limit_high=7, power_limit_low=-5)
