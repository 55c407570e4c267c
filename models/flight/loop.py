"""One guidance interval of the closed loop, in every lane at once."""

import math

from models.attitude.command import commanded_attitude
from models.attitude.quaternions import normalized, turn_between
from models.compile import kernel, routine
from models.elements import Equinoctial
from models.flight.attitude_step import advance_attitude
from models.flight.command_step import plan_attitude
from models.flight.mean_elements import follow_revolution
from models.flight.monitor import monitor
from models.flight.navigation import blend_errors, known_attitude
from models.flight.orbit_step import END, START, advance_orbit, delivered_throttle
from models.flight.record import Flight, Model
from models.simd.maths import Real, where
from models.simd.records import copy
from models.vectors import scale


@kernel
def plan(flight: Flight, model: Model) -> None:
    """Steps 1 to 4: predict the thrust direction, and command the attitude that gives it."""
    interval = flight.interval
    if model.navigation_error:
        blend_errors(flight.navigation, interval.start_s)
    if model.wheel_count > 0:
        advance_orbit(flight, model, interval.length_s, True)
        interval.end_position = flight.now.nodes[END].position
        plan_attitude(flight, model)


@kernel
def act(flight: Flight, model: Model, end_s: Real) -> None:
    """Steps 5, 6 and A to C: turn the body, and fly the orbit under the thrust that results."""
    now, interval = flight.now, flight.interval
    if model.wheel_count > 0:
        advance_attitude(flight, model, interval.control_steps, False)
    advance_orbit(flight, model, interval.length_s, model.wheel_count == 0)

    p, l, m, n, s, q = now.orbit
    has_gone_round = q > math.pi
    now.orbit = Equinoctial(p, l, m, n, s, where(has_gone_round, q - 2.0 * math.pi, q))
    if model.mean_elements:
        follow_revolution(flight, has_gone_round)
    monitor(flight, model, end_s)
    copy(now.nodes[END], now.nodes[START])
    interval.start_s = end_s


@routine
def look_ahead(flight: Flight, model: Model, ahead_s: Real) -> None:
    """Fill in the sample for a time within the planned interval, and leave the flight as it was."""
    now, interval, sample = flight.now, flight.interval, flight.sample
    copy(now, flight.saved)
    advance_orbit(flight, model, ahead_s, True)
    node = now.nodes[END]
    axis = node.direction
    if model.wheel_count > 0:
        fraction = ahead_s * interval.per_second
        # The nudge keeps rounding from placing the start of a control step in the one before.
        advance_attitude(flight, model, fraction * interval.control_steps * (1.0 + 1e-14), True)
        advance_orbit(flight, model, ahead_s, False)
        axis = node.thrust_axis
        sample.attitude, sample.rate = now.body.attitude, now.body.rate
        known = known_attitude(flight, model, now.body.attitude)
        sample.error = normalized(
            turn_between(commanded_attitude(interval.command, fraction), known)
        )
        for index in range(model.wheel_count):
            sample.wheel_speeds[index] = now.wheel_speeds[index]
    sample.orbit, sample.burn_s, sample.shadow_margin = now.orbit, now.burn_s, node.shadow_margin
    sample.commanded_throttle = scale(node.throttle, node.direction)
    sample.actual_throttle = scale(delivered_throttle(flight, model, node, node.throttle), axis)
    copy(flight.saved, now)
