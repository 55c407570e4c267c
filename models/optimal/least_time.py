"""Least time by shooting: from a random start, or from a guess, to an extremal.

Far from the Moon the Earth pulls harder than the engine, and shots that start alike soon part. So
a start first finds a good costate for those few revolutions, the *opening*, by differential
evolution. Continuation then carries that shot to the real target, to the best number of
revolutions and to the best epoch, with Newton's method correcting it at each step.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.mechanics.spirals import burn_time, circular_speed, speed_after, spiral_revolutions
from models.optimal import shooting
from models.optimal.conditions import STATIONARY, epoch_slope, terminal_errors
from models.optimal.integration.shot import shoot
from models.optimal.problem import Departure, Problem, delta_v_to_go
from models.optimal.shooting import FINAL_LONGITUDE, FINE, ROUGH, Guess, Iterate, newton

_POPULATION, _HORIZONS, _GENERATIONS = 24, 6, 8
_OPENING_REVOLUTIONS = (3.0, 8.0)
_OPENING_TOLERANCE = 1e-6
_MOST_PATCH_POINTS = 8
_NEAR = 0.1
"""From a residual above this, continuation would be a search and no longer a refinement."""
_STRONGEST = 0.4
"""The most thrust with which to open, as a share of gravity at the departure's mean distance."""
_SHORT_REVOLUTIONS = 8
"""Below this, every other start does without continuation."""

_NOISE = 1e-7
"""A relative change in the time of flight that is too small to trust."""
_MOST_STEPS = 40
_MOST_RISING_STEPS = 300
"""A rising spiral ends where the engine is strongest beside gravity. Its costate then turns with
the last phase, so a step can add only a part of a revolution."""
_LEAST_SHARE = 2e-3


def search_from(problem: Problem, seed: int, starts: int, start: int) -> Iterate | None:
    """An extremal, or else a shot that misses. None if every shot is lost."""
    departure, random = problem.start(seed, starts, start)
    # An engine that rivals gravity can stop the orbit or turn it over, where the elements fail.
    strongest = max(_STRONGEST * problem.window.speed**4, problem.thrust / 20)
    if problem.thrust > strongest:
        iterate = _solve_by_degrees(problem, strongest * random.uniform(0.4, 1), departure, random)
    elif problem.revolutions < _SHORT_REVOLUTIONS and start % 2 == 0:
        iterate = _solve_at_once(problem, departure, random)
    else:
        iterate = _solve_by_degrees(problem, problem.thrust, departure, random)
    if iterate is None or iterate.residual > ROUGH.residual:
        return iterate
    if (found := newton(problem, iterate.guess, FINE)) is None:
        return iterate
    return settle_epoch(problem, quickest_revolution(problem, found))


def _solve_by_degrees(
    problem: Problem, first_thrust: float, departure: Departure, random: np.random.Generator
) -> Iterate | None:
    eased = replace(problem, thrust=first_thrust)
    horizon = min(_opening_time(eased, departure, random), 0.7 * problem.longest)
    costate = _differential_evolution(eased, departure, horizon, random)
    opening = shooting.single_shot(eased, departure, costate, horizon, ROUGH.integration)
    if opening is None:
        return None
    if (found := follow(problem, _cut(eased, opening), first_thrust)) is not None:
        return found
    # The path of continuation turned back. Meet the other conditions first, and try again.
    short = replace(eased, final_longitude=opening.end.elements.q)
    iterate = shooting.fly(short, opening.guess, ROUGH.integration)
    iterate = iterate and shooting.levenberg_marquardt(short, iterate, ROUGH, 60)
    found = iterate and follow(problem, _cut(eased, iterate), first_thrust)
    return found or shooting.single_shot(problem, departure, costate, horizon, ROUGH.integration)


