"""The shooting equations of a least-time transfer, and their solvers.

The first revolutions are sensitive, so they are cut into segments that meet at *patch points*. The
unknowns are the initial costate, the final true longitude, and the time, elements and costates at
each patch point. Segments end at longitudes and not at times: otherwise a change of costate would
shift the phase of every later revolution, and the equations would be far from linear.

SciPy's solvers cannot be told that a shot was lost, nor stopped as soon as they diverge, and
continuation spends most of its time on just those attempts. So the solvers are our own.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.conditions import terminal_errors
from models.optimal.integration.shot import End, shoot
from models.optimal.integration.stepping import TOLERANCE
from models.optimal.problem import Departure, Problem

FINAL_LONGITUDE = 6
"""Where the final longitude is among the unknowns."""

_FIRST_POINT, _POINT_SIZE = 7, 12
_NUDGE = 1e-7
_TIME_WEIGHT = 10.0
"""A time counts as this many times the speed that the engine gives in it."""

_MOST_NEWTON_STEPS = 12
_PATIENCE = 10
"""The damped method gives up after so many iterations that together gain less than a tenth."""


class Guess(NamedTuple):
    departure: Departure
    unknowns: Array
    patch_longitudes: tuple[float, ...] = ()
    """The longitudes at which one segment ends and the next starts."""

    @property
    def costate(self) -> Array:
        return self.unknowns[:FINAL_LONGITUDE]

    def moved(self, step: Array) -> "Guess":
        return self._replace(unknowns=self.unknowns + step)


@dataclass(frozen=True)
class Iterate:
    """A guess, flown. It is a solution if its errors are zero."""

    guess: Guess
    end: End
    errors: Array
    """The costate's length less one, the gaps at the patch points, and the terminal errors."""

    @property
    def residual(self) -> float:
        return math.sqrt(self.errors @ self.errors)


def single_shot(
    problem: Problem, departure: Departure, costate: Array, time: float, tolerance: float
) -> Iterate | None:
    """An unbroken shot that ends at this time."""
    costate = costate / math.hypot(*costate)
    if (end := shoot(problem, departure, costate, time=time, tolerance=tolerance)) is None:
        return None
    return fly(problem, Guess(departure, np.append(costate, end.elements.q)), tolerance)


def with_patch_points(problem: Problem, guess: Guess, most: int, tolerance: float) -> Guess:
    """The same shot, cut at its first periapses, where the longitude surely rises."""
    guess = Guess(guess.departure, guess.unknowns[:_FIRST_POINT])
    x = guess.departure.elements
    for segment in range(most):
        point = x.q + np.pi + (math.atan2(x.m, x.l) - x.q - np.pi) % (2 * np.pi)
        if point > guess.unknowns[FINAL_LONGITUDE] - np.pi:
            break
        longer = guess._replace(patch_longitudes=(*guess.patch_longitudes, point))
        if (end := _fly_segment(problem, longer, segment, tolerance)) is None:
            break
        guess = longer._replace(unknowns=np.append(guess.unknowns, _as_unknowns(problem, end)))
        x = end.elements
    return guess


def fly(problem: Problem, guess: Guess, tolerance: float) -> Iterate | None:
    """None if a segment gets lost."""
    errors, drop = [np.array([math.hypot(*guess.costate) - 1.0])], 0.0
    for segment in range(len(guess.patch_longitudes) + 1):
        if (end := _fly_segment(problem, guess, segment, tolerance)) is None:
            return None
        errors.append(_segment_errors(problem, guess, segment, end))
        drop += end.mass_costate_drop
    assert end is not None
    return Iterate(guess, end._replace(mass_costate_drop=drop), np.concatenate(errors))


def jacobian(problem: Problem, iterate: Iterate, tolerance: float) -> Array | None:
    """Of the errors in the unknowns, by finite differences one segment at a time."""
    guess, size = iterate.guess, len(iterate.errors)
    matrix, nudges = np.zeros((size, size)), _NUDGE * np.eye(size)
    matrix[0, :FINAL_LONGITUDE] = guess.costate / math.hypot(*guess.costate)
    for segment in range(len(guess.patch_longitudes) + 1):
        rows = slice(1 + segment * _POINT_SIZE, 1 + (segment + 1) * _POINT_SIZE)
        own = _patch_point(segment - 1) if segment else slice(FINAL_LONGITUDE)
        columns = list(range(size)[own])
        if segment == len(guess.patch_longitudes):
            columns.append(FINAL_LONGITUDE)
        else:
            matrix[rows, _patch_point(segment)] = -np.eye(_POINT_SIZE)
        for column in columns:
            moved = guess.moved(nudges[column])
            if (end := _fly_segment(problem, moved, segment, tolerance)) is None:
                return None
            change = _segment_errors(problem, moved, segment, end) - iterate.errors[rows]
            matrix[rows, column] = change / _NUDGE
    return matrix


