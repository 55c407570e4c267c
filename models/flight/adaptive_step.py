"""How many guidance periods one interval of a point mass may span. Canonical units.

It spans several only where the orbit is smooth and nothing can happen. So every event still falls
in an interval of one period, and is found as exactly as with a fixed step.
"""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, anywhere, maximum, minimum, sign, sqrt, where
from models.environment.bodies import evaluate
from models.environment.shadow import shadow_margin, until_negative
from models.flight.arrival import may_arrive
from models.flight.forces import segment_fraction
from models.flight.ground import HIGHEST_RADIUS, lowest_radius
from models.flight.mean_elements import until_revolution_ends
from models.flight.outcome import ESCAPE_RADIUS_KM
from models.flight.record import Flight
from models.flight.schedule import reach_up_to
from models.flight.singularities import is_near_singular
from models.mechanics.constants import DU_KM, TU_S
from models.mechanics.elements import position_of, velocity_of
from models.mechanics.vectors import Vec3, add_scaled, dot, norm, scale, subtract
from models.spacecraft.design import Model
from models.spacecraft.interval import END, MIDDLE, START, Interval
from models.spacecraft.power.battery import endurance_s, filling_s
from models.spacecraft.propulsion.engine import burn_left_s, mass_ratio

_WIDEST_TURN, _NARROWING = 0.22, 4.0
"""In radians of a circular orbit. An eccentric one turns unevenly, so its steps are shorter, by
one plus the second number times e²."""
_WIDEST_WAVE = 4.0
"""In radians of the shortest wave of the harmonics."""
_COASTING_SHARE = 0.5
"""Of those angles. A transfer's law steers its errors out, but a coast or a stay adds them up."""
_WIDEST_SWING = 0.25
"""Of the thrust direction, in radians. It swings fastest around a brief stop of the engine."""
_MOST_SPEED_CHANGE = 0.002
"""By the thrust, as a share of the speed."""
_MOST_CLOSING = 0.02
"""As a share of the distance to a companion."""
_NOISE_STEPS = 4.0
"""The fewest within the correlation time of the navigation errors, which a step holds fixed."""
_TRUST = 0.95
"""The share that is flown of the time that is foreseen until a shadow begins or ends."""


@kernel
def _smooth_s(flight: Flight, model: Model, thrust: Real) -> Real:
    """What the orbit, the field and the thrust allow."""
    x, at = flight.now.orbit, flight.now.at
    e_squared, radius = x.l * x.l + x.m * x.m, x.p * at.inverse_eta
    speed = sqrt(2.0 * at.eta + e_squared - 1.0) / at.root_p
    turn = _WIDEST_TURN / (1.0 + _NARROWING * e_squared)
    if model.gravity_degree > 0:
        turn = minimum(turn, _WIDEST_WAVE / model.gravity_degree)
    is_steered = (flight.modes.allowed_throttle > 0.0) & (flight.schedule.is_staying == 0.0)
    turn = where(is_steered, turn, _COASTING_SHARE * turn)
    step = minimum(turn * radius / speed, _MOST_SPEED_CHANGE * speed / thrust)
    return minimum(flight.onboard.longest_interval_s, step * TU_S)


@kernel
def _steady_s(interval: Interval) -> Real:
    """What the law allows, from how its direction turned in the last interval."""
    swing = norm(subtract(interval.points[END].direction, interval.points[MIDDLE].direction))
    return (0.5 * _WIDEST_SWING) * interval.length_s / swing


@kernel
def _until_change_s(flight: Flight, model: Model) -> Real:
    """The least time in which a subsystem could change its state, or a table its piece."""
    now, start = flight.now, flight.interval.points[START]
    left_s = flight.schedule.next_update_s - flight.interval.start_s
    left_s = minimum(left_s, burn_left_s(flight.propulsion, now.mass))
    is_lit = start.shadow_margin >= 0.0
    if model.on.restart_delay:
        wait_s = flight.modes.restart_delay_s - start.sunlit_s
        left_s = where(is_lit & (wait_s > 0.0), minimum(left_s, wait_s), left_s)
    if model.on.battery:
        left_s = minimum(left_s, endurance_s(flight.battery, -flight.array.bus_kw))
        is_charging = is_lit & (flight.battery.charge < 1.0)
        left_s = where(is_charging, minimum(left_s, filling_s(flight.battery)), left_s)
    if model.on.navigation_error:
        left_s = minimum(left_s, flight.navigation.spacing_s * (1.0 / _NOISE_STEPS))
    if model.on.companion:
        companion = flight.companion
        left_s = minimum(left_s, _MOST_CLOSING * TU_S * norm(companion.apart) / companion.speed)
    if model.on.mean_elements:
        left_s = minimum(left_s, until_revolution_ends(now.orbit, now.at) * TU_S)
    return left_s


