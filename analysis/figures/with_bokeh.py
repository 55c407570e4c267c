"""Draw panels with Bokeh's models, for the report.

HoloViews, which `Figure.interactive` gives to notebooks, would take seconds longer for each report.
"""

from typing import Any

import bokeh.models
import numpy as np
from bokeh import embed
from bokeh.document import Document
from bokeh.resources import Resources
from numpy.typing import NDArray

from analysis.figures.figure import Figure
from analysis.figures.marks import GREY, GRID, INK, Mark, Panel

models: Any = bokeh.models  # Its type stubs leave out some of the models, such as Title.

_TOOLS = models.SaveTool, models.PanTool, models.WheelZoomTool, models.BoxZoomTool, models.ResetTool
_AXIS_STYLE = {
    "axis_label_text_font_style": "normal",
    "axis_label_text_font_size": "12px",
    "axis_line_color": GREY,
    "major_tick_line_color": GREY,
    "minor_tick_line_color": None,
}
_TITLE_STYLE = {"text_font_size": "13px", "text_font_style": "normal", "text_color": INK}
_GLYPHS = {
    "line": (models.Line, {"x": "x", "y": "y"}),
    "dots": (models.Scatter, {"x": "x", "y": "y"}),
    "band": (models.VArea, {"x": "x", "y1": "y", "y2": "top"}),
    "boxes": (models.Quad, {"left": "x", "bottom": "y", "right": "right", "top": "top"}),
    "spans": (models.VStrip, {"x0": "x", "x1": "right"}),
}
"""For each shape: Bokeh's glyph, and the column of the mark that each of its properties takes."""


def plots(figure: Figure) -> list[Any]:
    """A plot for each panel."""
    size: dict[str, Any] = {"frame_width": 244, "frame_height": 244}
    if not figure.square:
        size = {"sizing_mode": "stretch_width", "height": figure.height_px}
    drawn = [_plot(panel, size) for panel in figure.panels]
    if figure.is_stacked:
        for plot in drawn:
            plot.update(x_range=drawn[0].x_range, min_border_left=84)
        for plot in drawn[:-1]:
            plot.below[0].axis_label = ""
    return drawn


def as_html(drawn: list[Any]) -> tuple[str, dict[Any, str]]:
    """A page's scripts, with BokehJS among them, and the element that each plot is drawn in."""
    document = Document()
    with document.models.freeze():  # Or it lists all of its models again for each plot.
        for plot in drawn:
            document.add_root(plot)
    script, elements = embed.components(drawn)
    # Not `render_js`, which also links to the scripts of any extension that is loaded, as Panel is.
    library = "\n".join(Resources(mode="inline", components=["bokeh"]).js_raw)
    return f"<script>{library}</script>{script}", dict(zip(drawn, elements, strict=True))


def _plot(panel: Panel, size: dict[str, Any]) -> Any:
    renderers = [_renderer(mark) for mark in panel.drawn]
    tools = [tool() for tool in _TOOLS] + [
        models.HoverTool(renderers=[renderer], tooltips=mark.tooltips, visible=False)
        for mark, renderer in zip(panel.drawn, renderers, strict=True)
        if mark.tooltips
    ]
    axes = [_axis(panel, name) for name in "xy"]
    return models.Plot(
        x_range=_range(panel.options.get("xlim"), panel.padding[0]),
        y_range=_range(panel.options.get("ylim"), panel.padding[1]),
        x_scale=models.LogScale() if panel.options.get("logx") else models.LinearScale(),
        title=models.Title(text=panel.options.get("title", ""), **_TITLE_STYLE),
        renderers=renderers,
        below=axes[:1],
        left=axes[1:],
        center=[
            models.Grid(dimension=dimension, axis=axis, grid_line_color=GRID)
            for dimension, axis in enumerate(axes)
        ],
        toolbar=models.Toolbar(tools=tools, logo=None, autohide=True),
        outline_line_color=None,
        **size,
    )


def _range(limits: Any, padding: float) -> Any:
    if limits is None:
        return models.DataRange1d(range_padding=2 * padding)
    return models.Range1d(*_column(np.array(limits)).tolist())


def _axis(panel: Panel, name: str) -> Any:
    style: dict[str, Any] = {"axis_label": panel.labels[f"{name}label"]} | _AXIS_STYLE
    if name == "x":
        style["major_label_policy"] = models.NoOverlap(min_distance=8)
    if name == "x" and panel.has_dates:
        # The axis's own formatter writes longer dates, and 03/04 for either of two days.
        formatter = models.DatetimeTickFormatter(days="%d %b", months="%b %Y", hours="%H:%M")
        return models.DatetimeAxis(formatter=formatter, **style)
    if ticks := dict(panel.ticks(name)):
        style |= {"ticker": list(ticks), "major_label_overrides": ticks}
    if name == "x" and panel.options.get("logx"):
        return models.LogAxis(**style)
    formatter = models.BasicTickFormatter(power_limit_high=7, power_limit_low=-5)
    return models.LinearAxis(formatter=formatter, **style)


def _renderer(mark: Mark) -> Any:
    glyph, columns = _GLYPHS[mark.shape]
    source = models.ColumnDataSource({name: _column(each) for name, each in mark.data.items()})
    return models.GlyphRenderer(data_source=source, glyph=glyph(**columns, **mark.bokeh_style))


def _column(values: NDArray[Any]) -> NDArray[np.floating]:
    """Single precision halves a page, and is used wherever it moves no point visibly."""
    if values.dtype.kind == "M":  # Bokeh counts time in milliseconds from 1970.
        return (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "ms")
    is_long = values.dtype.kind == "f" and len(finite := values[np.isfinite(values)]) > 200
    if is_long and 1e-20 < np.abs(finite).max() < min(100 * np.ptp(finite), 1e20):
        return values.astype(np.float32)
    return values.astype(float)
