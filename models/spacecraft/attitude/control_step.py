"""The inner loop over one guidance interval: steps 5, 6, A and B of the paper's loop."""

from typing import NamedTuple

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, clip, where
from models.mechanics.quaternions import (
    first_axis,
    normalized,
    to_body,
    to_inertial,
    turn_between,
    vector_part,
)
from models.mechanics.vectors import Vec3, add, add_scaled, cross, norm, scale, subtract
from models.spacecraft.attitude.body import Body, advance_body, advance_free_body
from models.spacecraft.attitude.command import commanded_attitude
from models.spacecraft.attitude.control import tracking_torque
from models.spacecraft.attitude.record import Attitude, AttitudeSample
from models.spacecraft.attitude.torques import gravity_gradient_torque, unloading_torque
from models.spacecraft.attitude.wheel_step import spin_wheels
from models.spacecraft.design import Model
from models.spacecraft.interval import END, MIDDLE, START, Interval, Nodes
from models.spacecraft.navigation import Navigation, known_attitude


class Drive(NamedTuple):
    """What the other subsystems do to the body over an interval."""

    is_operating: Real
    true_thrust: Real
    """As delivered, in the unit of an `Engine`'s acceleration."""
    known_thrust: Real


@kernel
def _meet_external_torques(
    attitude: Attitude, model: Model, drive: Drive, position: Vec3, flown_s: Real
) -> Vec3:
    """Note M_c as it is, and return it as the controller models it."""
    torques, body = attitude.torques, attitude.now.body
    max_torque = drive.is_operating * torques.max_unloading
    unloading = unloading_torque(body.momentum, max_torque, attitude.step_s)
    attitude.now.unloaded_momentum += flown_s * norm(unloading)
    true = add_scaled(unloading, drive.true_thrust, torques.true_lever)
    known = add_scaled(unloading, drive.known_thrust, torques.known_lever)
    if model.on.gravity_gradient:
        position = to_body(body.attitude, position)
        true = add(true, gravity_gradient_torque(position, attitude.inertia.matrix))
        known = add(known, gravity_gradient_torque(position, attitude.controller.inertia))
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


@kernel
def _thrust_axis(attitude: Attitude, model: Model) -> Vec3:
    if model.on.misalignment:
        return to_inertial(attitude.now.body.attitude, attitude.torques.thrust_axis)
    return first_axis(attitude.now.body.attitude)


@kernel
def _weigh_thrust_axis(attitude: Attitude, model: Model, weight: Real) -> Vec3:
    """Add the present axis to the sum, by the trapezoidal rule, and return it."""
    axis = _thrust_axis(attitude, model)
    attitude.axis_sum = add_scaled(attitude.axis_sum, weight, axis)
    return axis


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
    now = attitude.now
    nodes[START].thrust_axis = _thrust_axis(attitude, model)
    nodes[END].thrust_axis = nodes[START].thrust_axis
    index, share = 0.0, clip(steps, 0.0, 1.0)
    attitude.axis_sum = scale(share, nodes[START].thrust_axis)
    while anywhere(steps >= index if is_sampling else steps > index):
        elapsed_s, flown_s = index * attitude.step_s, share * attitude.step_s
        fraction = elapsed_s * interval.per_second
        torque = _commanded_torque(attitude, navigation, model, elapsed_s, fraction)
        if model.on.external_torque:
            start = nodes[START].position
            position = add_scaled(start, fraction, subtract(interval.end_position, start))
            modelled = _meet_external_torques(attitude, model, drive, position, flown_s)
            torque = subtract(torque, modelled)
        torque = scale(drive.is_operating, torque)
        if is_sampling:
            attitude.commanded_torque = where(steps >= index, torque, attitude.commanded_torque)
        given = spin_wheels(attitude, model, torque, share)
        if is_sampling:
            attitude.given_torque = where(steps >= index, given, attitude.given_torque)
        if model.on.external_torque:
            _turn_under_torque(attitude, flown_s)
        else:
            _turn_freely(attitude, model, flown_s)
        index += 1.0
        next_share = clip(steps - index, 0.0, 1.0)
        nodes[END].thrust_axis = _weigh_thrust_axis(attitude, model, share + next_share)
        share = next_share

    now.body = Body(normalized(now.body.attitude), now.body.rate, now.body.momentum)
    # The middle axis is the one with which Simpson's rule gives the true mean over the interval.
    ends = add(nodes[START].thrust_axis, nodes[END].thrust_axis)
    weight = 0.75 / (steps + 1e-300)
    nodes[MIDDLE].thrust_axis = add_scaled(scale(-0.25, ends), weight, attitude.axis_sum)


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
