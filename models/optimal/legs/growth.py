"""Least time with no guess: a chain is grown a few revolutions at a time, and improved each time.

New legs steer down the gradient of Edelbaum's estimate, which knows nothing of the Earth's tide.
Improving the whole chain then places the earlier revolutions so that the tide helps the later.
"""

import math

import numpy as np

from models.mechanics.integrate import Array
from models.optimal.integration.rates import ALWAYS_ON
from models.optimal.legs.arrival import (
    LOOSE_GAIN,
    ROUGH_GAIN,
    Approach,
    meet,
    settle_phase,
    settle_revolutions,
)
from models.optimal.legs.chain import (
    REVOLUTION,
    Chain,
    concatenated,
    elements_of,
    first_state,
    leg_sweep,
    one_leg,
    recut,
)
from models.optimal.legs.descent import Descent
from models.optimal.legs.goals import Arrival, Onward, cost, ending_of
from models.optimal.legs.joining import Joined, Terms, joined
from models.optimal.legs.leg import BURN, STATE, Legs
from models.optimal.problem import Problem

OPENING = 50 * REVOLUTION
_DRAWS, _FIRST, _GROWTH, _ITERATIONS = 40, 2.5 * REVOLUTION, 0.4, 8
_WARINESS = 0.03
"""Enough to hold a periapsis above the Moon, and soft enough to converge. Empirical."""
_NEAR = 0.05
"""The share of the burn that may be left to go when the target becomes a constraint."""


def opening_from(problem: Problem, seed: int, starts: int, start: int) -> Chain | None:
    """The first revolutions, from the best of some random ways to steer."""
    departure, random = problem.start(seed, starts, start)
    legs, goal = Legs(problem, ALWAYS_ON, 1e-10), Onward(problem)
    state = first_state(problem, departure)
    offsets = np.zeros((_DRAWS, STATE))
    offsets[:, :5] = random.normal(size=(_DRAWS, 5)) * random.uniform(0, 0.8, (_DRAWS, 1))
    drawn = (_steered(legs, departure.et, state, _FIRST, offset) for offset in offsets)
    chain = min(filter(None, drawn), key=lambda chain: cost(goal, chain), default=None)
    return chain and grown(Descent(legs), chain, OPENING)


def promising(problem: Problem, openings: list[Chain | None]) -> list[Chain]:
    """The distinct ones, by their burn so far and the estimate of that to come."""
    goal, distinct = Onward(problem), list[Chain]()
    for chain in sorted(filter(None, openings), key=lambda chain: cost(goal, chain)):
        if not distinct or cost(goal, chain) > cost(goal, distinct[-1]) + 10 * LOOSE_GAIN:
            distinct.append(chain)
    return distinct


def completed(problem: Problem, chain: Chain) -> Joined | None:
    """From an opening to an extremal, or else to the nearest miss. None if it gets lost.

    One that would pass through the Moon is solved again with a charge on a low periapsis.
    """
    descent = Descent(Legs(problem, ALWAYS_ON, 1e-10))
    if (whole := grown(descent, chain, math.inf, 1.5)) is None:
        return None
    goals = [Arrival.of(problem.target, None, whole, wariness) for wariness in (0.0, _WARINESS)]
    if rest := _steered(descent.legs, whole.et, whole.end[:STATE], math.inf):
        whole = concatenated([whole, rest])
    for goal in goals:
        approach = meet(descent, Approach(whole, goal), LOOSE_GAIN)
        if goal.wariness or _is_above_ground(approach.chain):
            descent.holds_epoch = bool(goal.wariness)  # Against the charge it would only creep.
            approach = settle_revolutions(descent, meet(descent, approach, ROUGH_GAIN), ROUGH_GAIN)
            if _is_above_ground(approach.chain):
                break
    chain, goal = settle_phase(descent, approach)
    return joined(problem, chain, Terms(None, goal.wariness))


def _is_above_ground(chain: Chain) -> bool:
    """At the periapsis of every node after the first. The tide can make a dive the quickest way."""
    x = elements_of(chain.nodes[1:].T)
    return bool(np.all(x.p > 1 + np.hypot(x.l, x.m)))


def grown(descent: Descent, chain: Chain, sweep: float, growth: float = _GROWTH) -> Chain | None:
    """Until it has swept so much, or is near the target. None if it gets lost."""
    legs, goal = descent.legs, Onward(descent.legs.problem)
    for _ in range(60):
        chain = descent.run(recut(legs, chain), goal, _ITERATIONS, 10 * LOOSE_GAIN)
        if chain.sweep > 0.99 * sweep or goal.charge(ending_of(chain)) < _NEAR * chain.end[BURN]:
            return chain
        more = min(max(growth * chain.sweep, REVOLUTION), sweep - chain.sweep)
        while (rest := _steered(legs, chain.et, chain.end[:STATE], more, share=0.8)) is None:
            if (more := more / 2) < 0.5:
                return None
        chain = concatenated([chain, rest])
    return None


def steering_costate(goal: Onward, state: Array) -> Array:
    """The gradient of the burn so far and of the estimate of that to come."""
    return goal.charge(state[:, None] + 1e-30j * np.eye(STATE)).imag / 1e-30 + np.eye(STATE)[BURN]


def _steered(
    legs: Legs, et: float, state: Array, sweep: float, offset: Array | float = 0.0, share: float = 1
) -> Chain | None:
    """Legs down the estimate's gradient, for this sweep or this share of the estimated burn."""
    problem, goal, parts = legs.problem, Onward(legs.problem), []
    last_burn = state[BURN] + share * goal.charge(state)
    while sweep > 1e-3:
        axis = math.exp(state[0])
        to_go = (last_burn - state[BURN]) / problem.thrust / axis**1.5
        length = min(leg_sweep(problem, state), sweep, max(to_go, 0.1))
        costate = steering_costate(goal, state) + offset / math.sqrt(axis)
        if (leg := one_leg(legs, et, np.append(state, costate), length)) is None:
            return None
        parts.append(leg)
        state, sweep = leg.end[:STATE], sweep - length
        if length >= to_go:
            break
    return concatenated(parts) if parts else None