def _solve_at_once(
    problem: Problem, departure: Departure, random: np.random.Generator
) -> Iterate | None:
    """A transfer of few revolutions is no spiral, and may take longer than the estimate."""
    delta_v = delta_v_to_go(departure.elements, problem.target)
    time = burn_time(delta_v, problem.thrust, problem.exhaust_velocity) * 2 ** random.random()
    time = min(time, 0.9 * problem.longest)
    costate = _differential_evolution(problem, departure, time, random)
    if (shot := shooting.single_shot(problem, departure, costate, time, ROUGH.integration)) is None:
        return None
    nearest = shooting.levenberg_marquardt(problem, shot, ROUGH, 100)
    return nearest if nearest.residual > ROUGH.residual else _cut(problem, nearest)


def refine(problem: Problem, et: float, costate: Array, time: float) -> Iterate | None:
    """The extremal near a guess, or else the nearest miss. None if the guess's shot is lost."""
    shot = shooting.single_shot(problem, problem.departure(et), costate, time, FINE.integration)
    if shot is None:
        return None
    found = newton(problem, _cut(problem, shot).guess, FINE)
    if found is None:
        nearest = shooting.levenberg_marquardt(problem, shot, FINE, 200)
        close = _cut(problem, nearest)
        if ROUGH.residual < nearest.residual < _NEAR:
            close = follow(problem, close, problem.thrust) or close
        if (found := newton(problem, close.guess, FINE)) is None:
            return nearest
    return found


def refine_with_epoch(problem: Problem, et: float, costate: Array, time: float) -> Iterate | None:
    """Likewise, and then the departure moves to the nearest best epoch."""
    found = refine(problem, et, costate, time)
    return settle_epoch(problem, found) if found and found.residual < FINE.residual else found


def _cut(problem: Problem, shot: Iterate) -> Iterate:
    most = min(_MOST_PATCH_POINTS, int(problem.revolutions / 3))
    guess = shooting.with_patch_points(problem, shot.guess, most, ROUGH.integration)
    return replace(shot, guess=guess)


def _opening_time(problem: Problem, departure: Departure, random: np.random.Generator) -> float:
    """Long enough for a few revolutions, and short of the whole transfer."""
    revolutions = random.uniform(*_OPENING_REVOLUTIONS)
    first, last = problem.window.speed, problem.target.speed
    speed = speed_after(first, last, problem.thrust, revolutions)
    whole = delta_v_to_go(departure.elements, problem.target)
    opening = 1.2 * delta_v_to_go(departure.elements, problem.target.with_speed(speed))
    delta_v = min(opening, whole) * random.uniform(0.7, 1.0)
    return burn_time(delta_v, problem.thrust, problem.exhaust_velocity)


def _differential_evolution(
    problem: Problem, departure: Departure, horizon: float, random: np.random.Generator
) -> Array:
    """Differential evolution of the costate that leaves least to do, as the horizon recedes."""
    target = problem.target
    # Roughly how much each element matters to the time of flight.
    scale = np.array([0.5 / departure.elements.p, 1.0, 1.0, 0.2, 0.2, 0.1])

    def costs(members: Array, time: float) -> Array:
        shot = partial(shoot, problem, departure, time=time, tolerance=_OPENING_TOLERANCE)
        ends = map(shot, members * scale)
        return np.array([delta_v_to_go(e.elements, target) if e else math.inf for e in ends])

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


def follow(problem: Problem, iterate: Iterate, flown_thrust: float) -> Iterate | None:
    """From a shot to an extremal, by moving the target from where the shot ends to where it is.

    The first pass lengthens the spiral and leaves its final size free, since a family of extremals
    often turns back in size and seldom in longitude. The second makes up the difference.
    """
    lengthened = _move_target(problem, iterate, flown_thrust, by_longitude=True)
    return lengthened and _move_target(problem, lengthened, problem.thrust, by_longitude=False)


