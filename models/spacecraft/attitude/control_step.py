"""The inner loop over one guidance interval: steps 5, 6, A and B of the paper's loop."""

from typing import NamedTuple

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, clip, maximum, where
from models.mechanics.quaternions import (
    first_axis,
    normalized,
    to_body,
    to_inertial,
    turn_between,
    vector_part,
)
from models.mechanics.vectors import ZERO, Vec3, add, add_scaled, cross, norm, scale, subtract
from models.spacecraft.attitude.body import Body, advance_body, advance_free_body
from models.spacecraft.attitude.command import commanded_attitude
from models.spacecraft.attitude.control import tracking_torque
from models.spacecraft.attitude.gimbal import left_to_unload
from models.spacecraft.attitude.record import Attitude
from models.spacecraft.attitude.torques import gravity_gradient_torque, unloading_torque
from models.spacecraft.attitude.wheels import MOST_WHEELS, SATURATED, is_within_reach, speed_after
from models.spacecraft.design import Model
from models.spacecraft.interval import END, MIDDLE, START, Interval
from models.spacecraft.navigation import Navigation, known_attitude, known_position


class Drive(NamedTuple):
    """What the other subsystems do to the body over an interval."""

    has_control: Real
    """1 while the attitude is controlled, else 0."""
    true_thrust: Real
    """As delivered, in the unit of an `Engine`'s acceleration."""
    known_thrust: Real


@kernel
def _meet_external_torques(
    attitude: Attitude,
    navigation: Navigation,
    model: Model,
    drive: Drive,
    position: Vec3,
    flown_s: Real,
) -> Vec3:
    """Note M_c as it is, and return it as the controller models it."""
    torques, body = attitude.torques, attitude.now.body
    max_torque, excess = drive.has_control * torques.max_unloading, body.momentum
    if model.on.gimbal:
        excess = left_to_unload(attitude.gimbal, torques.thrust_axis, excess)
    unloading = unloading_torque(excess, max_torque, attitude.step_s)
    attitude.now.unloaded_momentum += flown_s * norm(unloading)
    true = add_scaled(unloading, drive.true_thrust, torques.true_lever)
    known = add_scaled(unloading, drive.known_thrust, torques.known_lever)
    if model.on.gravity_gradient:
        seen = to_body(body.attitude, position)
        true = add(true, gravity_gradient_torque(seen, attitude.inertia.matrix))
        if model.on.navigation_error:
            estimate = known_attitude(navigation, model, body.attitude)
            seen = to_body(estimate, known_position(navigation, position))
        known = add(known, gravity_gradient_torque(seen, attitude.controller.inertia))
    attitude.external_torque = true
    return known


@routine
def _turn_under_torque(attitude: Attitude, flown_s: Real) -> None:
    now, torque, inverse = attitude.now, attitude.external_torque, attitude.inertia.inverse
    now.body = advance_body(now.body, now.wheel_momentum, torque, inverse, flown_s)


@kernel
def _turn_freely(attitude: Attitude, model: Model, flown_s: Real) -> None:
    now, inverse = attitude.now, attitude.inertia.inverse
    now.body = advance_free_body(now.body, now.wheel_momentum, inverse, model.is_diagonal, flown_s)


@kernel
def _commanded_torque(
    attitude: Attitude, navigation: Navigation, model: Model, elapsed_s: Real, fraction: Real
) -> Vec3:
    now, frame = attitude.now, attitude.frame
    known = known_attitude(navigation, model, now.body.attitude)
    error = turn_between(commanded_attitude(frame.command, fraction), known)
    torque = tracking_torque(
        attitude.controller,
        model.is_diagonal,
        frame.sign,
        vector_part(error),
        now.body.rate,
        add_scaled(frame.command.rate, elapsed_s, frame.command.acceleration),
        frame.command.acceleration,
    )
    if model.on.pacing:
        # The paper's steering neglects this, which mispoints by up to a hundredth of a degree.
        torque = add(torque, cross(now.body.rate, now.wheel_momentum))
    return torque


@routine
def _spin_at_limits(attitude: Attitude, model: Model, torque: Vec3, share: Real) -> Vec3:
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
    is_saturated = fastest >= SATURATED * wheels.max_speed
    now.saturated_s += where(is_saturated, share * attitude.step_s, 0.0)
    return scale(-1.0 / attitude.step_s, impulse)


