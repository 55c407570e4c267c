"""From the predicted thrust directions to the commanded frame of an interval."""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, maximum, sign, where
from models.mechanics.quaternions import (
    Quaternion,
    from_rotation_vector,
    inner,
    normalized,
    product,
    to_body,
)
from models.mechanics.vectors import Vec3, add, add_scaled, cross, dot, norm, scale, subtract
from models.spacecraft.attitude.body import Body
from models.spacecraft.attitude.command import (
    Command,
    CommandedFrame,
    aim,
    command_through,
    nearest,
)
from models.spacecraft.attitude.control import control_steps
from models.spacecraft.attitude.pacing import (
    POINTING_TIME_S,
    ROLL_TIME_S,
    feasible_change,
    feasible_rate,
    pointing_error,
    roll_error,
    sparing_rate,
)
from models.spacecraft.attitude.record import Attitude
from models.spacecraft.design import Model
from models.spacecraft.interval import END, MIDDLE, START, Interval, Point
from models.spacecraft.navigation import Navigation, OrbitRate, known_attitude

_COS_HALF_LOST = 0.996
"""A paced frame that gets 10 degrees away from the body starts again from the body."""
_MOSTLY_ACROSS = 0.7
"""A direction with more than this along the orbit's normal is there to turn the plane."""
_SLOW = 0.75
"""Wheels that steer at less than this share of the orbit's rate take most of a revolution
to change sides. Empirical."""


@kernel
def _align_at_departure(attitude: Attitude, interval: Interval, direction: Vec3) -> None:
    wanted = (interval.start_s == 0.0) & (attitude.frame.starts_aligned > 0.0)
    if anywhere(wanted):
        body, aligned = attitude.now.body, normalized(aim((1.0, 0.0, 0.0, 0.0), direction))
        attitude.now.body = Body(where(wanted, aligned, body.attitude), body.rate, body.momentum)


@kernel
def _follow_directions(frame: CommandedFrame, interval: Interval) -> Command:
    previous = where(interval.start_s == 0.0, (1.0, 0.0, 0.0, 0.0), frame.final_attitude)
    start = nearest(previous, aim(previous, interval.points[START].direction))
    middle = nearest(start, aim(previous, interval.points[MIDDLE].direction))
    end = nearest(middle, aim(previous, interval.points[END].direction))
    frame.final_attitude = end
    return command_through(start, middle, end, interval.per_second)


@kernel
def _wanted_rate(interval: Interval, frame: Quaternion, rate: Vec3, base_rate: Vec3) -> Vec3:
    """The rate to reach by the end of the interval, were the wheels without limit."""
    start, middle = interval.points[START].direction, interval.points[MIDDLE].direction
    early = scale(2.0 * interval.per_second, cross(start, middle))
    late = scale(2.0 * interval.per_second, cross(middle, interval.points[END].direction))
    start_rate = to_body(frame, add_scaled(early, 0.5, subtract(early, late)))
    end_frame = product(frame, from_rotation_vector(scale(interval.length_s, rate)))
    end_rate = to_body(end_frame, add_scaled(late, 0.5, subtract(late, early)))
    error = pointing_error(to_body(frame, start))
    error = add_scaled(error, 0.5 * interval.length_s, subtract(start_rate, rate))
    _, pitch, yaw = add_scaled(end_rate, 1.0 / maximum(interval.length_s, POINTING_TIME_S), error)
    return base_rate[0], pitch, yaw


