"""The orbit over one guidance interval, by the classical Runge-Kutta method.

Each stage is kept in the record. Held in variables, it would be copied to the stack and back around
every call of the law.
"""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, anywhere, sincos, sincos_after, where
from models.flight.forces import (
    correct_tide,
    modelled_acceleration,
    modelled_acceleration_at,
    sum_forces,
)
from models.flight.guidance_step import ask_law
from models.flight.mean_elements import NO_CHANGE, short_period_rates
from models.flight.record import Flight
from models.flight.singularities import is_near_singular, to_elements, to_variables, variable_rates
from models.mechanics.constants import TU_S
from models.mechanics.dynamics import element_rates
from models.mechanics.elements import Equinoctial, geometry_at, moved, position_of
from models.mechanics.vectors import Vec3, add, add_scaled, combine, dot, multiply, scale
from models.spacecraft.design import Model
from models.spacecraft.interval import END, MIDDLE, START, Point, State
from models.spacecraft.modes.gate import delivered_throttle
from models.spacecraft.navigation import known_position, knows_true_orbit
from models.spacecraft.propulsion.engine import after_burn, mass_ratio, thrust_acceleration

_POINTS = (START, MIDDLE, MIDDLE, END)
_WEIGHTS = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)
_REACHES = (0.5, 0.5, 1.0, 1.0)


@kernel
def _guide(
    flight: Flight, model: Model, stage: int, state: State, point: Point, step_s: Real
) -> tuple[Vec3, Real]:
    """The direction and the throttle that the law asks for, which also go into the point."""
    time_s = flight.interval.start_s + 0.5 * _POINTS[stage] * step_s
    if stage % 2 == 1:
        environment, position = flight.environment, position_of(state.orbit, state.at)
        sum_forces(environment, model, point, position, time_s, mass_ratio(flight.now.mass))
        if model.on.navigation_error:
            known = known_position(flight.navigation, position)
            modelled = modelled_acceleration_at(environment, model, known, time_s)
        else:
            modelled = modelled_acceleration(model, point)
        point.modelled_acceleration = modelled
    if stage == 2 and model.on.adaptive_step:
        correct_tide(point, position_of(state.orbit, state.at))
    if stage == 2 and model.on.rigid_body and model.is_law_smooth:
        return point.direction, point.throttle  # A prediction needs no second opinion.
    direction, throttle = ask_law(flight, model, point, state, time_s)
    if stage == 2:  # The two stages at the middle err in opposite senses.
        point.direction = scale(0.5, add(point.direction, direction))
        point.throttle = 0.5 * (point.throttle + throttle)
    else:
        point.direction, point.throttle = direction, throttle
    return direction, throttle


@routine
def _rates_past_singularity(
    is_cartesian: Truth, state: State, local: Vec3, rates: Equinoctial
) -> Equinoctial:
    return variable_rates(is_cartesian, state.orbit, state.at, combine(state.at.lvlh, local), rates)


@routine
def _moved_past_singularity(
    is_cartesian: Truth, now: State, step: Real, rates: Equinoctial
) -> Equinoctial:
    start = to_variables(is_cartesian, now.orbit, now.at)
    return to_elements(is_cartesian, moved(start, step, rates))


@kernel
def _advance_orbit(flight: Flight, model: Model, step_s: Real, is_guided: bool) -> None:
    now, mean, propulsion = flight.now, flight.mean_rates, flight.propulsion
    is_prediction = is_guided and model.on.rigid_body
    engine = propulsion.known if is_prediction else propulsion.true
    interval, onboard, ratio = flight.interval, flight.onboard, mass_ratio(now.mass)
    step, zero = step_s * (1.0 / TU_S), 0.0 * step_s
    tide, most = interval.points[START].third_bodies, engine.acceleration
    is_cartesian = is_near_singular(now.orbit, now.at, dot(tide, tide) + most * most, step)
    any_cartesian = anywhere(is_cartesian)
    if any_cartesian:  # There, elements less their short-period terms may be no orbit at all.
        now.short_period = Equinoctial(*where(is_cartesian, NO_CHANGE, now.short_period))
    now.burn_s = zero
    if not is_prediction:
        mean.orbit, mean.burn_s = Equinoctial(zero, zero, zero, zero, zero, zero), zero
        if model.on.mean_elements:
            mean.short_period = mean.orbit

    for stage in range(4):
        state = now if stage == 0 else flight.stage
        following = now if stage == 3 else flight.stage
        point, weight, reach = interval.points[_POINTS[stage]], _WEIGHTS[stage], _REACHES[stage]
        if is_guided:
            direction, throttle = _guide(flight, model, stage, state, point, step_s)
            if is_prediction and stage == 3:
                return
        else:
            direction, throttle = point.thrust_axis, point.throttle
        throttle = delivered_throttle(flight.modes, model, point, throttle)
        if is_prediction:
            thrust = throttle * onboard.max_acceleration
        else:
            thrust = throttle * thrust_acceleration(engine, ratio, state.burn_s)
        if is_guided and knows_true_orbit(model):  # The law has answered in the true axes.
            local = multiply(state.at.lvlh, point.acceleration)
            local = add_scaled(local, thrust, onboard.direction)
        else:
            local = multiply(state.at.lvlh, add_scaled(point.acceleration, thrust, direction))
        slope = element_rates(state.orbit, state.at, local)
        if any_cartesian:
            slope = _rates_past_singularity(is_cartesian, state, local, slope)
        if not is_prediction:
            mean.orbit = moved(mean.orbit, weight, slope)
            mean.burn_s += weight * throttle
        if stage == 3:
            slope, throttle = mean.orbit, mean.burn_s

        if model.on.mean_elements:
            swing = short_period_rates(flight.revolution, point, state.orbit, state.at)
            if not is_prediction:
                mean.short_period = moved(mean.short_period, weight, swing)
            swing = mean.short_period if stage == 3 else swing
            term_step = where(is_cartesian, 0.0, reach * step)
            following.short_period = moved(now.short_period, term_step, swing)
        following.burn_s = reach * step_s * throttle
        if any_cartesian:
            following.orbit = _moved_past_singularity(is_cartesian, now, reach * step, slope)
        else:
            following.orbit = moved(now.orbit, reach * step, slope)
        q = following.orbit.q  # Only its sine and cosine branch, so the rest is compiled once.
        if stage == 3:
            sin_q, cos_q = sincos(q)
        else:
            sin_q, cos_q = sincos_after(now.at.sin_q, now.at.cos_q, q - now.orbit.q, q)
        following.at = geometry_at(following.orbit, sin_q, cos_q)
    now.mass = after_burn(propulsion, now.mass, now.burn_s)


@routine
def fly_guided(flight: Flight, model: Model, step_s: Real) -> None:
    """The thrust is what the law asks at each stage, and the points are filled in.

    That is the whole flight of a point mass. For a rigid body it is only the prediction, step 1
    of the paper's loop, and leaves the state as it was.
    """
    _advance_orbit(flight, model, step_s, True)


@routine
def fly_along_axes(flight: Flight, model: Model, step_s: Real) -> None:
    """Step C, which follows a prediction: the thrust is along the axes that the body really had."""
    _advance_orbit(flight, model, step_s, False)