@kernel
def _spin_freely(attitude: Attitude, model: Model, torque: Vec3, time_s: Real) -> None:
    now, (x, y, z), fastest = attitude.now, scale(time_s, torque), 0.0
    now.wheel_momentum = add_scaled(now.wheel_momentum, -time_s, torque)
    for index in range(MOST_WHEELS):  # A fixed bound lets the compiler unroll it.
        if index == model.wheel_count:
            break
        steering = attitude.wheels.each[index].steering
        speed = now.wheel_speeds[index] + steering[0] * x + steering[1] * y + steering[2] * z
        now.wheel_speeds[index] = speed
        fastest = maximum(fastest, abs(speed))
    now.fastest_wheel_speed = fastest
    now.peak_wheel_speed = maximum(now.peak_wheel_speed, fastest)


@kernel
def _spin_wheels(attitude: Attitude, model: Model, torque: Vec3, share: Real) -> Vec3:
    """Run them for a share of a control step. Returns the torque that they give, -W dω_s/dt.

    Within their limits they give exactly the torque that is commanded. That is nearly always, and
    the body then need not wait for the sum over the wheels.
    """
    step_s = attitude.step_s
    is_free = is_within_reach(attitude.wheels, attitude.now.fastest_wheel_speed, torque, step_s)
    given, free_s = torque, share * step_s
    if anywhere(~is_free):
        limited = _spin_at_limits(attitude, model, torque, where(is_free, 0.0, share))
        given, free_s = where(is_free, torque, limited), where(is_free, free_s, 0.0)
    _spin_freely(attitude, model, torque, free_s)
    return given


@kernel
def _thrust_axis(attitude: Attitude, model: Model) -> Vec3:
    if model.on.misalignment:
        return to_inertial(attitude.now.body.attitude, attitude.torques.thrust_axis)
    return first_axis(attitude.now.body.attitude)


@kernel
def advance_attitude(
    attitude: Attitude,
    navigation: Navigation,
    interval: Interval,
    model: Model,
    drive: Drive,
    steps: Real,
    is_sampling: bool,
) -> None:
    """Fly a number of control steps, of which the last may be a part, and note the thrust axes."""
    now, shown, points = attitude.now, attitude.telemetry, interval.points
    points[START].thrust_axis = axis = _thrust_axis(attitude, model)
    index, share = 0.0, clip(steps, 0.0, 1.0)
    axis_sum = scale(share, axis)  # By the trapezoidal rule.
    any_adrift = anywhere(drive.has_control == 0.0)
    while anywhere(steps >= index if is_sampling else steps > index):
        elapsed_s, flown_s = index * attitude.step_s, share * attitude.step_s
        fraction = elapsed_s * interval.per_second
        torque = _commanded_torque(attitude, navigation, model, elapsed_s, fraction)
        if model.on.external_torque:
            start = points[START].position
            position = add_scaled(start, fraction, subtract(interval.end_position, start))
            modelled = _meet_external_torques(attitude, navigation, model, drive, position, flown_s)
            torque = subtract(torque, modelled)
        if any_adrift:
            torque = scale(drive.has_control, torque)
        if is_sampling:
            shown.commanded_torque = where(steps >= index, torque, shown.commanded_torque)
        given = _spin_wheels(attitude, model, torque, share)
        if is_sampling:
            shown.wheel_torque = where(steps >= index, given, shown.wheel_torque)
        if model.on.external_torque:
            _turn_under_torque(attitude, flown_s)
        else:
            _turn_freely(attitude, model, flown_s)
        index += 1.0
        next_share = clip(steps - index, 0.0, 1.0)
        axis = _thrust_axis(attitude, model)
        axis_sum, share = add_scaled(axis_sum, share + next_share, axis), next_share

    points[END].thrust_axis = axis
    now.body = Body(normalized(now.body.attitude), now.body.rate, now.body.momentum)
    # The middle axis is the one with which Simpson's rule gives the true mean over the interval.
    ends = add(points[START].thrust_axis, points[END].thrust_axis)
    weight = 0.75 / (steps + 1e-300)
    points[MIDDLE].thrust_axis = add_scaled(scale(-0.25, ends), weight, axis_sum)


@kernel
def sample_attitude(
    attitude: Attitude, navigation: Navigation, model: Model, fraction: Real
) -> None:
    """Finish the telemetry, after flying this fraction of the interval."""
    body, shown = attitude.now.body, attitude.telemetry
    commanded = commanded_attitude(attitude.frame.command, fraction)
    known = known_attitude(navigation, model, body.attitude)
    shown.error = normalized(turn_between(commanded, known))
    shown.actual_torque = add(shown.wheel_torque, cross(attitude.now.wheel_momentum, body.rate))