@routine
def _rate_in_shadow(
    attitude: Attitude,
    model: Model,
    point: Point,
    orbit: OrbitRate,
    frame: Quaternion,
    base_rate: Vec3,
    wanted: Vec3,
) -> Vec3:
    """Slow wheels use a shadow to turn to the side of the plane that will be wanted in sunlight.

    Thrust that turns the plane changes sides every half revolution, and slow wheels stay on one.
    If that side is wanted only in shadow, where the engine is off, the plane never turns.
    """
    across = dot(point.direction, orbit.normal)
    is_idle = (point.shadow_margin < 0.0) & (abs(across) > _MOSTLY_ACROSS)
    if not anywhere(is_idle):
        return wanted
    error = pointing_error(to_body(frame, add_scaled(point.direction, -2.0 * across, orbit.normal)))
    wheels, count, inertia = attitude.wheels, model.wheel_count, attitude.controller.inertia
    momentum, asked = attitude.now.body.momentum, scale(1.0 / POINTING_TIME_S, error)
    rate = feasible_rate(wheels, count, inertia, momentum, base_rate, add(base_rate, asked))
    brisk = add_scaled(base_rate, 2.0 * orbit.rate / (norm(asked) + 1e-300), asked)
    fastest = subtract(feasible_rate(wheels, count, inertia, momentum, base_rate, brisk), base_rate)
    return where(is_idle & (norm(fastest) < _SLOW * orbit.rate), rate, wanted)


@kernel
def _pursue_directions(
    attitude: Attitude,
    interval: Interval,
    model: Model,
    known: Quaternion,
    orbit: OrbitRate,
) -> Command:
    frame, wheels, body = attitude.frame, attitude.wheels, attitude.now.body
    is_lost = abs(inner(frame.final_attitude, known)) < _COS_HALF_LOST
    restart = is_lost | (frame.must_latch > 0.0)
    start = where(restart, known, frame.final_attitude)
    rate = where(restart, body.rate, frame.final_rate)
    frame.must_latch = where(restart, 1.0, 0.0)

    step_s, inertia, count = interval.length_s, attitude.controller.inertia, model.wheel_count
    normal = to_body(start, orbit.normal)
    roll = roll_error(wheels.pitch_axis, normal) * (1.0 / ROLL_TIME_S)
    base_rate = add_scaled((roll, 0.0 * roll, 0.0 * roll), orbit.rate, normal)
    wanted = _wanted_rate(interval, start, rate, base_rate)
    wanted = feasible_rate(wheels, count, inertia, body.momentum, base_rate, wanted)
    if model.on.sparing_slews:
        cos_error = to_body(start, interval.points[START].direction)[0]
        wanted = sparing_rate(base_rate, wanted, orbit.rate, cos_error)
        if model.on.eclipses:
            wanted = _rate_in_shadow(
                attitude, model, interval.points[START], orbit, start, base_rate, wanted
            )
    change = feasible_change(wheels, count, inertia, subtract(wanted, rate), step_s)
    middle = product(
        start, from_rotation_vector(scale(0.5 * step_s, add_scaled(rate, 0.25, change)))
    )
    end = product(middle, from_rotation_vector(scale(0.5 * step_s, add_scaled(rate, 0.75, change))))
    frame.final_attitude, frame.final_rate = normalized(end), add(rate, change)
    return command_through(start, middle, end, interval.per_second)


@kernel
def plan_attitude(
    attitude: Attitude,
    navigation: Navigation,
    interval: Interval,
    model: Model,
    orbit: OrbitRate,
    is_operating: Real,
) -> Real:
    """Command the interval. Returns the cosine of the pointing error that is known at its start."""
    frame = attitude.frame
    attitude.steps = control_steps(attitude.controller, interval.length_s)
    attitude.step_s = interval.length_s / attitude.steps
    _align_at_departure(attitude, interval, interval.points[START].direction)
    known = known_attitude(navigation, model, attitude.now.body.attitude)
    if model.on.pacing:
        command = _pursue_directions(attitude, interval, model, known, orbit)
    else:
        command = _follow_directions(frame, interval)
    frame.command = command
    frame.sign = where(frame.must_latch > 0.0, sign(inner(command.start, known)), frame.sign)
    frame.must_latch = where((is_operating > 0.0) & (interval.length_s > 0.0), 0.0, 1.0)
    return to_body(known, interval.points[START].direction)[0]
