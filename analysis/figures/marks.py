"""Lines, dots and bands as plain arrays with a style, and the panels that hold them."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
)  # fmt: skip
INK, GREY, PALE = "#22272e", "#78828c", "#c9cfd6"
SERIES = (BLUE, RED, GREEN, ORANGE, PINK, SKY)
OUTCOMES = {
    "arrived": BLUE,
    "impact": RED,
    "escape": PINK,
    "timeout": ORANGE,
    "out_of_propellant": GREEN,
    "error": INK,
    "too_close": SKY,
    "no_plan": GREY,
    "trajectory_ended": "#f0e442",
    "out_of_power": "#882255",
}
GRID = "#e3e7eb"
_VIRIDIS = ("440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30")
"""Eighths of Smith and van der Walt's colour map, short of the yellow that is faint on white."""

Shape = Literal["line", "dots", "band", "boxes", "spans"]
Kind = Literal["line", "dashed", "dots", "band"]


class Mark(NamedTuple):
    """Something to draw. One with no label stays out of the legend."""

    shape: Shape
    data: dict[str, NDArray[Any]]
    """`x`; `y` but for spans; `top` for a band or boxes; `right` for boxes or spans."""
    kind: Kind
    """How a legend shows it."""
    colour: str
    label: str = ""
    alpha: float = 1.0
    size: float = 0.0
    """A line's width or a dot's diameter, in pixels."""
    outline: str = "white"
    """Of boxes."""

    @property
    def legend_alpha(self) -> float:
        return self.alpha if self.kind == "band" else max(self.alpha, 0.6)

    @property
    def tooltips(self) -> list[tuple[str, str]]:
        """What a dot shows on hover: each column beyond `x` and `y`."""
        return [(name, f"@{name}") for name in list(self.data)[2:] if self.shape == "dots"]

    @property
    def bokeh_style(self) -> dict[str, Any]:
        """The properties of its glyph, which Bokeh and HoloViews name alike."""
        if self.shape == "line":
            line = {"line_color": self.colour, "line_alpha": self.alpha, "line_width": self.size}
            return line | {"line_dash": "dashed" if self.kind == "dashed" else "solid"}
        outlines: dict[str, dict[str, Any]] = {
            "dots": {"line_color": None, "size": self.size},
            "boxes": {"line_color": self.outline, "line_width": 0.5},
            "spans": {"line_color": None},
        }
        return {"fill_color": self.colour, "fill_alpha": self.alpha} | outlines.get(self.shape, {})

    @property
    def element(self) -> Any:
        """As a HoloViews element, styled for Bokeh."""
        hv, data, style = holoviews(), self.data, self.bokeh_style
        if self.shape == "line":
            element = hv.Curve(data, "x", "y")
        elif self.shape == "dots":
            element = hv.Scatter(data, "x", list(data)[1:])
            if self.tooltips:
                style |= {"tools": ["hover"], "hover_tooltips": self.tooltips}
        elif self.shape == "boxes":
            element = hv.Rectangles(data, ["x", "y", "right", "top"])
        elif self.shape == "band":
            element, style["line_alpha"] = hv.Area(data, "x", ["y", "top"]), 0
        else:
            element = hv.VSpans((data["x"], data["right"]))
        return element.relabel(self.label).opts(**style, backend="bokeh")


@dataclass(frozen=True)
class Panel:
    marks: Sequence[Mark]
    xlabel: str
    ylabel: str
    options: dict[str, Any] = field(default_factory=dict)
    """Any of `title`, `xlim`, `ylim`, `logx`, `xticks`, `yticks` and `padding`, as in HoloViews."""

    @property
    def labels(self) -> dict[str, str]:
        return {"xlabel": textwrap.fill(self.xlabel, 46), "ylabel": textwrap.fill(self.ylabel, 32)}

    @property
    def drawn(self) -> list[Mark]:
        return [mark for mark in self.marks if len(mark.data["x"])]

    @property
    def padding(self) -> tuple[float, float]:
        """On each side of the data, as a share of its width and of its height."""
        return self.options.get("padding", 0.02), 0.06

    @property
    def has_dates(self) -> bool:
        return any(mark.data["x"].dtype.kind == "M" for mark in self.marks)

    def overlay(self) -> Any:
        """As a HoloViews overlay, styled for Bokeh."""
        elements = [mark.element for mark in self.drawn]
        options = {"title": "", "show_grid": True, "padding": self.padding} | self.labels
        options |= {key: value for key, value in self.options.items() if key != "padding"}
        return holoviews().Overlay(elements).opts(**options, backend="bokeh")

    def ticks(self, axis: str) -> list[tuple[float, str]]:
        """Places and their texts, where the axis does not choose its own."""
        given = self.options.get(f"{axis}ticks", [])
        return [tick if isinstance(tick, tuple) else (tick, f"{tick:g}") for tick in given]


