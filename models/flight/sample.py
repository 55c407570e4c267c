"""One instant of a history. Taking it changes nothing in the flight."""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, where
from models.compiler.records import copy
from models.flight.loop import turn_body
from models.flight.orbit_step import advance_orbit
from models.flight.record import Flight
from models.mechanics.vectors import Vec3, scale
from models.spacecraft.attitude.control_step import sample_attitude
from models.spacecraft.design import Model
from models.spacecraft.interval import END, Node
from models.spacecraft.modes.gate import delivered_throttle, off_reason
from models.spacecraft.propulsion.power import array_output


@kernel
def _sample_thrust(flight: Flight, model: Model, node: Node, axis: Vec3, time_s: Real) -> None:
    thrust, propulsion, share = flight.sample.thrust, flight.propulsion, flight.thrusters.share
    delivered = delivered_throttle(flight.modes, model, node, node.throttle)
    thrust.mass = flight.now.mass
    thrust.commanded = scale(node.throttle * propulsion.known.acceleration, node.direction)
    thrust.actual = scale(delivered * propulsion.true.acceleration, axis)
    thrust.lit, thrust.level = where(delivered > 0.0, (share.lit, share.level), (0.0, 0.0))
    if model.on.power:
        thrust.power_kw = array_output(flight.power, node.sunlight, time_s)
        if model.on.eclipses:
            thrust.power_kw = where(node.shadow_margin < 0.0, 0.0, thrust.power_kw)


@routine
def look_ahead(flight: Flight, model: Model, ahead_s: Real) -> None:
    """Fill in the sample for a time within the planned interval, and leave the flight as it was."""
    now, attitude, sample = flight.now, flight.attitude, flight.sample
    copy(now, flight.saved)
    advance_orbit(flight, model, ahead_s, True)
    node = now.nodes[END]
    axis = node.direction
    if model.on.rigid_body:
        copy(attitude.now, attitude.saved)
        fraction = ahead_s * flight.interval.per_second
        # The nudge keeps rounding from placing the start of a control step in the one before.
        turn_body(flight, model, fraction * attitude.steps * (1.0 + 1e-14), True)
        advance_orbit(flight, model, ahead_s, False)
        axis = node.thrust_axis
        sample_attitude(attitude, flight.navigation, model, fraction, sample.attitude)
        copy(attitude.saved, attitude.now)
    sample.orbit, sample.shadow_margin = now.orbit, node.shadow_margin
    sample.off_reason = off_reason(flight.modes, model, node)
    _sample_thrust(flight, model, node, axis, flight.interval.start_s + ahead_s)
    copy(flight.saved, now)
