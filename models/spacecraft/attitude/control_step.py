"""The inner loop over one guidance interval: steps 5, 6, A and B of the paper's loop."""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, anywhere, clip, maximum, where
from models.design import Model
from models.quaternions import (
    normalized,
    to_body,
    to_inertial,
    turn_between,
    vector_part,
)
from models.spacecraft.attitude.body import Body, advance_body, advance_free_body
from models.spacecraft.attitude.command import commanded_attitude
from models.spacecraft.attitude.control import tracking_torque
from models.spacecraft.attitude.record import Attitude, AttitudeSample
from models.spacecraft.attitude.torques import gravity_gradient_torque, unloading_torque
from models.spacecraft.attitude.wheels import MOST_WHEELS, is_within_reach, speed_after
from models.spacecraft.interval import END, MIDDLE, START, Interval, Nodes
from models.spacecraft.navigation import Navigation, known_attitude
from models.vectors import ZERO, Vec3, add, add_scaled, cross, norm, scale, subtract


class Drive(NamedTuple):
    """What the other subsystems do to the body over an interval."""

    is_operating: Real
    true_thrust: Real
    """As delivered, in the unit of an `Engine`'s acceleration."""
    known_thrust: Real


@kernel
def _external_torques(
    attitude: Attitude, model: Model, drive: Drive, body: Body, position: Vec3, flown_s: Real
) -> tuple[Vec3, Vec3]:
    """M_c as it is, and as the controller models it."""
    torques = attitude.torques
    max_torque = drive.is_operating * torques.max_unloading
    unloading = unloading_torque(body.momentum, max_torque, attitude.step_s)
    attitude.now.unloaded_momentum += flown_s * norm(unloading)
    true = add_scaled(unloading, drive.true_thrust, torques.true_lever)
    known = add_scaled(unloading, drive.known_thrust, torques.known_lever)
    if model.on.gravity_gradient:
        position = to_body(body.attitude, position)
        true = add(true, gravity_gradient_torque(position, attitude.inertia.matrix))
        known = add(known, gravity_gradient_torque(position, attitude.controller.inertia))
    return true, known


@kernel
def _spin_within_limits(attitude: Attitude, model: Model, torque: Vec3, share: Real) -> Vec3:
    wheels, now = attitude.wheels, attitude.now
    impulse, fastest = ZERO, 0.0
    for index in range(model.wheel_count):
        wheel, speed = wheels.each[index], now.wheel_speeds[index]
        change = speed_after(wheel, wheels, speed, torque, attitude.step_s) - speed
        speed = speed + share * change
        now.wheel_speeds[index] = speed
        impulse = add_scaled(impulse, change, wheel.actuation)
        fastest = maximum(fastest, abs(speed))
    now.wheel_momentum = add_scaled(now.wheel_momentum, share, impulse)
    is_saturated = fastest >= wheels.max_speed * (1.0 - 1e-12)
    now.saturated_s += where(is_saturated, share * attitude.step_s, 0.0)
    return scale(-1.0 / attitude.step_s, impulse)


@kernel
def _spin_freely(attitude: Attitude, model: Model, torque: Vec3, time_s: Real) -> None:
    now, impulse, fastest = attitude.now, scale(time_s, torque), 0.0
    now.wheel_momentum = add_scaled(now.wheel_momentum, -time_s, torque)
    for index in range(MOST_WHEELS):
        if index == model.wheel_count:
            break
        x, y, z = attitude.wheels.each[index].steering
        speed = now.wheel_speeds[index] + x * impulse[0] + y * impulse[1] + z * impulse[2]
        now.wheel_speeds[index] = speed
        fastest = maximum(fastest, abs(speed))
    now.fastest_wheel_speed = fastest
    now.peak_wheel_speed = maximum(now.peak_wheel_speed, fastest)