def holoviews() -> Any:
    """It takes seconds to import. Bokeh is its backend, unless the user has chosen one."""
    import holoviews as hv

    is_chosen = bool(hv.Store.renderers)
    import holoviews.plotting.bokeh

    if not is_chosen:
        hv.Store.set_current_backend("bokeh")
    return hv


def line(
    x: ArrayLike,
    y: ArrayLike,
    colour: str = BLUE,
    label: str = "",
    *,
    width: float = 1.6,
    alpha: float = 1.0,
    dashed: bool = False,
) -> Mark:
    """NaN breaks the line."""
    kind: Kind = "dashed" if dashed else "line"
    return Mark("line", _columns(x=x, y=y), kind, colour, label, alpha, width)


def lines(x: ArrayLike, y: ArrayLike, colour: str, label: str = "", **style: Any) -> Mark:
    """One line for each row of `y`, as a single mark."""
    x, y = np.broadcast_arrays(x, y)
    x, y = (np.pad(v.astype(float), [(0, 0), (0, 1)], constant_values=np.nan) for v in (x, y))
    x, y = x.ravel(), y.ravel()
    needed = np.isfinite(y) | np.isfinite(np.roll(y, 1))
    return line(x[needed], y[needed], colour, label, **style)


def dots(
    x: ArrayLike,
    y: ArrayLike,
    colour: str = BLUE,
    label: str = "",
    *,
    size: float = 6,
    alpha: float = 1.0,
    **shown_on_hover: ArrayLike,
) -> Mark:
    return Mark("dots", _columns(x=x, y=y, **shown_on_hover), "dots", colour, label, alpha, size)


def band(
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    colour: str = BLUE,
    label: str = "",
    *,
    alpha: float = 0.2,
) -> Mark:
    """Leaves out the points at which either edge is unknown."""
    x, lower, upper = np.broadcast_arrays(x, np.asarray(lower, float), np.asarray(upper, float))
    known = np.isfinite(lower) & np.isfinite(upper)
    data = _columns(x=x[known], y=lower[known], top=upper[known])
    return Mark("band", data, "band", colour, label, alpha)


def boxes(sides: tuple[ArrayLike, ...], colour: str, label: str, outline: str = "white") -> Mark:
    """Rectangles from their left, bottom, right and top."""
    data = _columns(**dict(zip(("x", "y", "right", "top"), sides, strict=True)))
    return Mark("boxes", data, "band", colour, label, outline=outline)


def shading(spans: np.ndarray, label: str) -> Mark:
    """The whole height of a panel, between each row's two values of x."""
    return Mark("spans", _columns(x=spans[:, 0], right=spans[:, 1]), "band", GREY, label, 0.15)


def outcome_label(outcome: str) -> str:
    return outcome.replace("_", " ").capitalize()


def ramp(count: int) -> list[str]:
    """Colours for values that have an order."""
    anchors = np.array([list(bytes.fromhex(colour)) for colour in _VIRIDIS])
    places = np.linspace(0, len(anchors) - 1, count)
    mixed = np.column_stack([np.interp(places, range(len(anchors)), each) for each in anchors.T])
    return [BLUE] if count == 1 else [f"#{bytes(map(round, rgb)).hex()}" for rgb in mixed]


def _columns(**columns: ArrayLike) -> dict[str, NDArray[Any]]:
    return dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
