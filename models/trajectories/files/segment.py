"""A segment of a trajectory file, whatever its format: samples of the state, and their times."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.environment.ephemeris import state_j2000
from models.mechanics.time import SECONDS_BEHIND_TT, tt_to_et, utc_to_et

Array = NDArray[np.float64]
Rows = NDArray[np.intp]

CENTRES = {
    "MOON": 301,
    "LUNA": 301,
    "EARTH": 399,
    "EARTH BARYCENTER": 3,
    "EARTH-MOON BARYCENTER": 3,
    "EARTH MOON BARYCENTER": 3,
    "SUN": 10,
    "SOLAR SYSTEM BARYCENTER": 0,
}
"""The bodies on which a file may be centred, with NAIF's codes."""

_EPOCH = re.compile(
    r"(\d{4})-(?:(\d\d-\d\d)|(\d{3}))T([01]\d|2[0-3]):([0-5]\d):((?:[0-5]\d|60)(?:\.\d*)?)Z?"
)


class Segment(NamedTuple):
    et: Array
    """The times of the samples, in rising order."""
    states: Array
    """The samples, about `centre`: J2000, km and km/s."""
    centre: int
    span_et: tuple[float, float]
    """The part that the file calls useable."""
    is_hermite: bool = True
    degree: int = 7
    """Of the interpolation that the file asks for."""

    def interval_of(self, et: Array) -> Rows:
        """The interval in which each time lies. Interval k runs from sample k to sample k + 1."""
        return np.clip(np.searchsorted(self.et, et, "right") - 1, 0, len(self.et) - 2)

    def about_moon(self, samples: Rows) -> Array:
        """The states of the samples with these numbers, Moon-centred."""
        distinct, index = np.unique(samples, return_inverse=True)
        centre = state_j2000(self.centre, self.et[distinct])
        return (self.states[distinct] + centre)[index.reshape(samples.shape)]


def split_at_repeats(whole: Segment, epochs: Sequence[str]) -> Iterator[Segment]:
    """Two states at one time are an impulse, and split the segment. A plain copy is dropped.

    `epochs` are the times as the file writes them. A ValueError's text follows the file's name.
    """
    et, states = whole.et, whole.states
    steps = np.diff(et, prepend=-np.inf)
    for wrong, problem in (
        (~np.isfinite(states).all(axis=1), "is not finite. Mend it"),
        (steps < 0, "is not later than the one before. Start a new segment there"),
    ):
        if wrong.any():
            raise ValueError(f"has a state at {epochs[int(wrong.argmax())]} that {problem}")
    if max(whole.span_et[0], et[0]) > min(whole.span_et[1], et[-1]):
        raise ValueError("has a segment with no state in its useable times. Mend them")
    kept = np.flatnonzero((steps > 0) | (states != np.roll(states, 1, axis=0)).any(axis=1))
    for rows in np.split(kept, np.flatnonzero(steps[kept] == 0)):
        first, last = max(whole.span_et[0], et[rows[0]]), min(whole.span_et[1], et[rows[-1]])
        if first <= last:
            span = float(first), float(last)
            yield whole._replace(et=et[rows], states=states[rows], span_et=span)


def epochs_to_et(epochs: Sequence[str], system: str) -> Array:
    """From the forms of ISO 8601 that CCSDS allows."""
    # Seconds are kept apart, for their full precision and for the 60 of a leap second.
    minutes, seconds = map(np.array, zip(*map(_minute_and_second, epochs), strict=True))
    if system == "UTC":
        return utc_to_et(minutes) + seconds
    reading = (minutes - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "s") + seconds
    if system in ("TDB", "ET"):
        return reading
    if system not in SECONDS_BEHIND_TT:
        raise ValueError(f"has the TIME_SYSTEM {system}. Export it in UTC, TDB, TT, TAI or GPS")
    return tt_to_et(reading + SECONDS_BEHIND_TT[system])


def _minute_and_second(epoch: str) -> tuple[np.datetime64, float]:
    if match := _EPOCH.fullmatch(epoch.strip().upper()):
        year, month_and_day, day_of_year, hour, minute, second = match.groups()
        with contextlib.suppress(ValueError):
            start = np.datetime64(f"{year}-{month_and_day or '01-01'}T{hour}:{minute}")
            return start + np.timedelta64(int(day_of_year or 1) - 1, "D"), float(second)
    raise ValueError(f'has the epoch "{epoch[:40]}". Write epochs as 2025-05-25T14:06:08.000')
