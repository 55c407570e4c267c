"""A departure orbit from the states that a text file lists."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import KroghInterpolator

from models.environment.ephemeris import state_j2000
from models.mechanics.frames import j2000_to_mci
from models.trajectories.coverage import groups, locate
from models.trajectories.interpolation.bridges import about_moon
from models.trajectories.interpolation.checked import checked_states, window_of
from models.trajectories.nodes import Segment


class ListedOrbit:
    """Where segments overlap, the later one holds. Nothing is interpolated across their ends."""

    def __init__(self, path: Path, segments: list[Segment]) -> None:
        self._path, self._segments = path, segments
        self._spans = np.array([segment.span_et for segment in segments])
        self.coverage_et = (float(self._spans.min()), float(self._spans.max()))

    def states(self, et: NDArray[np.float64]) -> NDArray[np.float64]:
        index, times = locate(self._path, self._spans, et)
        states = np.empty((len(et), 6))
        for number, rows in groups(index):
            segment = self._segments[number]
            asked = _as_asked(segment, times[rows])
            states[rows] = checked_states(self._path, segment, times[rows], asked)
            states[rows] += state_j2000(segment.centre, times[rows])
        return j2000_to_mci(states.reshape(-1, 2, 3)).reshape(-1, 6)

    def outline(self, count: int) -> NDArray[np.float64]:
        stride = sum(len(segment.et) for segment in self._segments) // count + 1
        nodes = (about_moon(one, np.arange(0, len(one.et), stride)) for one in self._segments)
        return np.vstack(list(nodes))


def _as_asked(segment: Segment, et: NDArray[np.float64]) -> NDArray[np.float64]:
    firsts, points = window_of(segment, et)
    states = np.empty((len(et), 6))
    for first, rows in groups(firsts):
        nodes, values = segment.et[first : first + points], segment.states[first : first + points]
        nodes, times = nodes - nodes[0], et[rows] - nodes[0]
        if segment.is_hermite and points > 1:
            # At a repeated node, the second value is the derivative.
            position = KroghInterpolator(np.repeat(nodes, 2), values.reshape(-1, 3))
            states[rows] = np.hstack(position.derivatives(times, 2))
        else:
            states[rows] = KroghInterpolator(nodes, values)(times)
    return states