def _move_target(
    problem: Problem, iterate: Iterate, flown_thrust: float, *, by_longitude: bool
) -> Iterate | None:
    """The target's circular speed and the thrust change evenly, and the other errors fade."""
    end = iterate.end
    first, last = circular_speed(end.elements), problem.target.speed
    if first <= 0:
        return None
    slack = terminal_errors(problem.target.with_speed(first), end.elements, end.costate)
    flown = spiral_revolutions(problem.window.speed, first, flown_thrust)
    share, step = 0.0, 0.05 if by_longitude else 1.0
    known, trend = iterate.guess, np.zeros_like(iterate.guess.unknowns)
    is_rising = problem.target.speed < problem.window.speed
    for _ in range(_MOST_RISING_STEPS if is_rising else _MOST_STEPS):
        ahead = min(1.0, share + step)
        speed = first + ahead * (last - first)
        thrust = problem.thrust * (flown_thrust / problem.thrust) ** (1 - ahead)
        # The spiral foretells most of the change in longitude; the trend is of what is left.
        more = spiral_revolutions(problem.window.speed, speed, thrust) - flown
        spiral = more * _revolution(known)
        longitude = (iterate.guess.unknowns + spiral)[FINAL_LONGITUDE]
        between = replace(
            problem,
            thrust=thrust,
            target=problem.target.with_speed(speed),
            slack=(1 - ahead) * slack,
            final_longitude=longitude if by_longitude else None,
        )
        found = newton(between, known.moved((ahead - share) * trend + spiral), ROUGH)
        if found is None:
            if (step := 0.4 * (ahead - share)) < _LEAST_SHARE:
                break
        elif ahead == 1:
            return found
        else:
            trend = (found.guess.unknowns - spiral - known.unknowns) / (ahead - share)
            share, step, known = ahead, 1.8 * (ahead - share), found.guess.moved(-spiral)
    return None


def _revolution(guess: Guess) -> Array:
    """The step that adds one to the transfer."""
    return 2 * math.pi * (np.arange(len(guess.unknowns)) == FINAL_LONGITUDE)


def quickest_revolution(problem: Problem, iterate: Iterate) -> Iterate:
    """Extremals may come in series, a revolution apart. Step along this one's while that gains."""
    for way in (1, -1):
        for _ in range(_MOST_STEPS):
            found = newton(problem, iterate.guess.moved(way * _revolution(iterate.guess)), FINE)
            if found is None or found.end.time > iterate.end.time * (1 - _NOISE):
                break
            iterate = found
    return iterate


def slope_of(problem: Problem, iterate: Iterate) -> float:
    return epoch_slope(problem, iterate.guess.departure, iterate.guess.costate, iterate.end)


def settle_epoch(problem: Problem, iterate: Iterate) -> Iterate:
    """Move the departure downhill to a minimum, the window's edge, or the family's end."""
    known, slope, curvature = iterate.guess, slope_of(problem, iterate), 0.0
    trend, cut_at = np.zeros_like(known.unknowns), known.departure.elements.q
    reach = 0.002 * (duration_s := iterate.end.time * TU_S)
    for _ in range(_MOST_STEPS):
        wanted = min(reach, abs(slope) / curvature) if curvature > 0 else reach
        et = np.clip(known.departure.et - math.copysign(wanted, slope), *problem.window.et[[0, -1]])
        shift = et - known.departure.et
        if abs(slope) < 0.1 * STATIONARY or shift == 0 or reach < 1e-5 * duration_s:
            break
        departure = problem.departure(et).counted_as(known.departure)
        found = newton(problem, known.moved(shift * trend)._replace(departure=departure), FINE)
        if found is None or found.end.time > iterate.end.time * (1 + _NOISE):
            reach = 0.4 * abs(shift)
            continue
        new_slope = slope_of(problem, found)
        trend = (found.guess.unknowns - known.unknowns) / shift
        curvature, reach = (new_slope - slope) / shift, max(reach, 1.8 * abs(shift))
        iterate, known, slope = found, found.guess, new_slope
        if abs(departure.elements.q - cut_at) > math.pi / 2:  # The first segment would vanish.
            count = len(known.patch_longitudes)
            known = shooting.with_patch_points(problem, known, count, FINE.integration)
            trend, cut_at = np.zeros_like(known.unknowns), departure.elements.q
    return iterate
