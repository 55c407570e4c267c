"""Least propellant in a given time, by continuation from a least-time extremal.

The throttle is first smoothed, the time is raised by steps, and the smoothing is then taken away.
`least_propellant` takes each step by descent, which holds the number of revolutions.

Between near circles the time all but fixes that number, so `by_homotopy` leaves it free and takes
each step by Newton's method. Thrust is also almost equally useful all round such an orbit:
Hohmann's cost and Edelbaum's may differ by a few parts in a thousand. The engine therefore switches
only once the smoothing is far smaller than an eccentric orbit needs.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import minimize_scalar

from models.optimal.hamiltonian import anomaly_rate
from models.optimal.problem import Problem
from models.optimal.segments import arrival
from models.optimal.segments.arrival import FINE_GAIN, LOOSE_GAIN, ROUGH_GAIN, Approach, meet
from models.optimal.segments.chain import REVOLUTION, begin, elements_of
from models.optimal.segments.ddp import Descent
from models.optimal.segments.multiple_shooting import Formulation, JoinedChain, join, joined
from models.optimal.segments.objectives import TargetConstraint, shortfalls
from models.optimal.segments.segment import BURN, CLOCK, STATE, Chain, Propagator
from models.optimal.solution import CONVERGED, Solution, chain_of

_SMOOTHINGS = (0.1, 0.03, 0.01, 0.003, 0.0)
_STRIDE = 1.06
"""The most by which one step of continuation multiplies the time of flight."""
_PRICE = 1.0
"""Of time at the start, as a multiple of the propellant that the engine would burn in it."""
_GROWTH = 0.5
"""The power of the time of flight as which the revolutions roughly grow. Empirical."""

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


def time_continuation(problem: Problem, quickest: Solution, longest: float) -> list[Approach]:
    """A family of transfers with a smoothed throttle, whose times rise by steps to `longest`."""
    chain, time, members = chain_of(problem, quickest), quickest.time, []
    approach = chain and _smoothed(problem, chain, quickest.penalty_weight)
    while approach is not None:
        members.append(approach)
        time *= _STRIDE
        approach = _stretched(problem, approach, time) if time <= longest else None
    return members


def member_for(problem: Problem, members: list[Approach], time: float) -> Approach | None:
    """The longest member of a family that takes no more than this time."""
    clock = time * problem.thrust
    fitting = [member for member in members if (member.objective.clock or 0) <= clock]
    return fitting[-1] if fitting else None


def least_propellant(problem: Problem, members: list[Approach], time: float) -> JoinedChain | None:
    """Continue whichever of the `members` is cheapest in this time, or failing that the next.

    An extremal, or else the nearest miss. None if every transfer gets lost.
    """
    approaches = filter(None, (_stretched(problem, member, time) for member in members))
    found = []
    for approach, careful in product(sorted(approaches, key=lambda one: one.cost), (False, True)):
        sharp = _sharpened(problem, approach, careful)
        formulation = Formulation(time * problem.thrust, approach.objective.penalty_weight)
        if chain := sharp and joined(problem, sharp.chain, formulation):
            found.append(chain)
            if chain.residual < CONVERGED:
                break
    return min(found, key=lambda each: each.residual, default=None)


def _smoothed(problem: Problem, quickest: Chain, penalty_weight: float) -> Approach | None:
    """A least-time extremal is one of least propellant too, if time is dear enough."""
    patch_points = quickest.patch_points.copy()
    patch_points[:, STATE:] *= 1 + _PRICE
    patch_points[:, STATE + BURN] -= _PRICE
    patch_points[:, STATE + CLOCK] += _PRICE
    propagator = Propagator(problem, _SMOOTHINGS[0], 1e-10)
    if (chain := propagator.fly(quickest.et, patch_points, quickest.spans)) is None:
        return None
    objective = TargetConstraint.of(problem.target, quickest.clock, chain, penalty_weight)
    descent = Descent(propagator)
    linked = descent.adopt(chain, objective)
    return linked and Approach(descent.run(linked, objective, 15, LOOSE_GAIN), objective)


def _stretched(problem: Problem, approach: Approach, time: float) -> Approach | None:
    """One step of continuation to another time of flight, with the throttle smoothed."""
    descent, chain = Descent(Propagator(problem, _SMOOTHINGS[0], 1e-10)), approach.chain
    clock, revolutions = time * problem.thrust, chain.span / REVOLUTION
    more = revolutions * _GROWTH * (clock / chain.clock - 1)
    correction = arrival.revolutions_downhill(descent.propagator, chain)
    more = round(more + min(max(correction, -0.02 * revolutions), 0.04 * revolutions + 0.3))
    more = max(more, 0)  # Near the least time, one revolution fewer cannot reach the target.
    later = approach._replace(objective=replace(approach.objective, clock=clock))
    moved = arrival.lengthened(descent, later, more * REVOLUTION, LOOSE_GAIN)
    return moved if moved and moved.objective.miss(moved.chain) < 0.02 * moved.chain.clock else None


def _sharpened(problem: Problem, approach: Approach, careful: bool) -> Approach | None:
    """With the smoothing taken away, so that the engine is either on or off.

    Near the least time, short coasts come and go with each step. So the `careful` way, which is
    slower, also settles the last phase while the throttle is still smooth.
    """
    for smoothing in _SMOOTHINGS[1:]:
        descent = Descent(Propagator(problem, smoothing, 1e-11))
        if (chain := descent.adopt(*approach)) is None:
            return None
        approach = meet(descent, approach._replace(chain=chain), ROUGH_GAIN)
        if smoothing == _SMOOTHINGS[1]:
            approach = arrival.settle_revolutions(descent, approach, ROUGH_GAIN)
        if careful and smoothing == _SMOOTHINGS[-2]:
            approach = arrival.settle_phase(descent, approach)
    return arrival.settle_phase(descent, approach)


def is_between_near_circles(problem: Problem, quickest: Solution) -> bool:
    x = quickest.departure.elements
    return max(math.hypot(x.l, x.m), problem.target.eccentricity) < _MOST_ECCENTRICITY


def by_homotopy(problem: Problem, seeds: list[Solution], time: float) -> JoinedChain | None:
    """An extremal in this time, or else the nearest miss. The least-time seeds are tried in turn.

    If the engine's switches cannot be settled, the extremal keeps a `NEGLIGIBLE` smoothing.
    """
    found: list[JoinedChain] = []
    for seed in seeds:
        formulation = Formulation(time * problem.thrust, seed.penalty_weight, _SMOOTHEST)
        chain = chain_of(problem, seed) if seed.time < time else None
        for start in _continued_in_time(problem, chain, formulation) if chain else ():
            found += _continued_in_smoothing(problem, start, formulation)
            if any(each.residual < CONVERGED and not each.formulation.smoothing for each in found):
                break
        if any(each.residual < CONVERGED for each in found):
            break
    return min(found, key=_preference, default=None)


def _preference(found: JoinedChain) -> tuple[float, bool, float]:
    """Least for an extremal, then for an engine that only switches, then for the least burn."""
    return max(found.residual, CONVERGED), found.formulation.smoothing > 0, found.chain.end[BURN]


def _continued_in_time(problem: Problem, chain: Chain, formulation: Formulation) -> Iterator[Chain]:
    """Distinct extremals with a smooth throttle, in the time that the formulation asks for."""
    assert formulation.clock is not None
    step, spans = _LONGEST_STEP / 2, list[float]()
    while not spans:
        clock = min(formulation.clock, chain.clock * math.exp(step))
        step = math.log(clock / chain.clock)
        for phase in _PHASES:
            guess = _slower(problem, chain, chain.span * math.exp(step) + phase)
            found = guess and _solved(problem, guess, formulation._replace(clock=clock))
            if found is None:
                continue
            if clock < formulation.clock:
                chain, step = found, min(1.5 * step, _LONGEST_STEP)
                break
            if all(abs(found.span - span) > 0.1 for span in spans):
                spans.append(found.span)
                yield found
        else:
            if (step := step / 2) < _SHORTEST_STEP:
                return


def _slower(problem: Problem, chain: Chain, span: float) -> Chain | None:
    """A guess with this span.

    The costate's direction sets the steering, and is kept. Its length sets the throttle, and is
    that with which the transfer ends nearest to the target.
    """
    propagator = Propagator(problem, _SMOOTHEST, 1e-8)

    def flown(log_length: float) -> Chain | None:
        point = chain.patch_points[0].copy()
        point[STATE : STATE + BURN] *= math.exp(log_length)
        if (instant := propagator.segment(chain.et, point, 1e-6)) is None:
            return None
        # With free revolutions, the price of time is that at which the anomaly has none.
        rate = anomaly_rate(elements_of(point))[0]
        point[STATE + CLOCK] -= instant.slopes[0] * rate / problem.thrust
        return begin(propagator, chain.et, point, span)

    def error(log_length: float) -> float:
        if (guess := flown(log_length)) is None:
            return 1.0
        return float(np.linalg.norm(np.hstack(shortfalls(problem.target, guess.ending))))

    return flown(minimize_scalar(error, bounds=(-1.5, 2.0), options={"xatol": 0.01}).x)


def _continued_in_smoothing(
    problem: Problem, chain: Chain, formulation: Formulation
) -> list[JoinedChain]:
    """Lower the smoothing by steps, and give the chains that were joined at full accuracy.

    Each step's guess is on the line through the last two solutions.
    """
    cut, descents, tried = _DEEPEST_CUT, _MOST_DESCENTS, []
    by_points, by_spans = 0 * chain.patch_points, 0 * chain.spans
    while (cut > _SHALLOWEST_CUT or descents) and formulation.smoothing > _SHARPEST:
        has_ended = cut <= _SHALLOWEST_CUT
        change = formulation.smoothing * math.expm1(-(_DEEPEST_CUT / 2 if has_ended else cut))
        sharper = formulation._replace(smoothing=formulation.smoothing + change)
        points, spans = chain.patch_points + change * by_points, chain.spans + change * by_spans
        guess = chain._replace(patch_points=points, spans=spans)
        if has_ended:
            if is_nearly_sharp(chain) or (found := _descended(problem, chain, sharper)) is None:
                break
            by_points, by_spans = 0 * found.patch_points, 0 * found.spans
            cut, descents = _DEEPEST_CUT / 2, descents - 1
        elif (found := _solved(problem, guess, sharper)) is None:
            cut /= 2
            continue
        else:
            by_points = (found.patch_points - chain.patch_points) / change
            by_spans = (found.spans - chain.spans) / change
        chain, formulation, cut = found, sharper, min(1.5 * cut, _DEEPEST_CUT)
        sharp = formulation._replace(smoothing=0.0)
        if formulation.smoothing < _SHARP_ENOUGH and (switched := joined(problem, chain, sharp)):
            if switched.residual < CONVERGED:
                return [switched]
            tried.append(switched)
    if is_nearly_sharp(chain):
        tried += filter(None, [joined(problem, chain, formulation)])
    return tried


def is_nearly_sharp(chain: Chain) -> bool:
    """What the smoothing takes off the cost is the most that it can have added to the burn."""
    return bool(-chain.costs.sum() < NEGLIGIBLE * chain.end[BURN])


def _descended(problem: Problem, chain: Chain, formulation: Formulation) -> Chain | None:
    """Where a family of extremals ends, another lies downhill."""
    descent = Descent(Propagator(problem, formulation.smoothing, _TOLERANCE))
    descent.holds_epoch = True
    clock, penalty_weight, _ = formulation
    objective = TargetConstraint.of(problem.target, clock, chain, penalty_weight)
    if (adopted := descent.adopt(chain, objective)) is None:
        return None
    approach = meet(descent, Approach(adopted, objective), FINE_GAIN)
    found = _solved(problem, approach.chain, formulation)
    return found or _solved(problem, arrival.settle_phase(descent, approach).chain, formulation)


def _solved(problem: Problem, guess: Chain, formulation: Formulation) -> Chain | None:
    propagator = Propagator(problem, formulation.smoothing, _TOLERANCE)
    if (flown := propagator.fly(guess.et, guess.patch_points, guess.spans)) is None:
        return None
    residual = max(_ROUGHNESS * formulation.smoothing * guess.end[BURN], CONVERGED / 10)
    found = join(propagator, flown, formulation, residual)
    return found.chain if found.residual < residual else None
