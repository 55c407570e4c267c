"""Least time with no guess: a chain is grown a few revolutions at a time, and improved each time.

It starts as an *opening*, which is steered at random or follows a guided flight. New segments steer
down the gradient of Edelbaum's estimate, which knows nothing of the Earth's tide. Improving the
whole chain then places the earlier revolutions so that the tide helps the later.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import least_squares

from models.mechanics.constants import TU_S
from models.mechanics.elements import equinoctial_from_state
from models.mechanics.integrate import Array
from models.mission.batch import Batch
from models.mission.sequence import fly
from models.optimal.integration.rates import ALWAYS_ON
from models.optimal.problem import Problem
from models.optimal.segments import arrival
from models.optimal.segments.arrival import LOOSE_GAIN, ROUGH_GAIN, Approach, meet
from models.optimal.segments.chain import (
    REVOLUTION,
    concatenated,
    elements_of,
    first_state,
    recut,
    segment_span,
)
from models.optimal.segments.ddp import Descent
from models.optimal.segments.multiple_shooting import Formulation, JoinedChain, joined
from models.optimal.segments.objectives import CostToGo, TargetConstraint, cost
from models.optimal.segments.segment import BURN, CLOCK, STATE, Chain, Propagator, flatness

_OPENING = 50 * REVOLUTION
_DRAWS, _FIRST, _GROWTH, _ITERATIONS = 40, 2.5 * REVOLUTION, 0.4, 8
PENALTY_WEIGHT = 0.03
"""Enough to hold a periapsis above the Moon, and soft enough to converge. Empirical."""
_NEAR = 0.05
"""The share of the burn that may be left to go when the target becomes a constraint."""

_SHARE_FOLLOWED = 0.5
"""Of the flight's time, at most."""
_PULL = 1e-3
"""Toward the estimate's gradient, which settles what the segment's end leaves open. Empirical."""
_EVALUATIONS = 12


def random_opening(problem: Problem, seed: int, starts: int, start: int) -> Chain | None:
    """The first revolutions, from the best of some random ways to steer."""
    departure, random = problem.start(seed, starts, start)
    propagator, objective = Propagator(problem, ALWAYS_ON, 1e-10), CostToGo(problem)
    state = first_state(problem, departure)
    offsets = np.zeros((_DRAWS, STATE))
    offsets[:, :5] = random.normal(size=(_DRAWS, 5)) * random.uniform(0, 0.8, (_DRAWS, 1))
    drawn = (_steered(propagator, departure.et, state, _FIRST, offset) for offset in offsets)
    chain = min(filter(None, drawn), key=lambda chain: cost(objective, chain), default=None)
    return chain and _grown(Descent(propagator), chain, _OPENING)


def promising(problem: Problem, openings: list[Chain | None]) -> list[Chain]:
    """The distinct openings, best first by their burn so far plus the estimate of that to come."""
    objective, distinct = CostToGo(problem), list[Chain]()
    for chain in sorted(filter(None, openings), key=lambda chain: cost(objective, chain)):
        if not distinct or cost(objective, chain) > cost(objective, distinct[-1]) + 10 * LOOSE_GAIN:
            distinct.append(chain)
    return distinct


def completed(problem: Problem, chain: Chain) -> JoinedChain | None:
    """From an opening to an extremal, or else to the nearest miss. None if it gets lost.

    One that would pass through the Moon is solved again with a penalty on a low periapsis.
    """
    descent = Descent(Propagator(problem, ALWAYS_ON, 1e-10))
    if (whole := _grown(descent, chain, math.inf, 1.5)) is None:
        return None
    weights = 0.0, PENALTY_WEIGHT
    objectives = [TargetConstraint.of(problem.target, None, whole, weight) for weight in weights]
    if rest := _steered(descent.propagator, whole.et, whole.end[:STATE], math.inf):
        whole = concatenated([whole, rest])
    for objective in objectives:
        approach = meet(descent, Approach(whole, objective), LOOSE_GAIN)
        if objective.penalty_weight or _is_above_ground(approach.chain):
            # Against the penalty, the epoch would only creep.
            descent.holds_epoch = bool(objective.penalty_weight)
            approach = meet(descent, approach, ROUGH_GAIN)
            approach = arrival.settle_revolutions(descent, approach, ROUGH_GAIN)
            if _is_above_ground(approach.chain):
                break
    chain, objective = arrival.settle_phase(descent, approach)
    return joined(problem, chain, Formulation(None, objective.penalty_weight))


def _is_above_ground(chain: Chain) -> bool:
    """Whether each later patch point's periapsis is. The tide can make a dive the quickest way."""
    x = elements_of(chain.patch_points[1:].T)
    return bool(np.all(x.p > 1 + np.hypot(x.l, x.m)))


