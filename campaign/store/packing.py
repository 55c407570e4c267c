"""Histories as the files that Zarr would make of them, so that workers can do the compressing.

Workers import this module, so it stays light.
"""

import multiprocessing
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import google_crc32c
import numpy as np
from numcodecs import Blosc, blosc
from numpy.typing import NDArray

from models.mission.batch import Flights

COMPRESSOR = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)
_BLOSC_LOCK = threading.Lock()


class ChunkShape(NamedTuple):
    cases: int
    times: int


class File(NamedTuple):
    variable: str
    case: int
    """The place of its first case in the batch."""
    time: int
    content: NDArray[np.uint8]
    """An array, which Dask sends with no copy."""


@dataclass(frozen=True)
class PackedFlights(Flights):
    files: list[File]
    """In place of the histories."""


def packed(flights: Flights, shape: ChunkShape) -> PackedFlights:
    if multiprocessing.parent_process():
        # Its own lock is a named semaphore, of whose leak Python warns when a worker is killed.
        blosc.get_mutex = lambda: _BLOSC_LOCK
    files = [
        File(name, case, time, _encoded(chunk))
        for name, values in flights.history.items()
        for case, time, chunk in _chunks(values, shape)
    ]
    return PackedFlights(flights.outcome, flights.results, {}, files)


def _chunks(
    values: NDArray[np.float64], shape: ChunkShape
) -> Iterator[tuple[int, int, NDArray[np.float64]]]:
    for case in range(0, values.shape[0], shape.cases):
        for time in range(0, values.shape[1], shape.times):
            chunk = part = values[case : case + shape.cases, time : time + shape.times]
            if part.shape[:2] != shape:
                chunk = np.full((*shape, *part.shape[2:]), np.nan)
                chunk[: part.shape[0], : part.shape[1]] = part
            yield case, time, chunk


def _encoded(chunk: NDArray[np.float64]) -> NDArray[np.uint8]:
    compressed = COMPRESSOR.encode(np.ascontiguousarray(chunk, "<f8"))
    checksum = google_crc32c.value(compressed).to_bytes(4, "little")
    return np.frombuffer(compressed + checksum, np.uint8)
