"""From a random seed, or from a guess, to an extremal.

Far from the Moon the Earth pulls harder than the engine, and shots that start alike soon part. So
a start of the search first evolves a population of costates through those few revolutions, and
only then hands the best to Newton's method.
"""

import math
from dataclasses import replace

import numpy as np

from models.mechanics.integrate import Array
from models.optimal.continuation import follow, quickest_revolution, settle_epoch
from models.optimal.estimate import burn_time, delta_v_to_go, speed_after
from models.optimal.newton import FINE, ROUGH, correct, descend
from models.optimal.problem import Departure, Problem
from models.optimal.shooting import Trial, fly, single_shot, with_joints
from models.optimal.shot import shoot

_POPULATION, _HORIZONS, _GENERATIONS = 24, 6, 8
_OPENING_REVOLUTIONS = (3.0, 8.0)
_OPENING_TOLERANCE = 1e-6
_JOINTS = 8
_NEAR = 0.1
"""From a residual above this, continuation would be a search and no longer a refinement."""
_STRONGEST = 0.4
"""The most thrust with which to open, as a share of gravity at the departure's mean distance."""
_SHORT_REVOLUTIONS = 8
"""Below this, every other start does without continuation."""


def search_from(problem: Problem, seed: int, starts: int, start: int) -> Trial | None:
    """An extremal, or else a shot that misses. None if every shot is lost."""
    departure, random = problem.start(seed, starts, start)
    # An engine that rivals gravity can stop the orbit or turn it over, where the elements fail.
    strongest = max(_STRONGEST * problem.window.speed**4, problem.thrust / 20)
    if problem.thrust > strongest:
        trial = _solve_by_degrees(problem, strongest * random.uniform(0.4, 1), departure, random)
    elif problem.revolutions < _SHORT_REVOLUTIONS and start % 2 == 0:
        trial = _solve_at_once(problem, departure, random)
    else:
        trial = _solve_by_degrees(problem, problem.thrust, departure, random)
    if trial is None or trial.residual > ROUGH.residual:
        return trial
    if (found := correct(problem, trial.guess, FINE)) is None:
        return trial
    return settle_epoch(problem, quickest_revolution(problem, found))


def _solve_by_degrees(
    problem: Problem, first_thrust: float, departure: Departure, random: np.random.Generator
) -> Trial | None:
    eased = replace(problem, thrust=first_thrust)
    horizon = min(_opening_time(eased, departure, random), 0.7 * problem.longest)
    costate = _evolve(eased, departure, horizon, random)
    if (opening := single_shot(eased, departure, costate, horizon, ROUGH.integration)) is None:
        return None
    if (found := follow(problem, _cut(eased, opening), first_thrust)) is not None:
        return found
    # The path of continuation turned back. Meet the other conditions first, and try again.
    short = replace(eased, final_longitude=opening.end.elements.q)
    trial = fly(short, opening.guess, ROUGH.integration)
    trial = trial and descend(short, trial, ROUGH, 60)
    found = trial and follow(problem, _cut(eased, trial), first_thrust)
    return found or single_shot(problem, departure, costate, horizon, ROUGH.integration)


def _solve_at_once(
    problem: Problem, departure: Departure, random: np.random.Generator
) -> Trial | None:
    """A transfer of few revolutions is no spiral, and may take longer than the estimate."""
    delta_v = delta_v_to_go(departure.elements, problem.target)
    time = burn_time(delta_v, problem.thrust, problem.exhaust_velocity) * 2 ** random.random()
    time = min(time, 0.9 * problem.longest)
    costate = _evolve(problem, departure, time, random)
    if (shot := single_shot(problem, departure, costate, time, ROUGH.integration)) is None:
        return None
    nearest = descend(problem, shot, ROUGH, 100)
    return nearest if nearest.residual > ROUGH.residual else _cut(problem, nearest)


def refine(problem: Problem, et: float, costate: Array, time: float) -> Trial | None:
    """The extremal near a guess, or else the nearest miss. None if the guess's shot is lost."""
    shot = single_shot(problem, problem.departure(et), costate, time, FINE.integration)
    if shot is None:
        return None
    found = correct(problem, _cut(problem, shot).guess, FINE)
    if found is None:
        nearest = descend(problem, shot, FINE, 200)
        close = _cut(problem, nearest)
        if ROUGH.residual < nearest.residual < _NEAR:
            close = follow(problem, close, problem.thrust) or close
        if (found := correct(problem, close.guess, FINE)) is None:
            return nearest
    return found


def refine_with_epoch(problem: Problem, et: float, costate: Array, time: float) -> Trial | None:
    """Likewise, and then the departure moves to the nearest best epoch."""
    found = refine(problem, et, costate, time)
    return settle_epoch(problem, found) if found and found.residual < FINE.residual else found


def _cut(problem: Problem, shot: Trial) -> Trial:
    joints = min(_JOINTS, int(problem.revolutions / 3))
    return replace(shot, guess=with_joints(problem, shot.guess, joints, ROUGH.integration))


def _opening_time(problem: Problem, departure: Departure, random: np.random.Generator) -> float:
    """Long enough for a few revolutions, and short of the whole transfer."""
    revolutions = random.uniform(*_OPENING_REVOLUTIONS)
    speed = speed_after(problem.window.speed, problem.target.speed, problem.thrust, revolutions)
    whole = delta_v_to_go(departure.elements, problem.target)
    opening = 1.2 * delta_v_to_go(departure.elements, problem.target.with_speed(speed))
    delta_v = min(opening, whole) * random.uniform(0.7, 1.0)
    return burn_time(delta_v, problem.thrust, problem.exhaust_velocity)


def _evolve(
    problem: Problem, departure: Departure, horizon: float, random: np.random.Generator
) -> Array:
    """Differential evolution of the costate that leaves least to do, as the horizon recedes."""
    # Roughly how much each element matters to the time of flight.
    scale = np.array([0.5 / departure.elements.p, 1.0, 1.0, 0.2, 0.2, 0.1])

    def costs(members: Array, time: float) -> Array:
        ends = (
            shoot(problem, departure, costate, time=time, tolerance=_OPENING_TOLERANCE)
            for costate in members * scale
        )
        return np.array(
            [delta_v_to_go(e.elements, problem.target) if e else math.inf for e in ends]
        )

    members = _unit(random.normal(size=(4 * _POPULATION, 6)))
    for time in np.linspace(0.3, 1.0, _HORIZONS) * horizon:
        cost = costs(members, time)
        kept = np.argsort(cost)[:_POPULATION]
        members, cost = members[kept], cost[kept]
        for _ in range(_GENERATIONS):
            leaders = np.argsort(cost)[random.integers(_POPULATION // 4, size=_POPULATION)]
            a, b = random.integers(_POPULATION, size=(2, _POPULATION))
            stride = random.uniform(0.4, 0.9, size=(_POPULATION, 1))
            young = _unit(members + stride * (members[leaders] - members + members[a] - members[b]))
            young_cost = costs(young, time)
            better = young_cost < cost
            members[better], cost[better] = young[better], young_cost[better]
    return members[cost.argmin()] * scale


def _unit(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
