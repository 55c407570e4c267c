"""Bringing a chain to its target, after the best number of revolutions and at the best phase.

The least cost depends on the whole span of the anomaly like a bowl with ripples, one to a
revolution. Whole revolutions go down the bowl, and parts of one down a ripple.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.optimal.segments.chain import REVOLUTION, recut, with_span
from models.optimal.segments.ddp import Descent
from models.optimal.segments.objectives import TargetConstraint, cost
from models.optimal.segments.segment import BURN, LONGITUDE, Chain, Propagator

LOOSE_GAIN, ROUGH_GAIN, FINE_GAIN = 1e-5, 1e-6, 1e-9
"""Falls in the cost that are not worth another step."""

_PHASES = 24
_BOWL = 4.0
"""Its curvature, times the span squared over the cost. Empirical, and only a first guess."""
_MOST_MOVES, _MOST_ROUNDS, _ITERATIONS = 12, 8, 15


class Approach(NamedTuple):
    """A chain, and the multipliers that hold it to its target."""

    chain: Chain
    objective: TargetConstraint

    @property
    def cost(self) -> float:
        return cost(self.objective, self.chain)


def meet(descent: Descent, approach: Approach, gain: float) -> Approach:
    """Bring the chain to its target with its span held, until the error costs less than `gain`.

    The penalty on the error starts soft, since a stiff one makes a narrow and curved valley, and is
    stiffened while the errors are slow to fall.
    """
    chain, objective = recut(descent.propagator, approach.chain), approach.objective
    objective, last_error = objective.softened_for(chain), math.inf
    # In least time a span that is too short cannot be made up at any price, however small an error
    # it leaves. So the error must also fall below what the last radian gains.
    radian = descent.propagator.problem.thrust / objective.target.speed**3
    largest_error = radian if objective.clock is None and gain < LOOSE_GAIN else math.inf
    for _ in range(_MOST_ROUNDS):
        chain = descent.run(chain, objective, _ITERATIONS, gain)
        if descent.is_stuck:
            break
        if not descent.has_settled:
            continue
        error, pull = objective.miss(chain), objective.stiffness * objective.errors(chain.ending)
        objective = replace(objective, multipliers=objective.multipliers + pull)
        if objective.stiffness * error**2 < 10 * gain and error < largest_error:
            break
        if error > 0.15 * last_error or error < 1e-3:
            objective = replace(objective, stiffness=4 * objective.stiffness)
        last_error = error
    return Approach(chain, objective)


def lengthened(descent: Descent, approach: Approach, more: float, gain: float) -> Approach | None:
    chain = with_span(descent.propagator, approach.chain, approach.chain.span + more)
    return chain and meet(descent, approach._replace(chain=chain), gain)


def revolutions_downhill(propagator: Propagator, chain: Chain) -> float:
    """A first guess at how many more are best."""
    curvature = _BOWL * chain.end[BURN] / chain.span**2
    return float(-mean_slope(propagator, chain) / curvature / REVOLUTION)


def settle_revolutions(descent: Descent, approach: Approach, gain: float) -> Approach:
    """Find the best number of revolutions, by the secant method on the slope of the bowl."""
    slope = mean_slope(descent.propagator, approach.chain)
    curvature = _BOWL * approach.chain.end[BURN] / approach.chain.span**2
    for _ in range(_MOST_MOVES):
        reach = max(0.06 * approach.chain.span, min(REVOLUTION, 0.3 * approach.chain.span))
        more = REVOLUTION * round(np.clip(-slope / curvature, -reach, reach) / REVOLUTION)
        if more == 0 or (moved := lengthened(descent, approach, more, gain)) is None:
            break
        new_slope = mean_slope(descent.propagator, moved.chain)
        curvature = max((new_slope - slope) / more, 0.3 * curvature)
        if moved.cost < approach.cost + gain and not descent.is_stuck:
            approach, slope = moved, new_slope
        else:
            curvature = max(curvature, 2.5 * abs(slope / more))
    return approach


def settle_phase(descent: Descent, approach: Approach) -> Approach:
    """Find the best last phase: downhill until the slope changes sign, then the secant method."""
    approach, reach = meet(descent, approach, FINE_GAIN), 0.5
    beyond: Approach | None = None
    for _ in range(4 * _MOST_MOVES):
        slope = approach.chain.slopes[-1]
        more = -math.copysign(min(reach, 0.2 * approach.chain.span), slope)
        if beyond is not None:
            width = beyond.chain.span - approach.chain.span
            more = width * min(slope / (slope - beyond.chain.slopes[-1]), 0.9)
        if abs(more) < 1e-2:
            break
        moved = lengthened(descent, approach, more, FINE_GAIN)
        if moved is None or descent.is_stuck:
            reach, beyond = 0.4 * abs(more), None
            continue
        if moved.chain.slopes[-1] * slope < 0:
            beyond = approach
        approach, reach = moved, min(0.8, 1.3 * reach)
    return approach


def mean_slope(propagator: Propagator, chain: Chain) -> float:
    """The cost of a radian more, averaged over a revolution of the last orbit."""
    points = np.tile(chain.end, (_PHASES, 1))
    points[:, LONGITUDE] += np.arange(_PHASES) * REVOLUTION / _PHASES
    if (flown := propagator.fly(chain.et, points, np.full(_PHASES, 1e-6))) is None:
        return 0.0
    _, l, m, _, _, q = points[:, :6].T
    return float(np.average(flown.slopes, weights=1 / (1 + l * np.cos(q) + m * np.sin(q))))
