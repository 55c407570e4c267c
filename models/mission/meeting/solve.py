"""Correct a plan until its steps join, it ends at the meeting, and the engine can fly it.

A fresh guess starts with a soft knee, as if the engine had no limit, which converges from far away.
The knee is then stiffened by steps. The constants are empirical.
"""

import math
from typing import NamedTuple

import numpy as np

from models.compiler.jit import entry_point, kernel, routine
from models.environment.ephemeris import Ephemeris
from models.environment.track import Track
from models.mechanics.integrate import Array
from models.mechanics.vectors import norm, scale
from models.mission.meeting.correction import correct, scales_of
from models.mission.meeting.costs import (
    Meeting,
    expand_miss,
    miss_of,
    throttle_after,
    throttle_cost,
)
from models.mission.meeting.motion import (
    SIZE,
    THROTTLE,
    TIME,
    Node,
    axes_of,
    moved,
    node_of,
    put_vector,
    state_in,
    state_of,
    vector_in,
)
from models.mission.meeting.steps import INPUTS, Craft, blocks_for, fly_steps, step_in

STIFFEST = 200.0
_STIFFENING, _WIDEST_GAP_TO_STIFFEN = 3.3, 0.5
_LONGEST_MOVE = 0.4
"""Of any node in one correction, by `scales_of`."""
_LEAST_DAMPING, _MOST_DAMPING = 0.02, 30.0
_JOINED, _SETTLED = 0.02, 0.02
"""A plan has converged when its gaps add up to less than the first, and the correction that closes
them moves no node by more than the second. What that leaves is of the order of its square."""
_WIDEST_MISS = 0.5
"""As a share of the tolerances."""
_HOPELESS, _LEAST_ITERATIONS = 0.95, 5
"""A plan is given up early if its root mean square throttle stays above this."""


class Effort(NamedTuple):
    """How a plan is solved."""

    stiffness: float
    damping: float
    """These two are where they start."""
    most_throttle: float
    iterations: float


class _Tally(NamedTuple):
    gap: float
    cost: float
    mean_square: float


@routine
def tally(blocks: Array, count: int, stiffness: float) -> _Tally:
    gap = cost = squares = full = 0.0
    for index in range(count):
        step, square = step_in(blocks, index), 0.0
        for i, each in enumerate(scales_of(step.node)):
            square += (each * step.gap[i]) ** 2
        size, weight = norm(step.throttle), step.acceleration * step.duration
        gap, cost = gap + math.sqrt(square), cost + weight * throttle_cost(size, stiffness)
        squares, full = squares + weight * size * size, full + weight
    return _Tally(gap, cost, squares / full)


@routine
def compare(blocks: Array, change: Array, last: Array) -> tuple[float, float]:
    """The longest move of any node, and the cosine between this change and the last."""
    longest, both, own, other = 0.0, 0.0, 1e-150, 1e-150
    for row in range(1, len(change)):
        for i, each in enumerate(scales_of(step_in(blocks, row - 1).node)):
            now, before = each * change[row, i], last[row, i]
            longest, last[row, i] = max(longest, abs(now)), now
            both, own, other = both + now * before, own + now * now, other + before * before
    return longest, both / math.sqrt(own * other)


@kernel
def _moved_within_bounds(x: Node, share: float, change: Array) -> Node:
    """The eccentricity goes at most half of the way to 1."""
    a, b, c, d, e, f, g = change[:SIZE]
    y = moved(x, share, Node(a, b, c, d, e, f, g))
    cut = min(1.0, 0.5 * (1.0 + math.sqrt(x.l**2 + x.m**2)) / math.sqrt(y.l**2 + y.m**2))
    return Node(y.speed, cut * y.l, cut * y.m, y.n, y.s, y.longitude, y.time)


@routine
def apply_change(
    before: Array, share: float, change: Array, stiffnesses: tuple[float, float], plan: Array
) -> float:
    """Make `plan` that of `before` with a share of the change. Returns its highest throttle."""
    highest = 0.0
    for row in range(len(plan) - 1):
        old = vector_in(before, row, THROTTLE)
        new = throttle_after(old, scale(share, vector_in(change, row, SIZE)), *stiffnesses)
        put_vector(plan, row, THROTTLE, new)
        highest = max(highest, norm(new))

        state = state_in(before, row + 1)
        axes = axes_of(state)
        state = state_of(_moved_within_bounds(node_of(state, axes), share, change[row + 1]), axes)
        put_vector(plan, row + 1, 0, state.position)
        put_vector(plan, row + 1, 3, state.velocity)
        plan[row + 1, TIME] = state.time
    return highest


@entry_point
def solve(
    plan: Array, craft: Craft, meeting: Meeting, effort: Effort, bodies: Ephemeris, track: Track
) -> bool:
    """Correct the plan in place, and return whether it can be flown."""
    blocks, count, before = blocks_for(plan), len(plan) - 1, plan
    change, last = np.zeros((count + 1, INPUTS)), np.zeros((count + 1, SIZE))
    gradient, hessian = np.zeros(INPUTS), np.zeros((INPUTS, INPUTS))
    stiffness, damping, share, last_cost = effort.stiffness, effort.damping, 0.0, math.inf
    stiffnesses, highest = (stiffness, stiffness), 0.0
    for iteration in range(int(effort.iterations)):
        fly_steps(blocks, plan, craft, bodies)
        gap, cost, mean_square = tally(blocks, count, stiffness)
        if not gap < math.inf:  # The last correction went too far.
            if share < 0.01:
                return False
            share, damping = 0.4 * share, min(3.0 * damping, _MOST_DAMPING)
            apply_change(before, share, change, stiffnesses, plan)
            continue
        gain, last_cost = (last_cost - cost) / cost, cost
        if iteration >= _LEAST_ITERATIONS:
            is_stuck = share == 1.0 and stiffnesses[0] == STIFFEST and abs(gain) < 0.005
            if (mean_square > _HOPELESS**2 and gain < 0.1 and stiffness < STIFFEST) or (
                is_stuck and highest > effort.most_throttle
            ):
                return False

        expand_miss(step_in(blocks, count - 1), track, craft, meeting, gradient, hessian)
        correct(blocks, meeting, (damping, stiffness), (gradient, hessian), change, plan)
        longest, cosine = compare(blocks, change, last)
        share, stiffnesses = min(1.0, _LONGEST_MOVE / longest), (stiffness, stiffness)
        if share == 1.0 and gap < _WIDEST_GAP_TO_STIFFEN and iteration > 1:
            stiffness = min(_STIFFENING * stiffness, STIFFEST)
        before, stiffnesses = plan.copy(), (stiffnesses[0], stiffness)
        highest = apply_change(before, share, change, stiffnesses, plan)
        is_flyable = stiffnesses[0] == STIFFEST and highest <= effort.most_throttle
        has_converged = gap < _JOINED and longest < _SETTLED
        if is_flyable and has_converged and miss_of(plan, track, craft, meeting) < _WIDEST_MISS:
            return True
        if is_flyable or cosine < -0.3:  # It is good enough, or it swings to and fro.
            damping = min(3.0 * damping, _MOST_DAMPING)
        elif share == 1.0:
            damping = max(0.5 * damping, _LEAST_DAMPING)
    return False
