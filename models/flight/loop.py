"""One guidance interval of the closed loop, in every lane at once."""

import math

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, where
from models.compiler.records import copy
from models.environment.ephemeris import Ephemeris
from models.environment.track import Track
from models.flight.arrival import has_arrived
from models.flight.blackout import tally_blackout
from models.flight.companion import follow_companion, load_companion, place_companion
from models.flight.forces import load_segment, tally_shadow
from models.flight.guidance_step import show_interval, update_law
from models.flight.mean_elements import follow_revolution
from models.flight.monitor import EndConditions, judge, tally_band, tally_extremes
from models.flight.orbit_step import fly_along_axes, fly_guided
from models.flight.power_step import advance_power, share_out_power
from models.flight.record import Flight
from models.mechanics.elements import Equinoctial, moved
from models.mechanics.vectors import dot, scale
from models.spacecraft.attitude.command_step import plan_attitude
from models.spacecraft.attitude.control_step import Drive, advance_attitude, sample_attitude
from models.spacecraft.attitude.gimbal import steer_gimbal, tally_gimbal
from models.spacecraft.attitude.pointing import tally_pointing
from models.spacecraft.attitude.sun_step import Duties
from models.spacecraft.attitude.torques import after_unloading
from models.spacecraft.attitude.wheels import update_wheels
from models.spacecraft.design import Model
from models.spacecraft.interval import END, START
from models.spacecraft.modes.gate import (
    delivered_throttle,
    hold_if_mispointed,
    off_reason,
    open_gate,
    update_modes,
)
from models.spacecraft.navigation import blend_errors, draw_knots
from models.spacecraft.propulsion.engine import burn_left_s, is_empty
from models.spacecraft.propulsion.thrusters import update_thrusters
from models.spacecraft.propulsion.wear import tally_wear, update_wear

_NOTICING_S = 1.0


@routine
def handle_events(
    flight: Flight,
    model: Model,
    bodies: Ephemeris,
    moon: Ephemeris,
    track: Track,
    levels: NDArray[np.float64],
) -> None:
    """For one lane: what changes only now and then."""
    schedule, attitude, time_s = flight.schedule, flight.attitude, flight.interval.start_s
    failure_s = update_thrusters(flight.thrusters, flight.propulsion, levels, time_s)
    update_wear(flight.wear, flight.thrusters, flight.propulsion)
    change_s = update_modes(flight.modes, model, flight.thrusters, time_s)
    if model.on.meeting:  # A leg ends once it has seen a change, so that the plan can be revised.
        schedule.end_s = min(schedule.end_s, min(failure_s, change_s) + _NOTICING_S)
    event_s = min(schedule.max_time_s, schedule.end_s, failure_s, change_s)
    if model.on.rigid_body:
        event_s = min(event_s, update_wheels(attitude.wheels, attitude.failure, time_s))
    update_s = min(event_s, load_segment(flight.environment, bodies, moon, time_s))
    if model.on.companion:
        departure_et = flight.environment.departure_et
        update_s = min(update_s, load_companion(flight.companion, track, departure_et, time_s))
    if model.on.navigation_error:
        update_s = min(update_s, draw_knots(flight.navigation, time_s))
    schedule.next_event_s, schedule.next_update_s = event_s, update_s


@kernel
def _has_control(flight: Flight, model: Model) -> Real:
    """In an outage or a safe mode, the attitude is controlled only for an array's sake."""
    if model.on.sun_pointing:
        return 1.0 + 0.0 * flight.modes.is_operating
    return flight.modes.is_operating


@routine
def _command_attitude(flight: Flight, model: Model) -> None:
    now, modes, interval, attitude = flight.now, flight.modes, flight.interval, flight.attitude
    interval.end_position = interval.points[END].position
    if model.on.gimbal:
        momentum, thrust = attitude.now.body.momentum, flight.propulsion.known.acceleration
        steer_gimbal(attitude.gimbal, attitude.torques, momentum, thrust, interval.length_s)
    is_idle = 0.0 * interval.start_s
    if model.on.sun_pointing:
        direction = interval.points[END].direction
        is_aimless = dot(direction, direction) < 0.25
        is_idle = where((interval.start_s < modes.idle_until_s) | is_aimless, 1.0, 0.0)
    duties = Duties(_has_control(flight, model), is_idle, flight.array.axis)
    cos_error = plan_attitude(attitude, flight.navigation, interval, model, now, duties)
    if model.on.pacing:
        hold_if_mispointed(modes, cos_error)


@routine
def _turn_body(flight: Flight, model: Model, steps: Real, is_sampling: bool) -> None:
    start, modes, propulsion = flight.interval.points[START], flight.modes, flight.propulsion
    throttle = delivered_throttle(modes, model, start, start.throttle)
    true, known = propulsion.true.acceleration, propulsion.known.acceleration
    drive = Drive(_has_control(flight, model), throttle * true, throttle * known)
    advance_attitude(
        flight.attitude, flight.navigation, flight.interval, model, drive, steps, is_sampling
    )
    if model.on.reaction_control:
        control, unloaded = flight.attitude.reaction_control, flight.attitude.now.unloaded_momentum
        flight.now.mass = after_unloading(control, flight.now.mass, unloaded)


