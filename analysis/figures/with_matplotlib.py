"""Draw panels with Matplotlib, for a file or a picture. It never touches pyplot."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import matplotlib.dates
import matplotlib.figure
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.figures.marks import GREY, GRID, INK, Mark, Panel

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "figure.constrained_layout.w_pad": 0.09,
    "figure.constrained_layout.h_pad": 0.06,
    "axes.formatter.limits": (-4, 6),
    "grid.color": GRID,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "agg.path.chunksize": 10_000,
    "pdf.fonttype": 42,
}
_WIDTH_IN = 9.0


def style() -> AbstractContextManager[None]:
    return mpl.rc_context(_STYLE)


def blank(height_in: float) -> Any:
    return mpl.figure.Figure((_WIDTH_IN, height_in), layout="constrained")


def grid(panels: Sequence[Panel], columns: int, height_px: int | None, stacked: bool) -> Any:
    """With no height, each panel is square, with one scale on both axes."""
    rows = -(-len(panels) // columns)
    canvas = blank(rows * (height_px / 105 if height_px else _WIDTH_IN / columns - 0.1) + 0.75)
    for index, panel in enumerate(panels, 1):
        axes = canvas.add_subplot(rows, columns, index, aspect="auto" if height_px else "equal")
        for order, mark in enumerate(panel.drawn, 1):
            _draw(axes, mark, order)
        _set_axes(axes, panel)
    if stacked:
        for axes in canvas.axes[:-1]:
            axes.set(xlim=canvas.axes[-1].get_xlim(), xlabel="")
            axes.tick_params(labelbottom=False)
        canvas.align_ylabels()
    return canvas


def annotate(canvas: Any, title: str, note: str, legend: Sequence[Mark]) -> None:
    heading = "\n".join(filter(None, [title, note and " "]))
    canvas.suptitle(heading, x=0.01, ha="left", fontsize=11, weight="bold", linespacing=1.5)
    below_title = 1 - 0.3 / canvas.get_figheight()
    canvas.text(0.01, below_title, note, va="top", fontsize=8, color=GREY)
    if handles := [_legend_handle(mark) for mark in legend]:
        rows = 1 + sum(len(mark.label) + 8 for mark in legend) // 125
        across = -(-len(handles) // rows)
        canvas.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False)


def _draw(axes: Any, mark: Mark, order: int) -> None:
    data, shared = mark.data, {"alpha": mark.alpha, "zorder": 1 + order / 1000}
    x = data["x"]
    filled: dict[str, Any] = {"facecolor": mark.colour, "linewidth": 0} | shared
    if mark.shape == "line":
        dash = "--" if mark.kind == "dashed" else "-"
        axes.plot(x, data["y"], dash, color=mark.colour, linewidth=0.8 * mark.size, **shared)
    elif mark.shape == "dots":
        axes.scatter(x, data["y"], (0.75 * mark.size) ** 2, **filled)
    elif mark.shape == "band":
        axes.fill_between(x, data["y"], data["top"], **filled)
    elif mark.shape == "boxes":
        corners = _corners(x, data["y"], data["right"], data["top"])
        outlined: dict[str, Any] = filled | {"edgecolor": mark.outline, "linewidth": 0.4}
        axes.add_collection(PolyCollection(corners, **outlined))
    else:
        ends = (x, data["right"])
        left, right = map(mpl.dates.date2num, ends) if x.dtype.kind == "M" else ends
        corners, whole_height = _corners(left, 0, right, 1), axes.get_xaxis_transform()
        axes.add_collection(PolyCollection(corners, transform=whole_height, **filled), False)


def _corners(*sides: Any) -> Any:
    left, bottom, right, top = np.broadcast_arrays(*sides)
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)]).transpose(2, 0, 1)


def _set_axes(axes: Any, panel: Panel) -> None:
    if panel.options.get("logx"):
        axes.set_xscale("log")
    axes.margins(*panel.padding)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if ticks := panel.ticks(name):
            axis.set_ticks(*zip(*ticks, strict=True))
    chosen = {key: panel.options[key] for key in ("title", "xlim", "ylim") if key in panel.options}
    axes.set(**panel.labels, **chosen)
    axes.grid(visible=True)
    axes.minorticks_off()
    if panel.has_dates:
        locator = mpl.dates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        # The month and year go in the label: Matplotlib's own place for them collides with it.
        concise = mpl.dates.ConciseDateFormatter(locator)
        axes.set_xticks(places := locator(), concise.format_ticks(places))
        axes.set_xlabel(", ".join(filter(None, [panel.xlabel, concise.get_offset()])))


def _legend_handle(mark: Mark) -> Any:
    shared: dict[str, Any] = {"color": mark.colour, "alpha": mark.legend_alpha, "label": mark.label}
    if mark.kind == "band":
        return Patch(linewidth=0, **shared)
    if mark.kind == "dots":
        return Line2D([], [], linestyle="", marker="o", markersize=5, **shared)
    return Line2D([], [], linestyle="--" if mark.kind == "dashed" else "-", **shared)
