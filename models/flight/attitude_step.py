"""The inner loop over one guidance interval: steps 5, 6, A and B of the paper's loop."""

from models.attitude.body import Body, advance_body, advance_free_body
from models.attitude.command import commanded_attitude
from models.attitude.control import tracking_torque
from models.attitude.quaternions import (
    normalized,
    to_body,
    to_inertial,
    turn_between,
    vector_part,
)
from models.attitude.torques import gravity_gradient_torque, unloading_torque
from models.attitude.wheels import speed_after
from models.compile import kernel, routine
from models.flight.navigation import known_attitude
from models.flight.orbit_step import END, MIDDLE, START, delivered_throttle
from models.flight.record import Flight, Model
from models.simd.maths import Real, anywhere, clip, maximum, where
from models.vectors import ZERO, Vec3, add, add_scaled, cross, norm, scale, subtract


@kernel
def _external_torques(
    flight: Flight, model: Model, body: Body, fraction: Real, step_s: Real
) -> tuple[Vec3, Vec3]:
    """M_c as it is, and as the controller models it."""
    craft, now = flight.craft, flight.now
    nodes = now.nodes
    max_torque = flight.schedule.is_operating * craft.max_unloading_torque
    unloading = unloading_torque(body.momentum, max_torque, flight.interval.control_step_s)
    now.unloaded_momentum += step_s * norm(unloading)
    throttle = delivered_throttle(flight, model, nodes[START], nodes[START].throttle)
    true = add_scaled(unloading, throttle, craft.true_thrust_torque)
    known = add_scaled(unloading, throttle, craft.nominal_thrust_torque)
    if model.gravity_gradient:
        start = nodes[START].position
        position = to_body(
            body.attitude,
            add_scaled(start, fraction, subtract(flight.interval.end_position, start)),
        )
        true = add(true, gravity_gradient_torque(position, craft.inertia))
        known = add(known, gravity_gradient_torque(position, craft.controller.inertia))
    return true, known


@kernel
def _spin_wheels(flight: Flight, model: Model, torque: Vec3, share: Real) -> tuple[Vec3, Real]:
    """Run the wheels for a share of a control step.

    Returns the change in their momentum over a whole one, and the speed of the fastest.
    """
    wheels, speeds = flight.craft.wheels, flight.now.wheel_speeds
    impulse, fastest = ZERO, 0.0
    for index in range(model.wheel_count):
        wheel, speed = wheels.each[index], speeds[index]
        change = speed_after(wheel, wheels, speed, torque, flight.interval.control_step_s) - speed
        speed = speed + share * change
        speeds[index] = speed
        impulse, fastest = (
            add_scaled(impulse, change, wheel.actuation),
            maximum(fastest, abs(speed)),
        )
    return impulse, fastest


@routine
def advance_attitude(flight: Flight, model: Model, steps: Real, is_sampling: bool) -> None:
    """Fly a number of control steps, of which the last may be a part, and note the thrust axes."""
    now, craft, interval, sample = flight.now, flight.craft, flight.interval, flight.sample
    body, step_s = now.body, interval.control_step_s
    start_axis = to_inertial(body.attitude, craft.thrust_axis)
    axis, axis_integral = start_axis, ZERO
    index = 0.0
    while anywhere(steps >= index if is_sampling else steps > index):
        share = clip(steps - index, 0.0, 1.0)
        command, elapsed_s = interval.command, index * step_s
        fraction = elapsed_s * interval.per_second
        known = known_attitude(flight, model, body.attitude)
        error = turn_between(commanded_attitude(command, fraction), known)
        torque = tracking_torque(
            craft.controller,
            scale(interval.sign, vector_part(error)),
            body.rate,
            add_scaled(command.rate, elapsed_s, command.acceleration),
            command.acceleration,
        )
        if model.pacing:
            # The paper's steering neglects this, which mispoints by up to a hundredth of a degree.
            torque = add(torque, cross(body.rate, now.wheel_momentum))
        external = ZERO
        if model.external_torque:
            external, modelled = _external_torques(flight, model, body, fraction, share * step_s)
            torque = subtract(torque, modelled)
        torque = scale(flight.schedule.is_operating, torque)

        impulse, fastest = _spin_wheels(flight, model, torque, share)
        now.wheel_momentum = add_scaled(now.wheel_momentum, share, impulse)
        now.peak_wheel_speed = maximum(now.peak_wheel_speed, fastest)
        is_saturated = fastest >= craft.wheels.max_speed * (1.0 - 1e-12)
        now.saturated_s += where(is_saturated, share * step_s, 0.0)
        stored, flown_s = now.wheel_momentum, share * step_s
        if model.external_torque:
            body = advance_body(body, stored, external, craft.inverse_inertia, flown_s)
        else:
            body = advance_free_body(body, stored, craft.inverse_inertia, flown_s)

        previous_axis, axis = axis, to_inertial(body.attitude, craft.thrust_axis)
        axis_integral = add_scaled(axis_integral, share, add(previous_axis, axis))
        if is_sampling:
            actual = add_scaled(cross(now.wheel_momentum, body.rate), -1.0 / step_s, impulse)
            sample.commanded_torque = where(steps >= index, torque, sample.commanded_torque)
            sample.actual_torque = where(steps >= index, actual, sample.actual_torque)
        index += 1.0

    now.body = Body(normalized(body.attitude), body.rate, body.momentum)
    # The middle axis is the one with which Simpson's rule gives the true mean over the interval.
    middle_axis = add_scaled(
        scale(-0.25, add(start_axis, axis)), 0.75 / (steps + 1e-300), axis_integral
    )
    now.nodes[START].thrust_axis = start_axis
    now.nodes[MIDDLE].thrust_axis = middle_axis
    now.nodes[END].thrust_axis = axis
