"""The shooting equations, with the first revolutions cut into legs (multiple shooting).

The unknowns are the initial costate, the final true longitude, and the time, elements and costates
at each joint between legs. Legs end at longitudes and not at times: otherwise a change of costate
would shift the phase of every later revolution, and the equations would be far from linear.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.conditions import final_misses
from models.optimal.problem import Departure, Problem
from models.optimal.shot import End, shoot

LONGITUDE = 6
"""Where the final longitude is among the unknowns."""

_FIRST_JOINT, _JOINT_SIZE = 7, 12
_NUDGE = 1e-7
_TIME_WEIGHT = 10.0
"""A time counts as this many times the speed that the engine gives in it."""


class Guess(NamedTuple):
    departure: Departure
    unknowns: Array
    joints: tuple[float, ...] = ()
    """The longitudes at which one leg ends and the next starts."""

    @property
    def costate(self) -> Array:
        return self.unknowns[:LONGITUDE]

    def moved(self, step: Array) -> "Guess":
        return self._replace(unknowns=self.unknowns + step)


@dataclass(frozen=True)
class Trial:
    """A guess, flown. It is an extremal if it misses by nothing."""

    guess: Guess
    end: End
    misses: Array
    """The costate's length less one, the gaps at the joints, and the final misses."""

    @property
    def residual(self) -> float:
        return math.sqrt(self.misses @ self.misses)


def single_shot(
    problem: Problem, departure: Departure, costate: Array, time: float, tolerance: float
) -> Trial | None:
    """The trial of one leg that ends at this time."""
    costate = costate / math.hypot(*costate)
    if (end := shoot(problem, departure, costate, time=time, tolerance=tolerance)) is None:
        return None
    return fly(problem, Guess(departure, np.append(costate, end.elements.q)), tolerance)


def with_joints(problem: Problem, guess: Guess, most: int, tolerance: float) -> Guess:
    """The same shot, cut at its first periapses, where the longitude surely rises."""
    guess = Guess(guess.departure, guess.unknowns[:_FIRST_JOINT])
    x = guess.departure.elements
    for leg in range(most):
        joint = x.q + np.pi + (math.atan2(x.m, x.l) - x.q - np.pi) % (2 * np.pi)
        if joint > guess.unknowns[LONGITUDE] - np.pi:
            break
        longer = guess._replace(joints=(*guess.joints, joint))
        if (end := _fly_leg(problem, longer, leg, tolerance)) is None:
            break
        guess = longer._replace(unknowns=np.append(guess.unknowns, _as_unknowns(problem, end)))
        x = end.elements
    return guess


def fly(problem: Problem, guess: Guess, tolerance: float) -> Trial | None:
    """None if a leg gets lost."""
    misses, drop = [np.array([math.hypot(*guess.costate) - 1.0])], 0.0
    for leg in range(len(guess.joints) + 1):
        if (end := _fly_leg(problem, guess, leg, tolerance)) is None:
            return None
        misses.append(_leg_misses(problem, guess, leg, end))
        drop += end.mass_costate_drop
    assert end is not None
    return Trial(guess, end._replace(mass_costate_drop=drop), np.concatenate(misses))


def jacobian(problem: Problem, trial: Trial, tolerance: float) -> Array | None:
    """Of the misses in the unknowns, by finite differences one leg at a time."""
    guess, size = trial.guess, len(trial.misses)
    matrix, nudges = np.zeros((size, size)), _NUDGE * np.eye(size)
    matrix[0, :LONGITUDE] = guess.costate / math.hypot(*guess.costate)
    for leg in range(len(guess.joints) + 1):
        rows = slice(1 + leg * _JOINT_SIZE, 1 + (leg + 1) * _JOINT_SIZE)
        columns = list(range(size)[_joint(leg - 1)] if leg else range(LONGITUDE))
        if leg == len(guess.joints):
            columns.append(LONGITUDE)
        else:
            matrix[rows, _joint(leg)] = -np.eye(_JOINT_SIZE)
        for column in columns:
            moved = guess.moved(nudges[column])
            if (end := _fly_leg(problem, moved, leg, tolerance)) is None:
                return None
            change = _leg_misses(problem, moved, leg, end) - trial.misses[rows]
            matrix[rows, column] = change / _NUDGE
    return matrix


def scales(guess: Guess) -> Array:
    """What counts as a change of one in each unknown."""
    scale = np.ones(len(guess.unknowns))
    scale[LONGITUDE] = max(1.0, guess.unknowns[LONGITUDE] - guess.departure.elements.q)
    return scale


def _joint(index: int) -> slice:
    return slice(_FIRST_JOINT + index * _JOINT_SIZE, _FIRST_JOINT + (index + 1) * _JOINT_SIZE)


def _as_unknowns(problem: Problem, end: End) -> Array:
    time = end.time * _TIME_WEIGHT * problem.thrust
    return np.array([time, math.log(end.elements.p), *end.elements[1:5], *end.costate])


def _fly_leg(problem: Problem, guess: Guess, leg: int, tolerance: float) -> End | None:
    start, costate, since = guess.departure, guess.costate, 0.0
    if leg:
        joint = guess.unknowns[_joint(leg - 1)]
        time, log_p, l, m, n, s = joint[:6].tolist()
        elements = Equinoctial(math.exp(min(log_p, 10.0)), l, m, n, s, guess.joints[leg - 1])
        start, costate = Departure(start.et, elements), joint[6:]
        since = time / (_TIME_WEIGHT * problem.thrust)
    last = guess.joints[leg] if leg < len(guess.joints) else guess.unknowns[LONGITUDE]
    return shoot(problem, start, costate, since=since, longitude=last, tolerance=tolerance)


def _leg_misses(problem: Problem, guess: Guess, leg: int, end: End) -> Array:
    if leg < len(guess.joints):
        return _as_unknowns(problem, end) - guess.unknowns[_joint(leg)]
    misses = final_misses(problem.target, end) - problem.slack
    if problem.final_longitude is not None:
        misses[0] = guess.unknowns[LONGITUDE] - problem.final_longitude
    return misses
