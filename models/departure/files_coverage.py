"""The spans of time that a trajectory file covers."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.errors import InputError
from models.time import et_to_utc

WIDEST_SEAM_S = 2e-3
"""Segments meant to meet may miss by the rounding of their times: microseconds in NASA's Gateway
kernel, a millisecond in many an OEM. A time in such a seam takes the state at its edge."""


def locate(
    path: Path, spans: NDArray[np.float64], et: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each time, the last of the (start, stop) spans that holds it, and the time within it."""
    index = np.full(len(et), -1)
    for margin in (0.0, WIDEST_SEAM_S):
        rows = np.flatnonzero(index < 0)
        rows = rows[np.argsort(et[rows])]
        firsts = np.searchsorted(et[rows], spans[:, 0] - margin, "left")
        lasts = np.searchsorted(et[rows], spans[:, 1] + margin, "right")
        for number in np.flatnonzero(lasts > firsts):
            index[rows[firsts[number] : lasts[number]]] = number
    if (index < 0).any():
        raise InputError(_describe_miss(path, spans, et[index < 0][0]))
    return index, np.clip(et, spans[index, 0], spans[index, 1])


def _describe_miss(path: Path, spans: NDArray[np.float64], et: float) -> str:
    before, after = spans[spans[:, 1] < et, 1], spans[spans[:, 0] > et, 0]
    if len(before) and len(after):
        return (
            f"departure.epoch: {_show(et)} falls in a gap of {path}, from {_show(before.max())} "
            f"to {_show(after.min())}. Depart outside the gap."
        )
    return (
        f"departure.epoch: {_show(et)} is outside {path}, which covers {_show(spans.min())} to "
        f"{_show(spans.max())}. Depart within that span."
    )


def _show(et: float) -> str:
    return f"{np.datetime_as_string(et_to_utc(et), 's')}Z"
