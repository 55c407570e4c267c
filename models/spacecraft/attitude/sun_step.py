"""The commanded rates that point the solar array, within what the wheels can give."""

from typing import NamedTuple

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, where
from models.mechanics.quaternions import Quaternion, from_rotation_vector, to_body
from models.mechanics.vectors import Vec3, add, add_scaled, dot, norm, scale, subtract
from models.spacecraft.attitude.gimbal import in_thrust_axes, known_thrust_axis
from models.spacecraft.attitude.pacing import feasible_change, feasible_rate, room_to_turn
from models.spacecraft.attitude.record import Attitude
from models.spacecraft.attitude.sun_pointing import sun_hold, sun_roll
from models.spacecraft.design import Model
from models.spacecraft.interval import START, Interval


class Duties(NamedTuple):
    """What the other subsystems ask of the attitude over an interval."""

    has_control: Real
    is_idle: Real
    """1 while the engine is not wanted, so that only the array needs pointing. Else 0. It is no
    `Truth`, since with one lane and AVX-512, LLVM fails on a mask within a tuple of arguments."""
    array_axis: Vec3


@kernel
def rate_with_sun_roll(
    attitude: Attitude,
    interval: Interval,
    model: Model,
    duties: Duties,
    sun: Vec3,
    rate: Vec3,
    turning: Vec3,
) -> Vec3:
    """`turning`, with the roll that the array needs in place of its own. The body turns at `rate`.

    All the vectors are in body axes.
    """
    gimbal, inertia = attitude.gimbal, attitude.controller.inertia
    axis, sun = in_thrust_axes(gimbal, model, duties.array_axis), in_thrust_axes(gimbal, model, sun)
    wheels, count, momentum = attitude.wheels, model.wheel_count, attitude.now.body.momentum
    along = known_thrust_axis(gimbal, model)
    across = add_scaled(turning, -dot(turning, along), along)
    speed, still = norm(across), scale(0.0, across)
    fastest = room_to_turn(wheels, count, inertia, still, scale(speed, wheels.pitch_axis), along)
    slowness, rate = speed / (fastest + 1e-12), in_thrust_axes(gimbal, model, rate)
    roll = scale(sun_roll(axis, sun, rate, slowness, interval.length_s), along)
    return add_scaled(across, room_to_turn(wheels, count, inertia, momentum, across, roll), roll)


@routine
def idle_rate(
    attitude: Attitude, interval: Interval, model: Model, duties: Duties, frame: Quaternion
) -> Vec3:
    sun, momentum = to_body(frame, interval.points[START].sun), attitude.now.body.momentum
    wanted = sun_hold(duties.array_axis, sun, interval.length_s)
    inertia, still = attitude.controller.inertia, scale(0.0, wanted)
    return feasible_rate(attitude.wheels, model.wheel_count, inertia, momentum, still, wanted)


@routine
def turn_for_array(
    attitude: Attitude, interval: Interval, model: Model, duties: Duties
) -> Quaternion:
    """Over half an interval of the paper's command, which leaves that turn free."""
    frame, wheels, count = attitude.frame, attitude.wheels, model.wheel_count
    inertia, body, step_s = attitude.controller.inertia, attitude.now.body, interval.length_s
    sun = to_body(frame.final_attitude, interval.points[START].sun)
    along = known_thrust_axis(attitude.gimbal, model)
    rate = rate_with_sun_roll(attitude, interval, model, duties, sun, body.rate, body.rate)
    held = idle_rate(attitude, interval, model, duties, frame.final_attitude)
    rate = where(duties.is_idle > 0.0, held, scale(dot(rate, along), along))
    change = feasible_change(wheels, count, inertia, subtract(rate, frame.final_rate), step_s)
    frame.final_rate = add(frame.final_rate, change)
    return from_rotation_vector(scale(0.5 * step_s, frame.final_rate))
