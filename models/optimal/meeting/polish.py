"""Take a plan that can be flown on to the least of its cost, with a price on its time."""

import math

import numpy as np

from models.compiler.jit import entry_point
from models.environment.ephemeris import Ephemeris
from models.environment.track import Track
from models.mechanics.integrate import Array
from models.mission.meeting.correction import correct
from models.mission.meeting.costs import Meeting, expand_miss
from models.mission.meeting.motion import SIZE, TIME
from models.mission.meeting.solve import apply_change, compare, tally
from models.mission.meeting.steps import INPUTS, Craft, blocks_for, fly_steps, step_in

_ITERATIONS, _LONGEST_MOVE, _SETTLED = 60, 0.15, 1e-3
_LEAST_DAMPING, _MOST_DAMPING = 0.01, 30.0


@entry_point
def polish(
    plan: Array,
    craft: Craft,
    meeting: Meeting,
    weights: tuple[float, float, float],
    bodies: Ephemeris,
    track: Track,
) -> float:
    """In place. Returns the cost, which is infinite unless the steps join.

    The `weights` are the stiffness that the plan was solved with, the one wanted, and the price of
    time as a multiple of the engine's acceleration.
    """
    blocks, count, (old, stiffness, price) = blocks_for(plan), len(plan) - 1, weights
    change, last = np.zeros((count + 1, INPUTS)), np.zeros((count + 1, SIZE))
    gradient, hessian = np.zeros(INPUTS), np.zeros((INPUTS, INPUTS))
    apply_change(plan.copy(), 0.0, change, (old, stiffness), plan)
    damping, longest, gap, cost = 0.3, math.inf, math.inf, math.inf
    for iteration in range(_ITERATIONS):
        fly_steps(blocks, plan, craft, bodies)
        gap, cost, _ = tally(blocks, count, stiffness)
        if not gap < math.inf or longest < _SETTLED or iteration == _ITERATIONS - 1:
            break
        expand_miss(step_in(blocks, count - 1), track, craft, meeting, gradient, hessian)
        gradient[TIME] += price * craft.acceleration
        damped = (damping * max(price, 1.0), stiffness)
        correct(blocks, meeting, damped, (gradient, hessian), change, plan)
        longest, cosine = compare(blocks, change, last)
        share = min(1.0, _LONGEST_MOVE / longest)
        apply_change(plan.copy(), share, change, (stiffness, stiffness), plan)
        if cosine < -0.3 or iteration > _ITERATIONS - 8:
            damping = min(3.0 * damping, _MOST_DAMPING)
        elif share == 1.0:
            damping = max(0.6 * damping, _LEAST_DAMPING)
    return cost + price * craft.acceleration * plan[count, TIME] if gap < 0.02 else math.inf
