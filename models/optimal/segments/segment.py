"""One segment: an extremal flown from a patch point through a span of the eccentric anomaly.

A patch point is a state and its costate. The state is (size, l, m, n, s, q, burn, clock). The size
is the logarithm of the semimajor axis: in p, the cost of an eccentric orbit is far from quadratic.
The clock is the time since the window opened, times the thrust. Segments are measured in anomaly
and not in time, or a small change would shift the phase of every later revolution.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from models.compiler.jit import entry_point, kernel, routine
from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.optimal.integration import rates as y_at
from models.optimal.integration import stepping
from models.optimal.integration.rates import Step, evaluate
from models.optimal.integration.stepping import NO_LOG, Constants, Course
from models.optimal.problem import Problem

LONGITUDE, BURN, CLOCK, STATE = 5, 6, 7, 8
POINT_SIZE = 2 * STATE

_SPARE_STEPS, _STEPS_PER_RADIAN = 300, 20
_NUDGE = 1e-7
_FLATTEST = 0.005


class Chain(NamedTuple):
    """Segments that have been flown. The first axis of each array is the segment."""

    et: float
    patch_points: Array
    spans: Array
    ends: Array
    costs: Array
    """What smoothing the throttle adds to the burn."""
    slopes: Array
    """The change in the least cost between the segment's ends, per radian more of anomaly."""
    steps: Array

    @property
    def span(self) -> float:
        return float(self.spans.sum())

    @property
    def end(self) -> Array:
        return self.ends[-1]

    @property
    def ending(self) -> Array:
        """The last state, and then the clock at departure."""
        return np.append(self.end[:STATE], self.patch_points[0, CLOCK])

    @property
    def clock(self) -> float:
        """The time of flight, times the thrust."""
        return float(self.end[CLOCK] - self.patch_points[0, CLOCK])

    def part(self, segments: slice) -> "Chain":
        return Chain(self.et, *(column[segments] for column in self[1:]))


@routine
def _hamiltonian(course: Course, y: Array, time: float) -> tuple[float, float]:
    """H without the terms of the clock and the anomaly, and the anomaly's rate."""
    stepping.prepare(course, y, time, 0.0, 0.0, 0.0)
    evaluate(course.values, Step(course.forces, 1.0, True, 0.0, course.bodies), course.rates)
    rates = course.rates[:, 0]
    total = y[y_at.BURN_COSTATE] * rates[y_at.BURN] + rates[y_at.SMOOTHING_COST]
    for i in range(6):
        total += y[y_at.COSTATE + i] * rates[i]
    if course.forces.smoothing == 0.0:
        total -= course.forces.thrust * max(rates[y_at.SWITCHING], 0.0)
    return total, rates[y_at.ANOMALY]


@kernel
def flatness(l: Any, m: Any) -> tuple[Any, Any]:
    """p over the semimajor axis, rounded off to stay positive on any orbit.

    Also the derivative of its logarithm in l, over l. For floats and complex arrays.
    """
    exact = 1.0 - l * l - m * m
    root = np.sqrt(exact * exact + 4 * _FLATTEST * _FLATTEST)
    return 0.5 * (exact + root), -2.0 / root


@kernel
def unpack(point: Array, y: Array) -> None:
    """From a patch point to the variables of the integration."""
    for i in range(6):
        y[i], y[y_at.COSTATE + i] = point[i], point[STATE + i]
    flat, by_shape = flatness(point[1], point[2])
    y[0] = math.exp(point[0]) * flat
    y[y_at.COSTATE] /= y[0]
    for i in range(1, 3):
        y[y_at.COSTATE + i] -= point[STATE] * by_shape * point[i]
    y[y_at.BURN], y[y_at.BURN_COSTATE] = point[BURN], point[STATE + BURN]
    y[y_at.ANOMALY] = y[y_at.SMOOTHING_COST] = 0.0


@kernel
def pack(y: Array, point: Array) -> None:
    """The reverse of `unpack`. It leaves the clock and its costate as they are."""
    for i in range(6):
        point[i], point[STATE + i] = y[i], y[y_at.COSTATE + i]
    flat, by_shape = flatness(y[1], y[2])
    point[0], point[STATE] = math.log(y[0] / flat), y[0] * y[y_at.COSTATE]
    for i in range(1, 3):
        point[STATE + i] += point[STATE] * by_shape * y[i]
    point[BURN], point[STATE + BURN] = y[y_at.BURN], y[y_at.BURN_COSTATE]


@entry_point
def _fly(
    constants: Constants, last: float, patch_points: Array, spans: Array, log: Array, out: Array
) -> bool:
    """Up to the time `last`. The anomaly's costate is constant, and makes the whole H zero."""
    course = stepping.course_of(constants)
    thrust, y, logged = course.forces.thrust, np.empty(y_at.SEGMENT_SIZE), 0
    for segment in range(len(patch_points)):
        point, end = patch_points[segment], out[segment]
        unpack(point, y)
        time = point[CLOCK] / thrust
        if not (-1.0 < time < last and spans[segment] > 0.0):
            return False
        energy, rate = _hamiltonian(course, y, time)
        slope = (energy + thrust * point[STATE + CLOCK]) / rate
        attempts = int(_SPARE_STEPS + _STEPS_PER_RADIAN * spans[segment])
        limits = (time, last, spans[segment])
        time, steps = stepping.integrate(course, y, limits, -slope, attempts, log[logged:])
        if steps < 0 or time == last:
            return False
        logged += steps
        energy, rate = _hamiltonian(course, y, time)
        pack(y, end)
        end[CLOCK], end[STATE + CLOCK] = time * thrust, (slope * rate - energy) / thrust
        end[POINT_SIZE] = y[y_at.SMOOTHING_COST]
        end[POINT_SIZE + 1] = slope
        end[POINT_SIZE + 2] = steps
    return True


class Propagator:
    """Flies the segments of a problem, with one way of throttling and to one tolerance."""

    def __init__(self, problem: Problem, smoothing: float, tolerance: float) -> None:
        self.problem, self.smoothing = problem, smoothing
        first_et, last_et = problem.window.et[[0, -1]]
        self._constants = stepping.constants_of(problem, first_et, smoothing, tolerance)
        self._last_time = float((last_et - first_et) / TU_S + problem.longest)

    def fly(self, et: float, points: Array, spans: Array, log: Array = NO_LOG) -> Chain | None:
        """Each segment from its own patch point. None if any gets lost."""
        out = np.empty((len(points), POINT_SIZE + 3))
        points, spans = np.ascontiguousarray(points), np.ascontiguousarray(spans)
        if not _fly(self._constants, self._last_time, points, spans, log, out):
            return None
        return Chain(et, points, spans, out[:, :POINT_SIZE], *out[:, POINT_SIZE:].T)

    def segment(self, et: float, point: Array, span: float) -> Chain | None:
        return self.fly(et, point[None], np.array([span]))

    def transitions(self, chain: Chain) -> Array | None:
        """(segment, end, patch point): the Jacobian of each segment, by finite differences."""
        nudged = (chain.patch_points[:, None] + _NUDGE * np.eye(POINT_SIZE)).reshape(-1, POINT_SIZE)
        if (flown := self.fly(chain.et, nudged, np.repeat(chain.spans, POINT_SIZE))) is None:
            return None
        changes = flown.ends.reshape(-1, POINT_SIZE, POINT_SIZE) - chain.ends[:, None]
        return changes.swapaxes(1, 2) / _NUDGE
