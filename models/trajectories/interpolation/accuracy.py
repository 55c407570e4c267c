"""The error that we state, and the bridge that comes nearest to it."""

import numpy as np

from models.trajectories.interpolation import bridges
from models.trajectories.interpolation.bridges import Array, Bridge, Rows, gap_sizes
from models.trajectories.nodes import Segment

STATED_ERROR = np.array([0.1, 5e-5])
"""Of a state that draws no warning, in km and km/s."""
LARGEST_ERROR = np.array([1.0, 2e-3])
"""Of one that is not refused. It leaves room for the noise of an orbit determination."""
SMALL, NEGLIGIBLE = 0.1, 0.01
"""Shares of the stated error."""


def share(errors: Array) -> Array:
    """Errors (time, position or velocity) over the stated ones: the greater of the two."""
    return (errors / STATED_ERROR).max(axis=1)


def interval_of(segment: Segment, et: Array) -> Rows:
    return np.clip(np.searchsorted(segment.et, et, "right") - 1, 0, len(segment.et) - 2)


def best_bridge(segment: Segment, interval: Rows, et: Array) -> Bridge:
    """The polynomial assumes no forces. A coast needs no neighbours, and spans far longer steps."""
    best = bridges.polynomial(segment, interval, et, STATED_ERROR)
    for moon_only in (False, True):
        so_far = share(gap_sizes(best.gaps))
        if not len(rows := np.flatnonzero(so_far > SMALL)):
            break
        coast = bridges.coast(segment, interval[rows], et[rows], moon_only=moon_only)
        better = share(gap_sizes(coast.gaps)) < so_far[rows]
        best.states[rows[better]], best.gaps[rows[better]] = (part[better] for part in coast)
    return best


def roughness(segment: Segment, interval: Rows) -> Array:
    """The error in the middle of each interval, as a share of the stated one."""
    distinct, index = np.unique(interval, return_inverse=True)
    middle = (segment.et[distinct] + segment.et[distinct + 1]) / 2
    gaps = best_bridge(segment, distinct, middle).gaps
    return share(gap_sizes(gaps))[index.reshape(interval.shape)]
