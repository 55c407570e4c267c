"""Angles that go all the way round, so that 179° and −179° are neighbours."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_CIRCULAR = re.compile(r"(raan|argument_of_\w*(periapsis|latitude)|anomaly|longitude|alpha)_deg$")


def wraps(name: object) -> bool:
    """Whether the variable of this name is such an angle."""
    return bool(_CIRCULAR.search(str(name)))


def centre(degrees: Array, axis: int | None = None) -> Array:
    """The circular mean of the known values, from −180° to 180°."""
    return np.angle(np.nansum(np.exp(1j * np.radians(degrees)), axis=axis), deg=True)


def near(degrees: ArrayLike, reference: ArrayLike) -> Array:
    """The same directions, each within half a turn of the reference."""
    return np.subtract(degrees, 360 * np.round(np.subtract(degrees, reference) / 360))


def arc(first: float, last: float) -> float:
    """The degrees from one direction up to another, so that from 350° to 10° is 20°."""
    return last - first if first <= last else (last - first) % 360


def gathered(degrees: Array, among: NDArray[np.bool_] | None = None) -> Array:
    """The same directions, with the cut opposite the centre of those `among`.

    Values that the cut does not part, such as 200° to 220°, stay as they are.
    """
    chosen = degrees if among is None else degrees[among]
    known = chosen[np.isfinite(chosen)]
    if not known.size:
        return degrees
    middle = centre(known)
    turns = np.round((known - middle) / 360)
    return near(degrees, middle + 360 * turns[0] if np.ptp(turns) == 0 else middle)


def comparable(name: object, values: Array) -> Array:
    """The values of a variable, gathered if it is such an angle."""
    return gathered(values) if wraps(name) else values


def broken_at_the_cut(time: Array, degrees: Array) -> tuple[Array, Array]:
    """A line with a gap, and not a stroke across the plot, wherever the angle passes the cut."""
    cuts = np.flatnonzero(np.abs(np.diff(degrees)) > 180) + 1
    return np.insert(time, cuts, time[cuts]), np.insert(degrees, cuts, np.nan)
