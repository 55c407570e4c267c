"""A departure orbit from a CCSDS Orbit Ephemeris Message (OEM), interpolated as the file asks."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import KroghInterpolator

from models.departure.files_coverage import locate
from models.departure.oem_segments import Segment, read_segments
from models.ephemeris import earth_state_j2000
from models.frames import j2000_to_mci


class OemOrbit:
    """Where segments overlap, the later one holds. Nothing is interpolated across their ends."""

    def __init__(self, path: Path) -> None:
        self._path, self._segments = path, read_segments(path)
        self._spans = np.array([segment.span_et for segment in self._segments])
        self.coverage_et = (float(self._spans.min()), float(self._spans.max()))

    def states(self, et: NDArray[np.float64]) -> NDArray[np.float64]:
        index, times = locate(self._path, self._spans, et)
        states = np.empty((len(et), 6))
        for number, rows in _groups(index):
            segment = self._segments[number]
            states[rows] = _interpolate(segment, times[rows])
            if segment.is_about_earth:
                states[rows] += earth_state_j2000(times[rows])
        return j2000_to_mci(states.reshape(-1, 2, 3)).reshape(-1, 6)


def _interpolate(segment: Segment, et: NDArray[np.float64]) -> NDArray[np.float64]:
    """Through the nodes that lie evenly on both sides of each time, as SPICE does."""
    points = segment.degree // 2 + 1 if segment.is_hermite else segment.degree + 1
    points = min(max(points, 2), len(segment.et))
    firsts = np.searchsorted(segment.et, et, "right") - (points + 1) // 2
    states = np.empty((len(et), 6))
    for first, rows in _groups(np.clip(firsts, 0, len(segment.et) - points)):
        nodes, values = segment.et[first : first + points], segment.states[first : first + points]
        nodes, times = nodes - nodes[0], et[rows] - nodes[0]
        if segment.is_hermite and points > 1:
            # At a repeated node, the second value is the derivative.
            position = KroghInterpolator(np.repeat(nodes, 2), values.reshape(-1, 3))
            states[rows] = np.hstack(position.derivatives(times, 2))
        else:
            states[rows] = KroghInterpolator(nodes, values)(times)
    return states


def _groups(labels: NDArray[np.intp]) -> list[tuple[int, NDArray[np.intp]]]:
    """Each label with the rows that have it."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
