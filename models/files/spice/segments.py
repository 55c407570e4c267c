"""The segments of a trajectory kernel (SPK), as NAIF's "SPK Required Reading" lays them out."""

from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_double, c_int
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.files.spice.library import call
from models.files.spice.session import session

_LAGRANGE, _HERMITE, _EVEN_STEPS = (8, 9), (12, 13), (8, 12)
_LONGEST_SUMMARY = 125


class Summary(NamedTuple):
    start_et: float
    stop_et: float
    body: int
    centre: int
    frame: int
    type: int
    first_address: int
    last_address: int

    @property
    def lists_states(self) -> bool:
        return self.type in _LAGRANGE + _HERMITE


def summaries(path: Path) -> list[Summary]:
    """In the file's order, in which a later segment overrides an earlier one."""
    segments: list[Summary] = []
    found = c_int()
    packed, times, codes = (c_double * _LONGEST_SUMMARY)(), (c_double * 2)(), (c_int * 6)()
    with _opened(path) as handle:
        call("dafbfs", handle)
        while True:
            call("daffna", found)
            if not found.value:
                return segments
            call("dafgs", packed)
            call("dafus", packed, 2, 6, times, codes)
            segments.append(Summary._make([*times, *codes]))


def listed_states(
    path: Path, segment: Summary
) -> tuple[NDArray[np.float64], NDArray[np.float64], bool, int]:
    """The times and states that a segment lists, whether it is Hermite's, and its degree."""
    data = (c_double * (segment.last_address - segment.first_address + 1))()
    with _opened(path) as handle:
        call("dafgda", handle, segment.first_address, segment.last_address, data)
    numbers = np.ctypeslib.as_array(data)
    count = int(numbers[-1])
    states, rest = numbers[: 6 * count].reshape(-1, 6), numbers[6 * count :]
    et = rest[0] + rest[1] * np.arange(count) if segment.type in _EVEN_STEPS else rest[:count]
    is_hermite = segment.type in _HERMITE
    return et, states, is_hermite, int(2 * numbers[-2] + 1 if is_hermite else numbers[-2])


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    handle = c_int()
    with session(path):
        call("dafopr", path, handle)
        try:
            yield handle.value
        finally:
            call("dafcls", handle.value)