def _grown(descent: Descent, chain: Chain, span: float, growth: float = _GROWTH) -> Chain | None:
    """Grow the chain until it has this span or is near the target. None if it gets lost."""
    propagator, objective = descent.propagator, CostToGo(descent.propagator.problem)
    for _ in range(60):
        chain = descent.run(recut(propagator, chain), objective, _ITERATIONS, 10 * LOOSE_GAIN)
        is_near = objective.terminal_cost(chain.ending) < _NEAR * chain.end[BURN]
        if is_near or chain.span > 0.99 * span:
            return chain
        more = min(max(growth * chain.span, REVOLUTION), span - chain.span)
        while (rest := _steered(propagator, chain.et, chain.end[:STATE], more, share=0.8)) is None:
            if (more := more / 2) < 0.5:
                return None
        chain = concatenated([chain, rest])
    return None


def _steering_costate(objective: CostToGo, state: Array) -> Array:
    """The gradient of the burn so far and of the estimate of that to come."""
    to_come = objective.terminal_cost(state[:, None] + 1e-30j * np.eye(STATE)).imag / 1e-30
    return to_come + np.eye(STATE)[BURN]


def _steered(
    propagator: Propagator,
    et: float,
    state: Array,
    span: float,
    offset: Array | float = 0.0,
    share: float = 1,
) -> Chain | None:
    """Segments down the estimate's gradient, for this span or this share of the estimated burn."""
    problem, objective, parts = propagator.problem, CostToGo(propagator.problem), []
    last_burn = state[BURN] + share * objective.terminal_cost(state)
    while span > 1e-3:
        axis = math.exp(state[0])
        to_go = (last_burn - state[BURN]) / problem.thrust / axis**1.5
        length = min(segment_span(problem, state), span, max(to_go, 0.1))
        costate = _steering_costate(objective, state) + offset / math.sqrt(axis)
        if (segment := propagator.segment(et, np.append(state, costate), length)) is None:
            return None
        parts.append(segment)
        state, span = segment.end[:STATE], span - length
        if length >= to_go:
            break
    return concatenated(parts) if parts else None


def opening_from_flight(problem: Problem, flight: Batch) -> Chain | None:
    """An opening that follows a guided flight, which has found its own way through the tide.

    A law's thrust is no extremal, so each segment takes the costate with which it ends nearest to
    where the flight was at that time. Descent then improves the chain without leaving its valley.
    `flight` is one case that keeps a history. None if the chain gets lost.
    """
    history = fly(flight).history
    states = np.hstack([history["position_km"][0], history["velocity_km_s"][0]])
    is_flown = np.isfinite(states[:, 0])
    clocks = problem.thrust * flight.history_times_s[is_flown] / TU_S
    p, l, m, n, s, _ = equinoctial_from_state(states[is_flown])
    track = make_interp_spline(clocks, _marks(np.log(p / flatness(l, m)[0]), l, m, n, s).T, k=1)

    propagator, et = Propagator(problem, ALWAYS_ON, 1e-10), float(flight.departure_et[0])
    first = first_state(problem, problem.departure(et))

    def gap(segment: Chain) -> Array:
        return _marks(*segment.end[:5]) - track(segment.end[CLOCK] - first[CLOCK])

    parts, point, span = list[Chain](), np.append(first, np.zeros(STATE)), 0.0
    while span < _OPENING and point[CLOCK] - first[CLOCK] < _SHARE_FOLLOWED * clocks[-1]:
        if (segment := _nearest_segment(propagator, et, point, gap)) is None:
            return None
        parts.append(segment)
        point, span = segment.end, span + segment.span
    return _grown(Descent(propagator), concatenated(parts), _OPENING)


def _marks(size: Array, l: Array, m: Array, n: Array, s: Array) -> Array:
    """What is compared, each about as dear to change as another. The phase is left free."""
    across = 2 / (1 + n * n + s * s)
    return np.array([size / 2, l, m, np.sqrt(flatness(l, m)[0]), across * n, across * s, across])


def _nearest_segment(
    propagator: Propagator, et: float, point: Array, gap: Callable[[Chain], Array]
) -> Chain | None:
    """It tries both the estimate's gradient and the last segment's costate for a start."""
    state, span = point[:STATE], segment_span(propagator.problem, point)
    gradient = _steering_costate(CostToGo(propagator.problem), state)
    length = np.linalg.norm(gradient[:5])

    def segment_of(direction: Array) -> Chain | None:
        costate = np.append(length * direction / np.linalg.norm(direction), gradient[5:])
        return propagator.segment(et, np.append(state, costate), span)

    def errors(direction: Array) -> Array:
        segment = segment_of(direction)
        return np.append(gap(segment) if segment else np.ones(7), _PULL * (direction - starts[0]))

    starts = [x / np.linalg.norm(x) for x in (gradient[:5], point[STATE : STATE + 5]) if x.any()]
    fits = [least_squares(errors, x, diff_step=1e-5, max_nfev=_EVALUATIONS) for x in starts]
    return segment_of(min(fits, key=lambda fit: fit.cost).x)
