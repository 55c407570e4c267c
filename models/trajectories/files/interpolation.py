"""States between a file's samples: by the file's own method where that is borne out, else ours."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import KroghInterpolator

from models.environment.ephemeris import state_j2000
from models.flight.outcome import ESCAPE_RADIUS_KM
from models.trajectories.files import diagnosis, estimation
from models.trajectories.files.estimation import NEGLIGIBLE, SMALL, relative_error
from models.trajectories.files.segment import Array, Rows, Segment
from models.trajectories.orbit import groups

_AT_SAMPLE_S = 1e-3
_EVEN_RATIO = 2.0
"""Steps count as even if the longest is no more than this times the shortest."""


def interpolate(segment: Segment, et: Array) -> Array:
    """By the Lagrange or Hermite polynomial that the file asks for, with no check."""
    firsts, points = _window(segment, et)
    states = np.empty((len(et), 6))
    for first, rows in groups(firsts):
        samples, values = segment.et[first : first + points], segment.states[first : first + points]
        samples, times = samples - samples[0], et[rows] - samples[0]
        if segment.is_hermite and points > 1:
            # At a repeated sample, the second value is the derivative.
            position = KroghInterpolator(np.repeat(samples, 2), values.reshape(-1, 3))
            states[rows] = np.hstack(position.derivatives(times, 2))
        else:
            states[rows] = KroghInterpolator(samples, values)(times)
    return states


def verified_states(path: Path, segment: Segment, et: Array, asked: Array) -> Array:
    """The states at these times, in J2000 about the segment's centre, or a refusal.

    `asked` are the states by the method that the file asks for. They are kept wherever our estimate
    bears them out, so that we depart from the state that other tools show.
    """
    if len(segment.et) == 1:
        return asked
    diagnosis.check_velocities(path, segment)
    interval = segment.interval_of(et)
    states, gaps = estimation.best_estimate(segment, interval, et)
    errors = estimation.gap_sizes(gaps)

    # A sample needs no interpolation, whatever lies beside it.
    nearest = interval + (et - segment.et[interval] > segment.et[interval + 1] - et)
    offset = et - segment.et[nearest]
    at_sample = (np.abs(offset) <= _AT_SAMPLE_S) & (relative_error(errors) > NEGLIGIBLE)
    if (beside_fault := at_sample & (relative_error(errors) > 1)).any():
        diagnosis.warn_of_outliers(path, segment, nearest[beside_fault])
    states[at_sample], errors[at_sample] = segment.states[nearest[at_sample]], 0.0
    states[at_sample, :3] += states[at_sample, 3:] * offset[at_sample, None]
    doubtful = np.flatnonzero(relative_error(errors) > 1)
    if len(doubtful := doubtful[_is_near_moon(segment, et[doubtful], states[doubtful])]):
        diagnosis.refuse_or_warn(path, segment, et[doubtful], gaps[doubtful])

    apart = np.linalg.norm((asked - states).reshape(-1, 2, 3), axis=2)
    stands = relative_error(apart) <= NEGLIGIBLE
    if len(rows := np.flatnonzero(~stands & (relative_error(apart + errors) <= 1))):
        stands[rows] = _is_smooth(segment, et[rows])
    return np.where(stands[:, None], asked, states)


def _window(segment: Segment, et: Array) -> tuple[Rows, int]:
    """The first sample that the file's own method takes, and how many, as SPICE chooses them."""
    points = segment.degree // 2 + 1 if segment.is_hermite else segment.degree + 1
    points = min(max(points, 2), len(segment.et))
    firsts = np.searchsorted(segment.et, et, "right") - (points + 1) // 2
    return np.clip(firsts, 0, len(segment.et) - points), points


def _is_near_moon(segment: Segment, et: Array, states: Array) -> NDArray[np.bool_]:
    """No flight departs from elsewhere, which is a plainer refusal than any fault of the file."""
    ends = segment.about_moon(segment.interval_of(et) + np.array([[0], [1]]))
    places = np.stack([*ends, states + state_j2000(segment.centre, et)])
    return ~(np.linalg.norm(places[..., :3], axis=2) > ESCAPE_RADIUS_KM).all(axis=0)


def _is_smooth(segment: Segment, et: Array) -> NDArray[np.bool_]:
    """Whether the file's own interpolation spans even steps, with no break in any."""
    firsts, points = _window(segment, et)
    intervals = firsts[:, None] + np.arange(points - 1)
    steps = np.diff(segment.et)[intervals]
    is_even = steps.max(axis=1) <= _EVEN_RATIO * steps.min(axis=1)
    return is_even & (estimation.midpoint_error(segment, intervals).max(axis=1) <= SMALL)
