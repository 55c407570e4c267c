"""From the predicted thrust directions to the commanded frame of an interval."""

from models.attitude.body import Body
from models.attitude.command import Command, aim, command_through, nearest
from models.attitude.pacing import (
    POINTING_TIME_S,
    ROLL_TIME_S,
    feasible_change,
    feasible_rate,
    pointing_error,
    roll_error,
)
from models.attitude.quaternions import (
    Quaternion,
    from_rotation_vector,
    inner,
    normalized,
    product,
    to_body,
)
from models.compile import kernel, routine
from models.constants import TU_S
from models.flight.navigation import known_attitude
from models.flight.orbit_step import END, MIDDLE, START
from models.flight.record import Flight, Model
from models.simd.maths import anywhere, maximum, sign, where
from models.vectors import Vec3, add, add_scaled, cross, scale, subtract

_COS_HALF_LOST = 0.996
"""A paced frame that gets 10 degrees away from the body starts again from the body."""


@kernel
def _align_at_departure(flight: Flight) -> None:
    wanted = (flight.interval.start_s == 0.0) & (flight.craft.starts_aligned > 0.0)
    if anywhere(wanted):
        body = flight.now.body
        aligned = aim((1.0, 0.0, 0.0, 0.0), flight.now.nodes[START].direction)
        flight.now.body = Body(where(wanted, aligned, body.attitude), body.rate, body.momentum)


@routine
def _follow_directions(flight: Flight) -> Command:
    interval, nodes = flight.interval, flight.now.nodes
    previous = where(interval.start_s == 0.0, (1.0, 0.0, 0.0, 0.0), interval.final_attitude)
    start = nearest(previous, aim(previous, nodes[START].direction))
    middle = nearest(start, aim(previous, nodes[MIDDLE].direction))
    end = nearest(middle, aim(previous, nodes[END].direction))
    interval.final_attitude = end
    return command_through(start, middle, end, interval.per_second)


@kernel
def _wanted_rate(flight: Flight, frame: Quaternion, rate: Vec3, base_rate: Vec3) -> Vec3:
    """The rate to reach by the end of the interval, were the wheels without limit."""
    interval, now = flight.interval, flight.now
    start, middle = now.nodes[START].direction, now.nodes[MIDDLE].direction
    early = scale(2.0 * interval.per_second, cross(start, middle))
    late = scale(2.0 * interval.per_second, cross(middle, now.nodes[END].direction))
    start_rate = to_body(frame, add_scaled(early, 0.5, subtract(early, late)))
    end_frame = product(frame, from_rotation_vector(scale(interval.length_s, rate)))
    end_rate = to_body(end_frame, add_scaled(late, 0.5, subtract(late, early)))
    error = pointing_error(to_body(frame, start))
    error = add_scaled(error, 0.5 * interval.length_s, subtract(start_rate, rate))
    _, pitch, yaw = add_scaled(end_rate, 1.0 / maximum(interval.length_s, POINTING_TIME_S), error)
    return base_rate[0], pitch, yaw


@routine
def _pursue_directions(flight: Flight, model: Model) -> Command:
    interval, craft, body = flight.interval, flight.craft, flight.now.body
    known = known_attitude(flight, model, body.attitude)
    is_lost = abs(inner(interval.final_attitude, known)) < _COS_HALF_LOST
    restart = is_lost | (interval.must_latch > 0.0)
    start = where(restart, known, interval.final_attitude)
    rate = where(restart, body.rate, interval.final_rate)
    interval.must_latch = where(restart, 1.0, 0.0)

    step_s, now, inertia = interval.length_s, flight.now, craft.controller.inertia
    sweep = now.at.eta * now.at.eta / (now.orbit.p * now.at.root_p * TU_S)
    normal = to_body(start, now.at.lvlh[2])
    roll = roll_error(craft.wheels.pitch_axis, normal) * (1.0 / ROLL_TIME_S)
    base_rate = add_scaled((roll, 0.0 * roll, 0.0 * roll), sweep, normal)
    wanted = _wanted_rate(flight, start, rate, base_rate)
    count = model.wheel_count
    wanted = feasible_rate(craft.wheels, count, inertia, body.momentum, base_rate, wanted)
    change = feasible_change(craft.wheels, count, inertia, subtract(wanted, rate), step_s)
    middle = product(
        start, from_rotation_vector(scale(0.5 * step_s, add_scaled(rate, 0.25, change)))
    )
    end = product(middle, from_rotation_vector(scale(0.5 * step_s, add_scaled(rate, 0.75, change))))
    interval.final_attitude, interval.final_rate = normalized(end), add(rate, change)

    is_pointed = to_body(known, flight.now.nodes[START].direction)[0] > craft.cos_cutoff
    interval.max_throttle = where(is_pointed, interval.max_throttle, 0.0)
    return command_through(start, middle, end, interval.per_second)


@routine
def plan_attitude(flight: Flight, model: Model) -> None:
    interval = flight.interval
    _align_at_departure(flight)
    command = _pursue_directions(flight, model) if model.pacing else _follow_directions(flight)
    interval.command = command
    known = known_attitude(flight, model, flight.now.body.attitude)
    interval.sign = where(
        interval.must_latch > 0.0, sign(inner(command.start, known)), interval.sign
    )
    is_under_way = (flight.schedule.is_operating > 0.0) & (interval.length_s > 0.0)
    interval.must_latch = where(is_under_way, 0.0, 1.0)