@kernel
def _advance(flight: Flight, model: Model, step_s: Real, steps: Real, is_sampling: bool) -> None:
    """Step all that changes with time, over the first `step_s` of the interval.

    `steps` counts the attitude's control steps in that time. A sample flies through here too, so
    a history shows any state that is stepped here at the sample's own time.
    """
    if model.on.rigid_body:
        _turn_body(flight, model, steps, is_sampling)
        fly_along_axes(flight, model, step_s)
    else:
        fly_guided(flight, model, step_s)
    if model.on.power:
        advance_power(flight, model, step_s)


@routine
def _monitor(flight: Flight, model: Model, end_s: Real) -> None:
    now, interval, propulsion = flight.now, flight.interval, flight.propulsion
    end, progress = interval.points[END], flight.progress
    if model.on.rigid_body:
        impulse = now.burn_s * propulsion.true.acceleration
        tally_pointing(flight.attitude.pointing, end, impulse, end_s)
    if model.on.gimbal:
        tally_gimbal(flight.attitude.gimbal, now.burn_s)
    now.throttle = delivered_throttle(flight.modes, model, end, end.throttle)
    tally_wear(flight.wear, flight.thrusters, now.burn_s, now.throttle, interval.length_s)
    tally_blackout(flight.blackouts, interval)
    if model.on.eclipses:
        tally_shadow(flight.environment.shadows, interval, end_s)
    if model.on.power:
        share_out_power(flight, model, end_s)
    tally_extremes(progress, now.orbit, now.at)
    if model.on.band:
        tally_band(progress, now.orbit.p * now.at.inverse_eta, interval.length_s)
    judged = moved(now.orbit, -1.0, now.short_period) if model.on.mean_elements else now.orbit
    is_on_target = has_arrived(flight.goal, flight.schedule, interval, judged, end.pole, end_s)
    has_met = is_too_close = has_lost_track = end_s < 0.0
    if model.on.companion:
        has_met, is_too_close, has_lost_track = follow_companion(
            flight.companion, now, interval.length_s, end_s
        )
    found = EndConditions(
        end_s >= flight.schedule.max_time_s,
        has_lost_track,
        is_empty(propulsion, now.mass),
        is_on_target | has_met | (end_s >= flight.schedule.end_s),
        is_too_close,
        flight.battery.charge <= 0.0,
        flight.ground.is_struck > 0.0 if model.on.terrain else progress.min_radius <= 1.0,
        now.mass.propellant + flight.attitude.now.body.attitude[0],
    )
    judge(progress, now.orbit, now.at, found)


@kernel
def plan(flight: Flight, model: Model) -> None:
    """Steps 1 to 4: predict the thrust direction, and command the attitude that gives it."""
    interval = flight.interval
    if model.on.navigation_error:
        blend_errors(flight.navigation, interval.start_s)
    open_gate(flight.modes, interval, burn_left_s(flight.propulsion, flight.now.mass))
    show_interval(flight)
    if model.update_address != 0:
        update_law(flight, model)
    if model.on.rigid_body:
        fly_guided(flight, model, interval.length_s)
        _command_attitude(flight, model)


@kernel
def act(flight: Flight, model: Model, end_s: Real) -> None:
    """Steps 5, 6 and A to C: turn the body, and fly the orbit under the thrust that results."""
    now, interval = flight.now, flight.interval
    _advance(flight, model, interval.length_s, flight.attitude.steps, False)

    p, l, m, n, s, q = now.orbit
    has_gone_round = q > math.pi
    now.orbit = Equinoctial(p, l, m, n, s, where(has_gone_round, q - 2.0 * math.pi, q))
    if model.on.mean_elements:
        now.short_period = follow_revolution(
            flight.revolution, now.short_period, interval.length_s, has_gone_round
        )
    _monitor(flight, model, end_s)
    copy(interval.points[END], interval.points[START])
    interval.start_s = end_s


@routine
def fly_to_sample(flight: Flight, model: Model, ahead_s: Real) -> None:
    """Fly a copy of a flight through part of the planned interval, and fill in its telemetry."""
    interval, modes, shown = flight.interval, flight.modes, flight.telemetry
    end, fraction = interval.points[END], ahead_s * interval.per_second
    if model.on.rigid_body:
        fly_guided(flight, model, ahead_s)
    # The nudge keeps rounding from placing the start of a control step in the one before.
    _advance(flight, model, ahead_s, fraction * flight.attitude.steps * (1.0 + 1e-14), True)
    axis = end.direction
    if model.on.rigid_body:
        axis = end.thrust_axis
        sample_attitude(flight.attitude, flight.navigation, model, fraction)

    if model.on.companion:
        place_companion(flight.companion, flight.now, interval.start_s + ahead_s)
    propulsion, share = flight.propulsion, flight.thrusters.share
    flight.now.throttle = delivered = delivered_throttle(modes, model, end, end.throttle)
    shown.off_reason = off_reason(modes, model, end)
    shown.commanded_thrust = scale(end.throttle * propulsion.known.acceleration, end.direction)
    shown.actual_thrust = scale(delivered * propulsion.true.acceleration, axis)
    shown.lit, shown.level = where(delivered > 0.0, (share.lit, share.level), (0.0, 0.0))
