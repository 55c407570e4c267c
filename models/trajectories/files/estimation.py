"""Perilune's own estimate of the state between two samples, with a measure of its error.

An estimate is a blend of two curves, one through each sample. On a smooth, well sampled path the
curves coincide. A burn or a jump in the interval parts them by its own size, and so does too long
an interval. The gap between the curves is therefore the error to expect.

No result depends on which other times are asked for.
"""

import itertools
from typing import NamedTuple

import numpy as np

from models.environment import ephemeris
from models.mechanics.elements import STATE_UNITS
from models.mechanics.frames import j2000_to_mci, mci_to_j2000
from models.trajectories.files.segment import Array, Rows, Segment

STATED_ERROR = np.array([0.1, 5e-5])
"""The most by which a state that draws no warning may be out, in km and km/s."""
LARGEST_ERROR = np.array([1.0, 2e-3])
"""Beyond it, a state is refused. It leaves room for the noise of an orbit determination."""
SMALL, NEGLIGIBLE = 0.1, 0.01
"""Fractions of the stated error."""

_MOST_SAMPLES_A_SIDE = 4
_LEAST_SPACING = 0.2
"""As a fraction of the interval. Nearer samples add nothing but their rounding, much magnified."""
_FAR_AWAY = 1e30
"""Where the Earth and the Sun are put, so that they do not pull."""


class Estimate(NamedTuple):
    states: Array
    """(time, 6): J2000, km and km/s, about the segment's centre."""
    gaps: Array
    """(time, end of the interval, 6): the later curve less the earlier. Infinite if unknown."""


def gap_sizes(gaps: Array) -> Array:
    """(time, position or velocity): the larger of the two ends'."""
    return np.sqrt((gaps.reshape(-1, 2, 2, 3) ** 2).sum(axis=-1)).max(axis=1)


def relative_error(errors: Array) -> Array:
    """Errors (time, position or velocity) over the stated ones: the greater of the two."""
    return (errors / STATED_ERROR).max(axis=1)


def best_estimate(segment: Segment, interval: Rows, et: Array) -> Estimate:
    """The polynomial assumes no forces. A coast needs no neighbours, and spans far longer steps."""
    best = _polynomial(segment, interval, et)
    for moon_only in (False, True):
        so_far = relative_error(gap_sizes(best.gaps))
        if not len(rows := np.flatnonzero(so_far > SMALL)):
            break
        coast = _coast(segment, interval[rows], et[rows], moon_only=moon_only)
        better = relative_error(gap_sizes(coast.gaps)) < so_far[rows]
        best.states[rows[better]], best.gaps[rows[better]] = (part[better] for part in coast)
    return best


def midpoint_error(segment: Segment, interval: Rows) -> Array:
    """The error in the middle of each interval, over the stated one."""
    distinct, index = np.unique(interval, return_inverse=True)
    middle = (segment.et[distinct] + segment.et[distinct + 1]) / 2
    gaps = best_estimate(segment, distinct, middle).gaps
    return relative_error(gap_sizes(gaps))[index.reshape(interval.shape)]


def _polynomial(segment: Segment, interval: Rows, et: Array) -> Estimate:
    """A Hermite polynomial that is free to step in position and velocity within the interval.

    It takes up to four samples from each side, in whichever way leaves the smallest step. So it
    does not reach across a burn, a jump or a hole in another interval.
    """
    distinct, index = np.unique(interval, return_inverse=True)
    start, length = segment.et[distinct], np.diff(segment.et)[distinct]
    sides = _outward(segment.et, distinct, length)
    powers = np.zeros((len(distinct), 4 * _MOST_SAMPLES_A_SIDE - 2, 3))
    gaps, reach = np.full((len(distinct), 2, 6), np.inf), np.ones(len(distinct))
    for left, right in itertools.product(range(1, _MOST_SAMPLES_A_SIDE + 1), repeat=2):
        samples = np.hstack([sides[0, :, :left], sides[1, :, :right]])
        rows = np.flatnonzero((samples >= 0).all(axis=1))
        if not len(rows):
            continue
        fitted, steps, span = _fit(segment, samples[rows], left)
        better = relative_error(gap_sizes(steps)) < relative_error(gap_sizes(gaps[rows]))
        rows = rows[better]
        gaps[rows], reach[rows], powers[rows] = steps[better], span[better], 0.0
        powers[rows, : fitted.shape[1]] = fitted[better]

    elapsed, gaps = (et - start[index])[:, None], gaps[index]
    x, position, slope = elapsed / reach[index, None], 0.0, 0.0
    for power in reversed(range(powers.shape[1])):
        position, slope = position * x + powers[index, power], slope * x + position
    first = segment.states[interval]
    earlier = first + np.hstack([position + first[:, 3:] * elapsed, slope / reach[index, None]])
    fraction = elapsed / length[index, None]
    return Estimate(earlier + fraction * (gaps[:, 0] + fraction * (gaps[:, 1] - gaps[:, 0])), gaps)