def scales(guess: Guess) -> Array:
    """What counts as a change of one in each unknown."""
    scale = np.ones(len(guess.unknowns))
    scale[FINAL_LONGITUDE] = max(1.0, guess.unknowns[FINAL_LONGITUDE] - guess.departure.elements.q)
    return scale


def _patch_point(index: int) -> slice:
    return slice(_FIRST_POINT + index * _POINT_SIZE, _FIRST_POINT + (index + 1) * _POINT_SIZE)


def _as_unknowns(problem: Problem, end: End) -> Array:
    time = end.time * _TIME_WEIGHT * problem.thrust
    return np.array([time, math.log(end.elements.p), *end.elements[1:5], *end.costate])


def _fly_segment(problem: Problem, guess: Guess, segment: int, tolerance: float) -> End | None:
    start, costate, since = guess.departure, guess.costate, 0.0
    longitudes = (start.elements.q, *guess.patch_longitudes, guess.unknowns[FINAL_LONGITUDE])
    first, last = longitudes[segment : segment + 2]
    if segment:
        point = guess.unknowns[_patch_point(segment - 1)]
        time, log_p, l, m, n, s = point[:6].tolist()
        start = Departure(start.et, Equinoctial(math.exp(min(log_p, 10.0)), l, m, n, s, first))
        costate, since = point[6:], time / (_TIME_WEIGHT * problem.thrust)
    return shoot(problem, start, costate, since=since, longitude=last, tolerance=tolerance)


def _segment_errors(problem: Problem, guess: Guess, segment: int, end: End) -> Array:
    if segment < len(guess.patch_longitudes):
        return _as_unknowns(problem, end) - guess.unknowns[_patch_point(segment)]
    errors = terminal_errors(problem.target, end.elements, end.costate) - problem.slack
    if problem.final_longitude is not None:
        errors[0] = guess.unknowns[FINAL_LONGITUDE] - problem.final_longitude
    return errors


class Accuracy(NamedTuple):
    integration: float
    residual: float


ROUGH = Accuracy(1e-11, 1e-6)
FINE = Accuracy(1e-12, 1e-8)
FULL = Accuracy(TOLERANCE, 1e-10)


def newton(problem: Problem, guess: Guess, accuracy: Accuracy) -> Iterate | None:
    """Newton's method from a good guess, keeping a Jacobian while it serves. None if it fails."""
    iterate, inverse, last = fly(problem, guess, accuracy.integration), None, 0.5
    scale = scales(guess)
    for _ in range(_MOST_NEWTON_STEPS):
        if iterate is None or iterate.residual < accuracy.residual:
            return iterate
        if inverse is None or not np.linalg.norm(inverse @ iterate.errors) < 0.15 * last:
            if (matrix := jacobian(problem, iterate, accuracy.integration)) is None:
                break
            try:
                inverse = np.linalg.inv(matrix * scale)
            except np.linalg.LinAlgError:
                break
        step = -inverse @ iterate.errors
        if not (size := float(np.linalg.norm(step))) < 2 * last:
            break
        iterate, last = fly(problem, iterate.guess.moved(step * scale), accuracy.integration), size
    return None


def levenberg_marquardt(
    problem: Problem, iterate: Iterate, accuracy: Accuracy, iterations: int
) -> Iterate:
    """Levenberg and Marquardt's damped method, from a poor guess. Gives the best that it finds."""
    damping, scale = 0.1 * iterate.residual**2, scales(iterate.guess)
    residuals = [math.inf] * _PATIENCE
    for _ in range(iterations):
        if not accuracy.residual < iterate.residual < 0.9 * residuals[-_PATIENCE]:
            break
        residuals.append(iterate.residual)
        matrix = jacobian(problem, iterate, accuracy.integration)
        if matrix is None or not np.isfinite(matrix).all():
            break
        left, values, right = np.linalg.svd(matrix * scale)
        for _ in range(8):
            step = -(values / (values**2 + damping) * (iterate.errors @ left)) @ right
            moved = fly(problem, iterate.guess.moved(step * scale), accuracy.integration)
            if moved is not None and moved.residual < iterate.residual:
                iterate, damping = moved, damping / 5
                break
            damping *= 6
        else:
            break
    return iterate
