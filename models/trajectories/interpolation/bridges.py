"""Ways to span the interval between two nodes, each of which measures its own error.

A bridge is two curves, one through each node, and the state is a blend of the two. On a smooth,
well sampled path they coincide. A burn or a jump in the interval parts them by its own size, and
so do nodes that are too far apart. The distance between them is therefore the error to expect.

Intervals are numbered by their first node. No result depends on which others are asked for.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.environment import ephemeris
from models.mechanics.elements import STATE_UNITS
from models.mechanics.frames import j2000_to_mci, mci_to_j2000
from models.trajectories.nodes import Segment

Array = NDArray[np.float64]
Rows = NDArray[np.intp]

_MOST_NODES_A_SIDE = 4
_LEAST_SPACING = 0.2
"""Of the interval. Nearer nodes add nothing but their rounding, much magnified."""
_FAR_AWAY = 1e30


class Bridge(NamedTuple):
    states: Array
    """(time, 6): J2000, km and km/s, about the segment's centre."""
    gaps: Array
    """(time, end of the interval, 6): the later curve less the earlier. Infinite if unknown."""


def gap_sizes(gaps: Array) -> Array:
    """(time, position or velocity): the larger of the two ends'."""
    return np.sqrt((gaps.reshape(-1, 2, 2, 3) ** 2).sum(axis=-1)).max(axis=1)


def about_moon(segment: Segment, nodes: Rows) -> Array:
    distinct, index = np.unique(nodes, return_inverse=True)
    centre = ephemeris.state_j2000(segment.centre, segment.et[distinct])
    return (segment.states[distinct] + centre)[index.reshape(nodes.shape)]


def polynomial(segment: Segment, interval: Rows, et: Array, scale: Array) -> Bridge:
    """A Hermite polynomial that is free to step in position and velocity within the interval.

    It takes up to four nodes from each side, in the way that leaves the least step against
    `scale`. So it does not reach across a burn, a jump or a hole in another interval.
    """
    distinct, index = np.unique(interval, return_inverse=True)
    start, length = segment.et[distinct], np.diff(segment.et)[distinct]
    sides = _outward(segment.et, distinct, length)
    powers = np.zeros((len(distinct), 4 * _MOST_NODES_A_SIDE - 2, 3))
    gaps, reach = np.full((len(distinct), 2, 6), np.inf), np.ones(len(distinct))
    for left, right in itertools.product(range(1, _MOST_NODES_A_SIDE + 1), repeat=2):
        nodes = np.hstack([sides[0, :, :left], sides[1, :, :right]])
        rows = np.flatnonzero((nodes >= 0).all(axis=1))
        if not len(rows):
            continue
        fitted, steps, span = _fit(segment, nodes[rows], left)
        better = (gap_sizes(steps) / scale).max(1) < (gap_sizes(gaps[rows]) / scale).max(1)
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
    return Bridge(earlier + fraction * (gaps[:, 0] + fraction * (gaps[:, 1] - gaps[:, 0])), gaps)


def _outward(et: Array, interval: Rows, length: Array) -> Rows:
    """(side, interval, node): nodes in order away from the interval, and -1 where they run out."""
    nodes = np.empty((2, len(interval), _MOST_NODES_A_SIDE), np.intp)
    nodes[:, :, 0] = interval, interval + 1
    left, right = nodes
    for k in range(1, _MOST_NODES_A_SIDE):
        spacing = np.maximum(_LEAST_SPACING * length, 1e-3)
        before = np.searchsorted(et, et[left[:, k - 1]] - spacing, "right") - 1
        after = np.searchsorted(et, et[right[:, k - 1]] + spacing)
        left[:, k] = np.where(left[:, k - 1] < 0, -1, before)
        right[:, k] = np.where((right[:, k - 1] < 0) | (after == len(et)), -1, after)
    return nodes


def _fit(segment: Segment, nodes: Rows, left: int) -> tuple[Array, Array, Array]:
    """The earlier curve less the first node's straight line, the gaps, and the unit of time."""
    elapsed = segment.et[nodes] - segment.et[nodes[:, :1]]
    span = np.abs(elapsed).max(axis=1)
    x, unit = (elapsed / span[:, None])[..., None], span[:, None, None]
    change = segment.states[nodes] - segment.states[nodes[:, :1]]
    change[..., :3] -= segment.states[nodes[:, :1], 3:] * elapsed[..., None]

    power = np.arange(2 * nodes.shape[1] - 2)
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


def coast(segment: Segment, interval: Rows, et: Array, *, moon_only: bool) -> Bridge:
    """Unpowered motion from each node. Simple tools write orbits about the Moon alone."""
    from models.trajectories.propagate import propagate  # Late: it loads the integrator.

    ends = np.stack([interval, interval + 1])
    node_et = segment.et[ends]
    table = ephemeris.sample(node_et.min(), node_et.max())
    if moon_only:
        table.cubics[:, :, 0], table.cubics[:, :, 1:] = _FAR_AWAY, 0.0
    nodes = about_moon(segment, ends)
    starts = j2000_to_mci(nodes.reshape(-1, 3)).reshape(-1, 6) / STATE_UNITS

    def to(times: Array) -> Array:
        arrived = propagate(starts, node_et.ravel(), times.ravel(), table) * STATE_UNITS
        return mci_to_j2000(arrived.reshape(-1, 3)).reshape(2, -1, 6)

    (earlier, later), across = to(np.stack([et, et])), to(node_et[::-1])
    fraction = ((et - node_et[0]) / (node_et[1] - node_et[0]))[:, None]
    states = earlier + fraction * (later - earlier) - ephemeris.state_j2000(segment.centre, et)
    gaps = np.stack([across[1] - nodes[0], nodes[1] - across[0]], axis=1)
    # Through a periapsis, the two may be farther apart than at either end.
    within = (later - earlier)[:, None]
    is_wider = gap_sizes(np.repeat(within, 2, axis=1)) > gap_sizes(gaps)
    gaps = np.where(np.repeat(is_wider, 3, axis=1)[:, None], within, gaps)
    return Bridge(states, np.where(np.isnan(gaps + within), np.inf, gaps))