def _outward(et: Array, interval: Rows, length: Array) -> Rows:
    """(side, interval, k): the samples in order away from the interval; -1 where they run out."""
    samples = np.empty((2, len(interval), _MOST_SAMPLES_A_SIDE), np.intp)
    samples[:, :, 0] = interval, interval + 1
    left, right = samples
    for k in range(1, _MOST_SAMPLES_A_SIDE):
        spacing = np.maximum(_LEAST_SPACING * length, 1e-3)
        before = np.searchsorted(et, et[left[:, k - 1]] - spacing, "right") - 1
        after = np.searchsorted(et, et[right[:, k - 1]] + spacing)
        left[:, k] = np.where(left[:, k - 1] < 0, -1, before)
        right[:, k] = np.where((right[:, k - 1] < 0) | (after == len(et)), -1, after)
    return samples


def _fit(segment: Segment, samples: Rows, left: int) -> tuple[Array, Array, Array]:
    """The earlier curve less the first sample's straight line, the gaps, and the unit of time."""
    elapsed = segment.et[samples] - segment.et[samples[:, :1]]
    span = np.abs(elapsed).max(axis=1)
    x, unit = (elapsed / span[:, None])[..., None], span[:, None, None]
    change = segment.states[samples] - segment.states[samples[:, :1]]
    change[..., :3] -= segment.states[samples[:, :1], 3:] * elapsed[..., None]

    power = np.arange(2 * samples.shape[1] - 2)
    is_later = np.zeros_like(x)
    is_later[:, left:] = 1.0
    values = np.concatenate([x**power, is_later, is_later * x], axis=2)
    slopes = np.concatenate([power * x ** np.maximum(power - 1, 0), 0 * x, is_later], axis=2)
    matrix = np.hstack([values, slopes])
    is_singular = np.linalg.slogdet(matrix).sign == 0
    matrix[is_singular] = np.eye(matrix.shape[1])
    solved = np.linalg.solve(matrix, np.hstack([change[..., :3], change[..., 3:] * unit]))

    jump, burn = solved[:, [-2]], solved[:, [-1]] / unit
    at_ends = jump + burn * elapsed[:, [0, left], None]
    gaps = np.concatenate([at_ends, np.repeat(burn, 2, axis=1)], axis=2)
    gaps[is_singular] = np.inf
    return solved[:, :-2], gaps, span


def _coast(segment: Segment, interval: Rows, et: Array, *, moon_only: bool) -> Estimate:
    """Unpowered motion from each sample. Simple tools write orbits about the Moon alone."""
    from models.trajectories.propagate import propagate  # Late: it loads the integrator.

    ends = np.stack([interval, interval + 1])
    sample_et = segment.et[ends]
    table = ephemeris.sample(sample_et.min(), sample_et.max())
    if moon_only:
        table.cubics[:, :, 0], table.cubics[:, :, 1:] = _FAR_AWAY, 0.0
    samples = segment.about_moon(ends)
    starts = j2000_to_mci(samples.reshape(-1, 3)).reshape(-1, 6) / STATE_UNITS

    def to(times: Array) -> Array:
        arrived = propagate(starts, sample_et.ravel(), times.ravel(), table) * STATE_UNITS
        return mci_to_j2000(arrived.reshape(-1, 3)).reshape(2, -1, 6)

    (earlier, later), across = to(np.stack([et, et])), to(sample_et[::-1])
    fraction = ((et - sample_et[0]) / (sample_et[1] - sample_et[0]))[:, None]
    states = earlier + fraction * (later - earlier) - ephemeris.state_j2000(segment.centre, et)
    gaps = np.stack([across[1] - samples[0], samples[1] - across[0]], axis=1)
    # Through a periapsis, the two may be farther apart than at either end.
    within = (later - earlier)[:, None]
    is_wider = gap_sizes(np.repeat(within, 2, axis=1)) > gap_sizes(gaps)
    gaps = np.where(np.repeat(is_wider, 3, axis=1)[:, None], within, gaps)
    return Estimate(states, np.where(np.isnan(gaps + within), np.inf, gaps))
