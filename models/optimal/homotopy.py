"""Least propellant by continuation with Newton's method, for transfers between near circles.

Descent holds the number of revolutions while it meets the time. Between two circles the one all but
fixes the other, so here the revolutions are left free. Thrust is also almost equally useful all
round such an orbit: Hohmann's cost and Edelbaum's may differ by a few parts in a thousand. The
engine therefore switches only once the smoothing is far smaller than an eccentric orbit needs.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

from models.optimal.chain_solution import chain_of
from models.optimal.hamiltonian import anomaly_rate
from models.optimal.legs.arrival import FINE_GAIN, Approach, meet, settle_phase
from models.optimal.legs.chain import REVOLUTION, Chain, begin, elements_of
from models.optimal.legs.descent import Descent
from models.optimal.legs.goals import Arrival, ending_of, shortfalls
from models.optimal.legs.joining import Joined, Terms, join, joined
from models.optimal.legs.leg import BURN, CLOCK, STATE, Legs
from models.optimal.problem import Problem
from models.optimal.solution import CONVERGED, Solution

NEGLIGIBLE = 1e-3
"""The share of the propellant that a throttle which is not quite on or off may cost."""

_MOST_ECCENTRICITY = 0.5
_SMOOTHEST, _SHARP_ENOUGH, _SHARPEST = 0.3, 1e-2, 1e-7
"""The first smoothing, that below which to try none, and the last."""
_LONGEST_STEP, _SHORTEST_STEP = math.log(1.5), 0.01
"""Of the logarithm of the time."""
_DEEPEST_CUT, _SHALLOWEST_CUT = 1.2, 0.1
"""Of the logarithm of the smoothing."""
_MOST_DESCENTS = 4
_PHASES = np.array([0.0, 0.25, -0.25, 0.5]) * REVOLUTION
"""Added to a guess in turn. The cost ripples with the last phase, so a family may end."""
_TOLERANCE, _ROUGHNESS = 1e-12, 1e-3
"""Of the integration, and of a solution on the way as a share of its smoothing times its burn."""


def is_between_near_circles(problem: Problem, quickest: Solution) -> bool:
    x = quickest.departure.elements
    return max(math.hypot(x.l, x.m), problem.target.eccentricity) < _MOST_ECCENTRICITY


def by_homotopy(problem: Problem, seeds: list[Solution], time: float) -> Joined | None:
    """An extremal in this time, or else the nearest miss. The least-time seeds are tried in turn.

    If the engine's switches cannot be settled, the extremal keeps a `NEGLIGIBLE` smoothing.
    """
    found: list[Joined] = []
    for seed in seeds:
        terms = Terms(time * problem.thrust, seed.wariness, _SMOOTHEST)
        chain = chain_of(problem, seed) if seed.time < time else None
        for start in _lengthened(problem, chain, terms) if chain else ():
            found += _sharpened(problem, start, terms)
            if any(each.residual < CONVERGED and not each.terms.smoothing for each in found):
                break
        if any(each.residual < CONVERGED for each in found):
            break
    return min(found, key=_preference, default=None)


def _preference(found: Joined) -> tuple[float, bool, float]:
    """Least for an extremal, then for an engine that only switches, then for the least burn."""
    return max(found.residual, CONVERGED), found.terms.smoothing > 0, found.chain.end[BURN]


def _lengthened(problem: Problem, chain: Chain, terms: Terms) -> Iterator[Chain]:
    """Distinct smooth extremals in the time of the terms."""
    assert terms.clock is not None
    step, sweeps = _LONGEST_STEP / 2, list[float]()
    while not sweeps:
        clock = min(terms.clock, chain.clock * math.exp(step))
        step = math.log(clock / chain.clock)
        for phase in _PHASES:
            guess = _slower(problem, chain, chain.sweep * math.exp(step) + phase)
            if (found := guess and _solved(problem, guess, terms._replace(clock=clock))) is None:
                continue
            if clock < terms.clock:
                chain, step = found, min(1.5 * step, _LONGEST_STEP)
                break
            if all(abs(found.sweep - sweep) > 0.1 for sweep in sweeps):
                sweeps.append(found.sweep)
                yield found
        else:
            if (step := step / 2) < _SHORTEST_STEP:
                return


def _slower(problem: Problem, chain: Chain, sweep: float) -> Chain | None:
    """A guess with this sweep.

    The costate's direction sets the steering, and is kept. Its length sets the throttle, and is
    that with which the transfer ends nearest to the target.
    """
    legs = Legs(problem, _SMOOTHEST, 1e-8)

    def flown(log_length: float) -> Chain | None:
        node = chain.nodes[0].copy()
        node[STATE : STATE + BURN] *= math.exp(log_length)
        if (instant := legs.fly(node[None], np.array([1e-6]))) is None:
            return None
        # With free revolutions, the price of time is that at which the anomaly has none.
        rate = anomaly_rate(elements_of(node))[0]
        node[STATE + CLOCK] -= instant.slopes[0] * rate / problem.thrust
        return begin(legs, chain.et, node, sweep)

    def miss(log_length: float) -> float:
        if (guess := flown(log_length)) is None:
            return 1.0
        return float(np.linalg.norm(np.hstack(shortfalls(problem.target, ending_of(guess)))))

    return flown(minimize_scalar(miss, bounds=(-1.5, 2.0), options={"xatol": 0.01}).x)


def _sharpened(problem: Problem, chain: Chain, terms: Terms) -> list[Joined]:
    """What was tried at full accuracy. Each guess is on the line through the last two solutions."""
    cut, descents, tried = _DEEPEST_CUT, _MOST_DESCENTS, []
    by_nodes, by_sweeps = 0 * chain.nodes, 0 * chain.sweeps
    while (cut > _SHALLOWEST_CUT or descents) and terms.smoothing > _SHARPEST:
        has_ended = cut <= _SHALLOWEST_CUT
        change = terms.smoothing * math.expm1(-(_DEEPEST_CUT / 2 if has_ended else cut))
        sharper = terms._replace(smoothing=terms.smoothing + change)
        guess = chain._replace(
            nodes=chain.nodes + change * by_nodes, sweeps=chain.sweeps + change * by_sweeps
        )
        if has_ended:
            if _is_nearly_sharp(chain) or (found := _descended(problem, chain, sharper)) is None:
                break
            by_nodes, by_sweeps = 0 * found.nodes, 0 * found.sweeps
            cut, descents = _DEEPEST_CUT / 2, descents - 1
        elif (found := _solved(problem, guess, sharper)) is None:
            cut /= 2
            continue
        else:
            by_nodes = (found.nodes - chain.nodes) / change
            by_sweeps = (found.sweeps - chain.sweeps) / change
        chain, terms, cut = found, sharper, min(1.5 * cut, _DEEPEST_CUT)
        sharp = terms._replace(smoothing=0.0)
        if terms.smoothing < _SHARP_ENOUGH and (switched := joined(problem, chain, sharp)):
            if switched.residual < CONVERGED:
                return [switched]
            tried.append(switched)
    if _is_nearly_sharp(chain):
        tried += filter(None, [joined(problem, chain, terms)])
    return tried


def _is_nearly_sharp(chain: Chain) -> bool:
    """What the smoothing takes off the cost is the most that it can have added to the burn."""
    return bool(-chain.flown.costs.sum() < NEGLIGIBLE * chain.end[BURN])


def _descended(problem: Problem, chain: Chain, terms: Terms) -> Chain | None:
    """Where a family of extremals ends, another lies downhill."""
    descent = Descent(Legs(problem, terms.smoothing, _TOLERANCE))
    descent.holds_epoch = True
    goal = Arrival.of(problem.target, terms.clock, chain, terms.wariness)
    if (adopted := descent.adopt(chain, goal)) is None:
        return None
    approach = meet(descent, Approach(adopted, goal), FINE_GAIN)
    return _solved(problem, approach.chain, terms) or _solved(
        problem, settle_phase(descent, approach).chain, terms
    )


def _solved(problem: Problem, guess: Chain, terms: Terms) -> Chain | None:
    legs = Legs(problem, terms.smoothing, _TOLERANCE)
    if (flown := legs.fly(guess.nodes, guess.sweeps)) is None:
        return None
    residual = max(_ROUGHNESS * terms.smoothing * guess.end[BURN], CONVERGED / 10)
    found = join(legs, guess._replace(flown=flown), terms, residual)
    return found.chain if found.residual < residual else None
