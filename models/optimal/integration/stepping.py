"""Adaptive steps along an extremal, each of which ends at a switch if it meets one."""

import math
from typing import NamedTuple

import numpy as np

from models.compiler.jit import kernel, routine
from models.compiler.records import aligned_zeros
from models.environment.ephemeris import SEGMENT_S, Ephemeris
from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.optimal.integration import collocation, events
from models.optimal.integration import rates as y_at
from models.optimal.integration.collocation import FRACTIONS, STAGES
from models.optimal.integration.events import NEVER
from models.optimal.integration.rates import Forces, L, M, P, Q, Step, evaluate, place_bodies
from models.optimal.problem import Problem

TOLERANCE = 1e-13
"""For results. Searches ask for less."""
LOG_HEAD = 3
"""A row of a log is a step's start, length and throttle, the variables, and the stages' rates."""
LOG_WIDTH = LOG_HEAD + y_at.SEGMENT_SIZE * (1 + STAGES)
NO_LOG = np.empty((0, LOG_WIDTH))

# A shot is given up beyond these. It may pass through the Moon: that is judged on solutions only.
_LEAST_P, _FARTHEST = 0.01, 150.0
_CUBIC_TIME = SEGMENT_S / TU_S
_CLOSE = 1e-9
"""So small a rest of the last angle is crossed in a straight line."""

Span = tuple[float, float, float]
"""The first time, the last time, and the last angle: a segment's anomaly, or else the longitude."""

_solve_step = collocation.step_solver(evaluate)


class Course(NamedTuple):
    """What stays the same through an integration, and room to work in."""

    ephemeris: Ephemeris
    et: float
    """When the time is zero."""
    forces: Forces
    tolerance: float
    values: Array
    rates: Array
    bodies: Array


Constants = tuple[tuple[int, Array], float, tuple[float, float, float, float], float]
"""A course's first four fields as plain tuples, which pass into compiled code far faster."""


def constants_of(problem: Problem, et: float, smoothing: float, tolerance: float) -> Constants:
    table = int(problem.ephemeris.first_segment), problem.ephemeris.cubics
    engine = float(problem.thrust), float(problem.exhaust_velocity)
    return table, float(et), (*engine, float(problem.third_bodies), float(smoothing)), tolerance


@kernel
def course_of(constants: Constants) -> Course:
    table, et, forces, tolerance = constants
    values = aligned_zeros(y_at.SEGMENT_SIZE, STAGES)
    rates = aligned_zeros(y_at.SWITCHING + 1, STAGES)
    bodies = aligned_zeros(y_at.BODY_ROWS, STAGES)
    return Course(Ephemeris(*table), et, Forces(*forces), tolerance, values, rates, bodies)


@kernel
def _time_to_next_cubic(start_et: float, time: float) -> float:
    """The ephemeris is not smooth there. Long steps feel that, at the finest tolerance."""
    segments = (start_et % SEGMENT_S) / SEGMENT_S + time / _CUBIC_TIME
    return (math.floor(segments + 1e-6) + 1 - segments) * _CUBIC_TIME


@routine
def prepare(course: Course, y: Array, time: float, step: float, turn: float, burn: float) -> None:
    """Place the bodies, and guess that only the longitude and the burn change in the step."""
    place_bodies(course.bodies, course.ephemeris, course.et, time, step)
    for i in range(len(y)):
        change = turn if i == Q else burn if i == y_at.BURN else 0.0
        for stage in range(STAGES):
            course.values[i, stage] = y[i] + change * FRACTIONS[stage]


@kernel
def _record(row: Array, time: float, step: float, throttle: float, y: Array, rates: Array) -> None:
    row[0], row[1], row[2] = time, step, throttle
    for i in range(len(y)):
        row[LOG_HEAD + i] = y[i]
        for stage in range(STAGES):
            row[LOG_HEAD + y_at.SEGMENT_SIZE + i * STAGES + stage] = rates[i, stage]


@kernel
def _next_switch(course: Course, throttle: float, is_first_step: bool) -> float:
    """The switching function has a corner where the primer is zero, so its terms are squared."""
    squares = np.empty(STAGES)
    for stage in range(STAGES):
        price = course.values[y_at.BURN_COSTATE, stage]
        squares[stage] = price * abs(price) - (price - course.rates[y_at.SWITCHING, stage]) ** 2
    margin = events.series_of(collocation.TO_SERIES, squares, 1.0 - 2.0 * throttle)
    if is_first_step and events.value_and_slope(margin, 0.0)[0] < 0.0:
        return 0.0
    return events.first_downcrossing(margin)


@kernel
def _arrival(rates: Array, step: float, angle_left: float) -> float:
    if angle_left > 2.0 * step * rates.max():
        return NEVER
    margin = events.series_of(collocation.TO_INTEGRAL, rates, -step)
    margin[0] += angle_left
    return events.root_between(margin, 0.0, 1.0) if margin.sum() < -_CLOSE else NEVER


@routine
def integrate(
    course: Course, y: Array, span: Span, anomaly_costate: float, most_attempts: int, log: Array
) -> tuple[float, int]:
    """Advance `y` in place. Returns the time and the number of steps, which is -1 on failure."""
    time, last_time, last_angle = span
    is_segment, rates = len(y) == y_at.SEGMENT_SIZE, course.rates
    angle, steps, throttle, longest = y_at.ANOMALY if is_segment else Q, 0, 1.0, 0.0
    to_event, will_switch, has_switched = math.inf, False, False
    for attempt in range(most_attempts):
        eta = 1.0 + y[L] * math.cos(y[Q]) + y[M] * math.sin(y[Q])
        if not _LEAST_P < y[P] < _FARTHEST * eta:
            break
        if time == last_time:
            return time, steps
        if attempt == 0:
            longest = 0.5 * (y[P] / eta) ** 1.5
        elif longest < 1e-11:
            break
        step = min(longest, last_time - time, to_event)
        if course.tolerance <= TOLERANCE and 2 * step > _CUBIC_TIME:
            step = min(step, _time_to_next_cubic(course.et, time))
        turn = step * eta * eta / (y[P] * math.sqrt(y[P]))
        prepare(course, y, time, step, turn, step * throttle * course.forces.thrust)
        context = Step(course.forces, throttle, is_segment, anomaly_costate, course.bodies)
        solved, stretch = _solve_step(y, step, context, course.tolerance, course.values, rates)
        if not solved or step == longest:
            longest = step * stretch
        if not solved:
            continue
        if step != to_event:
            switch, arrival = NEVER, _arrival(rates[angle], step, last_angle - y[angle])
            if course.forces.smoothing == 0.0:
                switch = _next_switch(course, throttle, steps == 0 and not has_switched)
            to_event, will_switch = math.inf, switch < arrival
            if min(switch, arrival) < NEVER:  # Take the step again, as far as the event.
                to_event = step * min(switch, arrival)
                continue
        if step > 0.0:
            if steps < len(log):
                _record(log[steps], time, step, throttle, y, rates)
            steps += 1
        collocation.advance(y, step, rates, y)
        time = last_time if step == last_time - time else time + step
        angle_left = last_angle - y[angle]
        if angle_left < _CLOSE or (step == to_event and not will_switch):
            rest = angle_left / rates[angle, STAGES - 1]
            for i in range(len(y)):
                y[i] += rest * rates[i, STAGES - 1]
            return time + rest, steps
        if will_switch:
            throttle, has_switched = 1.0 - throttle, True
        to_event, will_switch = math.inf, False
    return time, -1
