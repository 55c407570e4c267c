"""Lines, dots and bands, drawn by hvPlot and styled alike for Bokeh and for Matplotlib."""

from typing import Any, Literal, NamedTuple

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl
import numpy as np
import pandas as pd
from hvplot import hvPlot
from numpy.typing import ArrayLike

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
}

Kind = Literal["line", "dashed", "dots", "band"]


class Mark(NamedTuple):
    """A HoloViews element, and how a legend shows it. One with no label stays out of the legend."""

    element: Any
    kind: Kind
    colour: str
    label: str = ""
    alpha: float = 1.0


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
    element = _styled(
        _plot(x=x, y=y).line("x", "y", label=label),
        {"color": colour, "alpha": alpha},
        bokeh={"line_width": width, "line_dash": "dashed" if dashed else "solid"},
        matplotlib={"linewidth": 0.8 * width, "linestyle": "--" if dashed else "-"},
    )
    return Mark(element, "dashed" if dashed else "line", colour, label, max(alpha, 0.6))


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
    names = list(shown_on_hover)
    hover = {"tools": ["hover"], "hover_tooltips": [(n, f"@{n}") for n in names]} if names else {}
    element = _styled(
        _plot(x=x, y=y, **shown_on_hover).scatter("x", "y", label=label, hover_cols=names),
        {"color": colour, "alpha": alpha},
        bokeh={"size": size, "line_color": None} | hover,
        matplotlib={"s": (0.75 * size) ** 2, "linewidth": 0},
    )
    return Mark(element, "dots", colour, label)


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
    element = _styled(
        _plot(x=x[known], y=lower[known], top=upper[known]).area("x", "y", "top", label=label),
        {"color": colour, "alpha": alpha},
        bokeh={"line_alpha": 0},
        matplotlib={"facecolor": colour, "linewidth": 0},
    )
    return Mark(element, "band", colour, label, alpha)


def boxes(sides: tuple[ArrayLike, ...], colour: str, label: str) -> Mark:
    """Rectangles from their left, bottom, right and top."""
    corners = tuple(np.broadcast_arrays(*sides))
    element = _styled(
        hv.Rectangles(corners, ["x", "y", "right", "top"], label=label),
        {},
        bokeh={"color": colour, "line_color": "white", "line_width": 0.5},
        matplotlib={"facecolor": colour, "edgecolor": "white", "linewidth": 0.4},
    )
    return Mark(element, "band", colour, label)


def shading(spans: np.ndarray, label: str) -> Mark:
    """The whole height of a panel, between each row's two values of x."""
    element = _styled(
        hv.VSpans((spans[:, 0], spans[:, 1]), label=label),
        {"alpha": 0.15},
        bokeh={"color": GREY, "line_alpha": 0},
        matplotlib={"color": GREY, "facecolor": None, "edgecolor": None, "linewidth": 0},
    )
    return Mark(element, "band", GREY, label, 0.15)


def outcome_label(outcome: str) -> str:
    return outcome.replace("_", " ").capitalize()


def _plot(**columns: ArrayLike) -> Any:
    return hvPlot(pd.DataFrame({name: _compact(values) for name, values in columns.items()}))


def _compact(values: ArrayLike) -> np.ndarray:
    """Single precision halves a page, and is used wherever it moves no point visibly."""
    array = np.asarray(values)
    if array.dtype == np.float64 and len(finite := array[np.isfinite(array)]) > 200:
        size = np.abs(finite).max()
        if 1e-20 < size < min(100 * np.ptp(finite), 1e20):
            return array.astype(np.float32)
    return array


def _styled(element: Any, shared: dict[str, Any], **by_backend: dict[str, Any]) -> Any:
    element = element.clone(id=None)
    for backend, options in by_backend.items():
        element = element.opts(**shared, **options, backend=backend)
    return element
