"""Carrying an extremal to a neighbouring problem: another target, revolution or epoch."""

import math
from dataclasses import replace

import numpy as np

from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.optimal.conditions import epoch_slope, final_misses
from models.optimal.estimate import circular_speed, spiral_revolutions
from models.optimal.newton import FINE, ROUGH, correct
from models.optimal.problem import Problem
from models.optimal.shooting import LONGITUDE, Guess, Trial, with_joints

STATIONARY = 1e-5
"""A slope of the time of flight in the epoch that counts as none: a second in a day."""

_NOISE = 1e-7
"""A relative change in the time of flight that is too small to trust."""
_MOST_STEPS = 40
_MOST_RISING_STEPS = 300
"""A rising spiral ends where the engine is strongest beside gravity. Its costate then turns with
the last phase, so a step can add only a part of a revolution."""
_LEAST_SHARE = 2e-3


def follow(problem: Problem, trial: Trial, flown_thrust: float) -> Trial | None:
    """From a shot to an extremal, by moving the target from where the shot ends to where it is.

    The first pass lengthens the spiral and leaves its final size free, since a family of extremals
    often turns back in size and seldom in longitude. The second makes up the difference.
    """
    lengthened = _move_target(problem, trial, flown_thrust, by_longitude=True)
    return lengthened and _move_target(problem, lengthened, problem.thrust, by_longitude=False)


def _move_target(
    problem: Problem, trial: Trial, flown_thrust: float, *, by_longitude: bool
) -> Trial | None:
    """The target's circular speed and the thrust change evenly, and the other misses fade."""
    first, last = circular_speed(trial.end.elements), problem.target.speed
    if first <= 0:
        return None
    slack = final_misses(problem.target.with_speed(first), trial.end)
    flown = spiral_revolutions(problem.window.speed, first, flown_thrust)
    share, step = 0.0, 0.05 if by_longitude else 1.0
    known, trend = trial.guess, np.zeros_like(trial.guess.unknowns)
    is_rising = problem.target.speed < problem.window.speed
    for _ in range(_MOST_RISING_STEPS if is_rising else _MOST_STEPS):
        ahead = min(1.0, share + step)
        speed = first + ahead * (last - first)
        thrust = problem.thrust * (flown_thrust / problem.thrust) ** (1 - ahead)
        # The spiral foretells most of the change in longitude; the trend is of what is left.
        spiral = (spiral_revolutions(problem.window.speed, speed, thrust) - flown) * _revolution(
            known
        )
        between = replace(
            problem,
            thrust=thrust,
            target=problem.target.with_speed(speed),
            slack=(1 - ahead) * slack,
            final_longitude=(trial.guess.unknowns + spiral)[LONGITUDE] if by_longitude else None,
        )
        found = correct(between, known.moved((ahead - share) * trend + spiral), ROUGH)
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
    return 2 * math.pi * (np.arange(len(guess.unknowns)) == LONGITUDE)


def quickest_revolution(problem: Problem, trial: Trial) -> Trial:
    """Extremals may come in series, a revolution apart. Step along this one's while that gains."""
    for way in (1, -1):
        for _ in range(_MOST_STEPS):
            found = correct(problem, trial.guess.moved(way * _revolution(trial.guess)), FINE)
            if found is None or found.end.time > trial.end.time * (1 - _NOISE):
                break
            trial = found
    return trial


def slope_of(problem: Problem, trial: Trial) -> float:
    return epoch_slope(problem, trial.guess.departure, trial.guess.costate, trial.end)


def settle_epoch(problem: Problem, trial: Trial) -> Trial:
    """Move the departure downhill to a minimum, the window's edge, or the family's end."""
    known, slope, curvature = trial.guess, slope_of(problem, trial), 0.0
    trend, cut_at = np.zeros_like(known.unknowns), known.departure.elements.q
    reach = 0.002 * (duration_s := trial.end.time * TU_S)
    for _ in range(_MOST_STEPS):
        wanted = min(reach, abs(slope) / curvature) if curvature > 0 else reach
        et = np.clip(known.departure.et - math.copysign(wanted, slope), *problem.window.et[[0, -1]])
        shift = et - known.departure.et
        if abs(slope) < 0.1 * STATIONARY or shift == 0 or reach < 1e-5 * duration_s:
            break
        departure = problem.departure(et).counted_as(known.departure)
        found = correct(problem, known.moved(shift * trend)._replace(departure=departure), FINE)
        if found is None or found.end.time > trial.end.time * (1 + _NOISE):
            reach = 0.4 * abs(shift)
            continue
        new_slope = slope_of(problem, found)
        trend = (found.guess.unknowns - known.unknowns) / shift
        curvature, reach = (new_slope - slope) / shift, max(reach, 1.8 * abs(shift))
        trial, known, slope = found, found.guess, new_slope
        if abs(departure.elements.q - cut_at) > math.pi / 2:  # The first leg would vanish.
            known = with_joints(problem, known, len(known.joints), FINE.integration)
            trend, cut_at = np.zeros_like(known.unknowns), departure.elements.q
    return trial
