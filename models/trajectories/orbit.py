"""What every departure orbit offers, and how an epoch is found among the spans that it covers."""

from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from models.errors import InputError
from models.mechanics.time import et_to_utc_text

_WIDEST_SEAM_S = 2e-3
"""Segments meant to meet may miss by the rounding of their times: microseconds in NASA's Gateway
kernel, a millisecond in many an OEM. A time in such a seam takes the state at its edge."""


class DepartureOrbit(Protocol):
    @property
    def coverage_et(self) -> tuple[float, float]:
        """The first and last time at which the orbit is known."""

    def states(self, et: NDArray[np.float64]) -> NDArray[np.float64]:
        """(n, 6) in MCI, km and km/s. A row does not depend on which others are asked for."""


@runtime_checkable
class FileOrbit(DepartureOrbit, Protocol):
    def outline(self, count: int) -> NDArray[np.float64]:
        """Roughly `count` unchecked states (n, 6) from all along it: Moon-centred, in J2000."""


def locate(
    path: Path, spans: NDArray[np.float64], et: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each time, the last of the (start, stop) spans that holds it, and the time within it."""
    index = np.full(len(et), -1)
    for margin in (0.0, _WIDEST_SEAM_S):
        rows = np.flatnonzero(index < 0)
        rows = rows[np.argsort(et[rows])]
        firsts = np.searchsorted(et[rows], spans[:, 0] - margin, "left")
        lasts = np.searchsorted(et[rows], spans[:, 1] + margin, "right")
        for number in np.flatnonzero(lasts > firsts):
            index[rows[firsts[number] : lasts[number]]] = number
    if (index < 0).any():
        raise InputError(_describe_miss(path, spans, et[index < 0][0]))
    return index, np.clip(et, spans[index, 0], spans[index, 1])


def groups(labels: NDArray[np.intp]) -> list[tuple[int, NDArray[np.intp]]]:
    """Each label with the rows that have it."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))


def _describe_miss(path: Path, spans: NDArray[np.float64], et: float) -> str:
    before, after = spans[spans[:, 1] < et, 1], spans[spans[:, 0] > et, 0]
    if len(before) and len(after):
        return (
            f"departure.epoch: {show_time(et)} falls in a gap of {path}, from "
            f"{show_time(before.max())} to {show_time(after.min())}. Depart outside the gap."
        )
    return (
        f"departure.epoch: {show_time(et)} is outside {path}, which covers "
        f"{show_time(spans.min())} to {show_time(spans.max())}. Depart within that span."
    )


def show_time(et: float) -> str:
    return f"{et_to_utc_text(et, 's')}Z"