@kernel
def _spin_wheels(attitude: Attitude, model: Model, torque: Vec3, share: Real) -> Vec3:
    step_s = attitude.step_s
    is_free = is_within_reach(attitude.wheels, attitude.now.fastest_wheel_speed, torque, step_s)
    given, free_s = torque, share * step_s
    if anywhere(~is_free):
        limited = _spin_within_limits(attitude, model, torque, where(is_free, 0.0, share))
        given, free_s = where(is_free, torque, limited), where(is_free, free_s, 0.0)
    _spin_freely(attitude, model, torque, free_s)
    return given


@kernel
def advance_attitude(
    attitude: Attitude,
    navigation: Navigation,
    interval: Interval,
    nodes: Nodes,
    model: Model,
    drive: Drive,
    steps: Real,
    is_sampling: bool,
) -> None:
    """Fly a number of control steps, of which the last may be a part, and note the thrust axes."""
    now, frame = attitude.now, attitude.frame
    body, step_s = now.body, attitude.step_s
    start_axis = to_inertial(body.attitude, attitude.torques.thrust_axis)
    axis, axis_integral = start_axis, ZERO
    index, previous_share = 0.0, 0.0
    while anywhere(steps >= index if is_sampling else steps > index):
        share = clip(steps - index, 0.0, 1.0)
        axis = to_inertial(body.attitude, attitude.torques.thrust_axis)
        axis_integral = add_scaled(axis_integral, previous_share + share, axis)
        command, elapsed_s = frame.command, index * step_s
        fraction = elapsed_s * interval.per_second
        known = known_attitude(navigation, model, body.attitude)
        error = turn_between(commanded_attitude(command, fraction), known)
        torque = tracking_torque(
            attitude.controller,
            frame.sign,
            vector_part(error),
            body.rate,
            add_scaled(command.rate, elapsed_s, command.acceleration),
            command.acceleration,
        )
        if model.on.pacing:
            # The paper's steering neglects this, which mispoints by up to a hundredth of a degree.
            torque = add(torque, cross(body.rate, now.wheel_momentum))
        external = ZERO
        if model.on.external_torque:
            start = nodes[START].position
            position = add_scaled(start, fraction, subtract(interval.end_position, start))
            external, modelled = _external_torques(
                attitude, model, drive, body, position, share * step_s
            )
            torque = subtract(torque, modelled)
        torque = scale(drive.is_operating, torque)

        given = _spin_wheels(attitude, model, torque, share)
        if is_sampling:
            attitude.commanded_torque = where(steps >= index, torque, attitude.commanded_torque)
            attitude.given_torque = where(steps >= index, given, attitude.given_torque)
        stored, flown_s = now.wheel_momentum, share * step_s
        if model.on.external_torque:
            body = advance_body(body, stored, external, attitude.inertia.inverse, flown_s)
        else:
            body = advance_free_body(body, stored, attitude.inertia.inverse, flown_s)

        previous_share = share
        index += 1.0

    axis = to_inertial(body.attitude, attitude.torques.thrust_axis)
    axis_integral = add_scaled(axis_integral, previous_share, axis)
    now.body = Body(normalized(body.attitude), body.rate, body.momentum)
    # The middle axis is the one with which Simpson's rule gives the true mean over the interval.
    middle_axis = add_scaled(
        scale(-0.25, add(start_axis, axis)), 0.75 / (steps + 1e-300), axis_integral
    )
    nodes[START].thrust_axis = start_axis
    nodes[MIDDLE].thrust_axis = middle_axis
    nodes[END].thrust_axis = axis


@kernel
def sample_attitude(
    attitude: Attitude, navigation: Navigation, model: Model, fraction: Real, sample: AttitudeSample
) -> None:
    """After flying this fraction of the interval."""
    body = attitude.now.body
    commanded = commanded_attitude(attitude.frame.command, fraction)
    sample.attitude, sample.rate = body.attitude, body.rate
    sample.error = normalized(
        turn_between(commanded, known_attitude(navigation, model, body.attitude))
    )
    sample.commanded_torque = attitude.commanded_torque
    sample.actual_torque = add(attitude.given_torque, cross(attitude.now.wheel_momentum, body.rate))
    for index in range(model.wheel_count):
        sample.wheel_speeds[index] = attitude.now.wheel_speeds[index]
