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
from models.spacecraft.attitude.gimbal import (
    body_frame,
    in_body_axes,
    in_thrust_axes,
    thrust_frame,
)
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
from models.spacecraft.attitude.sun_pointing import roll_to_sun
from models.spacecraft.attitude.sun_step import (
    Duties,
    idle_rate,
    rate_with_sun_roll,
    turn_for_array,
)
from models.spacecraft.design import Model
from models.spacecraft.interval import END, MIDDLE, START, Interval, Point, State
from models.spacecraft.navigation import Navigation, OrbitRate, known_attitude, known_orbit_rate

_COS_HALF_LOST = 0.996
"""A paced frame that gets 10 degrees away from the body starts again from the body."""
_MOSTLY_ACROSS = 0.7
"""A direction with more than this along the orbit's normal is there to turn the plane."""
_SLOW = 0.75
"""Wheels that steer at less than this share of the orbit's rate take most of a revolution
to change sides. Empirical."""


@kernel
def _aimed(attitude: Attitude, model: Model, frame: Quaternion, direction: Vec3) -> Quaternion:
    """The body's attitude near `frame` that lays the thrust along a direction. Not normalised."""
    gimbal = attitude.gimbal
    return body_frame(gimbal, model, aim(thrust_frame(gimbal, model, frame), direction))


@routine
def _start_command(attitude: Attitude, interval: Interval, model: Model, duties: Duties) -> None:
    """At departure, where a body that starts aligned is also put onto that command."""
    frame, gimbal, start = attitude.frame, attitude.gimbal, interval.points[START]
    body, is_first = attitude.now.body, interval.start_s == 0.0
    one, zero = 1.0 + 0.0 * interval.start_s, 0.0 * interval.start_s
    aligned = normalized(aim((one, zero, zero, zero), start.direction))
    if model.on.sun_pointing:
        axis = in_thrust_axes(gimbal, model, duties.array_axis)
        aligned = product(aligned, roll_to_sun(axis, to_body(aligned, start.sun)))
    aligned = body_frame(gimbal, model, aligned)
    frame.final_attitude = where(is_first, aligned, frame.final_attitude)
    aligned = where(is_first & (frame.starts_aligned > 0.0), aligned, body.attitude)
    attitude.now.body = Body(aligned, body.rate, body.momentum)


@routine
def _follow_with_hardware(
    attitude: Attitude, interval: Interval, model: Model, duties: Duties
) -> Command:
    """The paper's command, for a body that has an array to point or a thrust that tilts."""
    frame, points = attitude.frame, interval.points
    first = second = third = frame.final_attitude
    if model.on.sun_pointing:
        turn = turn_for_array(attitude, interval, model, duties)
        second = product(first, turn)
        third = product(second, turn)
    steers = 1.0 - duties.is_idle
    start = nearest(first, _aimed(attitude, model, first, scale(steers, points[START].direction)))
    middle = _aimed(attitude, model, second, scale(steers, points[MIDDLE].direction))
    middle = nearest(start, middle)
    end = nearest(middle, _aimed(attitude, model, third, scale(steers, points[END].direction)))
    frame.final_attitude = end
    return command_through(start, middle, end, interval.per_second)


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


@routine
def _pursue_directions(
    attitude: Attitude,
    interval: Interval,
    model: Model,
    known: Quaternion,
    orbit: OrbitRate,
    duties: Duties,
) -> Command:
    frame, wheels, body = attitude.frame, attitude.wheels, attitude.now.body
    gimbal, point = attitude.gimbal, interval.points[START]
    is_lost = abs(inner(frame.final_attitude, known)) < _COS_HALF_LOST
    restart = is_lost | (frame.must_latch > 0.0)
    start = where(restart, known, frame.final_attitude)
    rate = where(restart, body.rate, frame.final_rate)
    frame.must_latch = where(restart, 1.0, 0.0)

    step_s, inertia, count = interval.length_s, attitude.controller.inertia, model.wheel_count
    normal = to_body(start, orbit.normal)
    roll = roll_error(wheels.pitch_axis, normal) * (1.0 / ROLL_TIME_S)
    base_rate = add_scaled((roll, 0.0 * roll, 0.0 * roll), orbit.rate, normal)
    if model.on.sun_pointing:
        sun = to_body(start, point.sun)
        base_rate = rate_with_sun_roll(attitude, interval, model, duties, sun, rate, base_rate)
    aimed = thrust_frame(gimbal, model, start)
    wanted = _wanted_rate(
        interval,
        aimed,
        in_thrust_axes(gimbal, model, rate),
        in_thrust_axes(gimbal, model, base_rate),
    )
    wanted = in_body_axes(gimbal, model, wanted)
    wanted = feasible_rate(wheels, count, inertia, body.momentum, base_rate, wanted)
    if model.on.sparing_slews:
        cos_error = to_body(aimed, point.direction)[0]
        wanted = sparing_rate(base_rate, wanted, orbit.rate, cos_error)
        if model.on.eclipses:
            wanted = _rate_in_shadow(attitude, model, point, orbit, start, base_rate, wanted)
    if anywhere(duties.is_idle > 0.0):
        held = idle_rate(attitude, interval, model, duties, start)
        wanted = where(duties.is_idle > 0.0, held, wanted)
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
    now: State,
    duties: Duties,
) -> Real:
    """Command the interval. Returns the cosine of the pointing error that is known at its start."""
    frame = attitude.frame
    attitude.steps = control_steps(attitude.controller, interval.length_s)
    attitude.step_s = interval.length_s / attitude.steps
    if anywhere(interval.start_s == 0.0):
        _start_command(attitude, interval, model, duties)
    known = known_attitude(navigation, model, attitude.now.body.attitude)
    if model.on.pacing:
        orbit = known_orbit_rate(navigation, model, now.orbit, now.at)
        command = _pursue_directions(attitude, interval, model, known, orbit, duties)
    elif model.on.sun_pointing or model.on.gimbal:
        command = _follow_with_hardware(attitude, interval, model, duties)
    else:
        command = _follow_directions(frame, interval)
    frame.command = command
    if anywhere(frame.must_latch > 0.0):
        frame.sign = where(frame.must_latch > 0.0, sign(inner(command.start, known)), frame.sign)
    frame.must_latch = where((duties.has_control > 0.0) & (interval.length_s > 0.0), 0.0, 1.0)
    return to_body(thrust_frame(attitude.gimbal, model, known), interval.points[START].direction)[0]
