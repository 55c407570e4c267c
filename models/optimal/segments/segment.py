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
from models.mechanics.integrate import Array
from models.optimal.integration import rates as y_at
from models.optimal.integration.rates import Step, evaluate
from models.optimal.integration.stepping import NO_LOG, Course, course_of, integrate, prepare
from models.optimal.problem import Problem

LONGITUDE, BURN, CLOCK, STATE = 5, 6, 7, 8
POINT_SIZE = 2 * STATE

_SPARE_STEPS, _STEPS_PER_RADIAN = 300, 20
_NUDGE = 1e-7
_FLATTEST = 0.005


class SegmentEnds(NamedTuple):
    """What flying some segments gave. The first axis is the segment."""

    ends: Array
    costs: Array
    """What smoothing the throttle adds to the burn."""
    slopes: Array
    """The change in the least cost between the segment's ends, per radian more of anomaly."""
    steps: Array


@routine
def _hamiltonian(course: Course, y: Array, time: float) -> tuple[float, float]:
    """H without the terms of the clock and the anomaly, and the anomaly's rate."""
    prepare(course, y, time, 0.0, 0.0, 0.0)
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
    patch_points: Array,
    spans: Array,
    table: tuple[int, Array],
    times: tuple[float, float],
    forces: tuple[float, float, float, float],
    tolerance: float,
    log: Array,
    out: Array,
) -> bool:
    """The anomaly's costate is constant, and such that the whole Hamiltonian is zero."""
    course, thrust = course_of(table, times[0], forces, tolerance), forces[0]
    y, logged = np.empty(y_at.SEGMENT_SIZE), 0
    for segment in range(len(patch_points)):
        point, end = patch_points[segment], out[segment]
        unpack(point, y)
        time = point[CLOCK] / thrust
        if not (-1.0 < time < times[1] and spans[segment] > 0.0):
            return False
        energy, rate = _hamiltonian(course, y, time)
        slope = (energy + thrust * point[STATE + CLOCK]) / rate
        attempts = int(_SPARE_STEPS + _STEPS_PER_RADIAN * spans[segment])
        limits = (time, times[1], spans[segment])
        time, steps = integrate(course, y, limits, -slope, attempts, log[logged:])
        if steps < 0 or time == times[1]:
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
        self.problem, self.smoothing, self.tolerance = problem, smoothing, tolerance
        times = float(problem.window.et[0]), float(problem.window.duration + problem.longest)
        self._arguments = problem.table, times, problem.forces(smoothing), tolerance

    def fly(self, patch_points: Array, spans: Array, log: Array = NO_LOG) -> SegmentEnds | None:
        """None if any gets lost."""
        out = np.empty((len(patch_points), POINT_SIZE + 3))
        patch_points, spans = np.ascontiguousarray(patch_points), np.ascontiguousarray(spans)
        if not _fly(patch_points, spans, *self._arguments, log, out):
            return None
        return SegmentEnds(out[:, :POINT_SIZE], *out[:, POINT_SIZE:].T)

    def transitions(self, patch_points: Array, spans: Array, ends: Array) -> Array | None:
        """(segment, end, patch point): the Jacobian of each segment, by finite differences."""
        nudged = (patch_points[:, None] + _NUDGE * np.eye(POINT_SIZE)).reshape(-1, POINT_SIZE)
        if (flown := self.fly(nudged, np.repeat(spans, POINT_SIZE))) is None:
            return None
        return (flown.ends.reshape(-1, POINT_SIZE, POINT_SIZE) - ends[:, None]).swapaxes(
            1, 2
        ) / _NUDGE
