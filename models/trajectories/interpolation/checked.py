"""A file's own interpolation where it is borne out, and ours where it is not."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.environment.ephemeris import state_j2000
from models.flight.batch import ESCAPE_RADIUS_KM
from models.trajectories.interpolation import faults
from models.trajectories.interpolation.accuracy import (
    NEGLIGIBLE,
    SMALL,
    best_bridge,
    interval_of,
    roughness,
    share,
)
from models.trajectories.interpolation.bridges import Array, Rows, about_moon, gap_sizes
from models.trajectories.interpolation.velocities import check_velocities
from models.trajectories.nodes import Segment

_AT_NODE_S = 1e-3
_EVEN_RATIO = 2.0


def checked_states(path: Path, segment: Segment, et: Array, asked: Array) -> Array:
    """The states at these times, in J2000 about the segment's centre, or a refusal.

    `asked` are those of the interpolation that the file asks for. They stand wherever they can, so
    that we depart from the state that other tools show.
    """
    if len(segment.et) == 1:
        return asked
    check_velocities(path, segment)
    interval = interval_of(segment, et)
    states, gaps = best_bridge(segment, interval, et)
    errors = gap_sizes(gaps)

    # A listed state needs no interpolation, whatever lies beside it.
    nearest = interval + (et - segment.et[interval] > segment.et[interval + 1] - et)
    offset = et - segment.et[nearest]
    at_node = (np.abs(offset) <= _AT_NODE_S) & (share(errors) > NEGLIGIBLE)
    if (beside_fault := at_node & (share(errors) > 1)).any():
        faults.warn_of_outliers(path, segment, nearest[beside_fault])
    states[at_node], errors[at_node] = segment.states[nearest[at_node]], 0.0
    states[at_node, :3] += states[at_node, 3:] * offset[at_node, None]
    doubtful = np.flatnonzero(share(errors) > 1)
    if len(doubtful := doubtful[_is_near_moon(segment, et[doubtful], states[doubtful])]):
        faults.refuse_or_warn(path, segment, et[doubtful], gaps[doubtful])

    apart = np.linalg.norm((asked - states).reshape(-1, 2, 3), axis=2)
    stands = share(apart) <= NEGLIGIBLE
    if len(rows := np.flatnonzero(~stands & (share(apart + errors) <= 1))):
        stands[rows] = _is_smooth(segment, et[rows])
    return np.where(stands[:, None], asked, states)


def window_of(segment: Segment, et: Array) -> tuple[Rows, int]:
    """The first node and the number that the file's own interpolation takes, as SPICE does."""
    points = segment.degree // 2 + 1 if segment.is_hermite else segment.degree + 1
    points = min(max(points, 2), len(segment.et))
    firsts = np.searchsorted(segment.et, et, "right") - (points + 1) // 2
    return np.clip(firsts, 0, len(segment.et) - points), points


def _is_near_moon(segment: Segment, et: Array, states: Array) -> NDArray[np.bool_]:
    """No flight departs from elsewhere, which is a plainer refusal than any fault of the file."""
    ends = about_moon(segment, interval_of(segment, et) + np.array([[0], [1]]))
    places = np.stack([*ends, states + state_j2000(segment.centre, et)])
    return ~(np.linalg.norm(places[..., :3], axis=2) > ESCAPE_RADIUS_KM).all(axis=0)


def _is_smooth(segment: Segment, et: Array) -> NDArray[np.bool_]:
    """Whether the file's own interpolation spans even steps, with no break in any."""
    firsts, points = window_of(segment, et)
    intervals = firsts[:, None] + np.arange(points - 1)
    steps = np.diff(segment.et)[intervals]
    is_even = steps.max(axis=1) <= _EVEN_RATIO * steps.min(axis=1)
    return is_even & (roughness(segment, intervals).max(axis=1) <= SMALL)