@kernel
def _is_near_limit(flight: Flight, model: Model, thrust: Real, step: Real) -> Truth:
    """Whether the ground, an escape, the band's edge, a singularity or the goal is within reach."""
    x, at = flight.now.orbit, flight.now.at
    radius, lowest = x.p * at.inverse_eta, lowest_radius(x, at, step)
    climb = abs(x.l * at.sin_q - x.m * at.cos_q) / at.root_p
    highest = radius + step * (climb + 0.5 * step * abs(at.eta - 1.0) / (radius * radius))
    clearance = flight.ground.clearance if model.on.terrain else 0.0 * radius
    is_near = (lowest < HIGHEST_RADIUS + clearance) | (highest > ESCAPE_RADIUS_KM / DU_KM)
    if model.on.band:
        for edge in flight.progress.band:
            is_near = is_near | ((lowest < edge) & (edge < highest))
    most = thrust + norm(flight.interval.points[START].acceleration)
    is_near = is_near | is_near_singular(x, at, most * most, step)
    return is_near | may_arrive(flight.goal, x, at, most * step)


@kernel
def _shade(margin: Real) -> Real:
    """Of the margin's sign. Along a straight path past the Moon it is a parabola in time."""
    return margin * maximum(margin + 2.0, 1.0)


@routine
def _shade_after(flight: Flight, position: Vec3, velocity: Vec3, ahead_s: Real) -> Real:
    """The position comes from Lagrange's f and g series."""
    environment, interval, time = flight.environment, flight.interval, ahead_s * (1.0 / TU_S)
    inverse_radius = flight.now.at.eta / flight.now.orbit.p
    bend = time * time * inverse_radius * inverse_radius * inverse_radius
    rise = time * dot(position, velocity) * inverse_radius * inverse_radius
    f, g = 1.0 - 0.5 * bend * (1.0 - rise), time * (1.0 - bend * (1.0 / 6.0))
    ahead = add_scaled(scale(f, position), g, velocity)
    ahead = add_scaled(ahead, 0.5 * time * time, interval.points[START].acceleration)
    fraction = segment_fraction(environment, interval.start_s + ahead_s)
    earth, sun = evaluate(environment.earth, fraction), evaluate(environment.sun, fraction)
    return _shade(shadow_margin(ahead, earth, sun))


@kernel
def _short_of_shadow_edge_s(flight: Flight, step_s: Real) -> Real:
    x, at, horizon_s = flight.now.orbit, flight.now.at, step_s * (1.0 / _TRUST)
    position, velocity = position_of(x, at), velocity_of(x, at)
    first = _shade(flight.interval.points[START].shadow_margin)
    middle = _shade_after(flight, position, velocity, 0.5 * horizon_s)
    last = _shade_after(flight, position, velocity, horizon_s)
    side = sign(first)
    return step_s * until_negative(side * first, side * middle, side * last)


@routine
def choose_step(flight: Flight, model: Model) -> None:
    """Before an interval is opened."""
    schedule, engine = flight.schedule, flight.propulsion.true
    thrust = engine.acceleration / mass_ratio(flight.now.mass)
    step_s = _smooth_s(flight, model, thrust)
    # One period is always flown, so a step that is shorter than two needs no more thought.
    is_long = step_s >= 2.0 * schedule.guidance_period_s
    if anywhere(is_long):
        step_s = minimum(step_s, _until_change_s(flight, model))
        step_s = minimum(step_s, _steady_s(flight.interval))
        is_long = is_long & ~_is_near_limit(flight, model, thrust, step_s * (1.0 / TU_S))
        if model.on.eclipses or model.on.radiation_pressure:
            step_s = _short_of_shadow_edge_s(flight, step_s)
    reach_up_to(schedule, flight.interval.start_s, where(is_long, step_s, 0.0))
