"""The orbit over one guidance interval, by the classical Runge-Kutta method."""

from models.compile import kernel, routine
from models.constants import TU_S
from models.dynamics import element_rates
from models.elements import Equinoctial, Geometry, geometry_of, moved, position_of
from models.flight.mean_elements import short_period_rates
from models.flight.navigation import known_orbit
from models.flight.record import Engine, Flight, Model, Node
from models.flight.surroundings import natural_acceleration, survey
from models.simd.maths import Real, minimum, where
from models.simd.records import call
from models.vectors import Vec3, add, add_scaled, combine, multiply, scale

START, MIDDLE, END = 0, 1, 2
_NODES = (START, MIDDLE, MIDDLE, END)
_WEIGHTS = (1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0)


@kernel
def thrust_acceleration(engine: Engine, burn_s: Real) -> Real:
    return engine.acceleration / (1.0 - engine.flow * burn_s)


@kernel
def delivered_throttle(flight: Flight, model: Model, node: Node, asked: Real) -> Real:
    throttle = minimum(asked, flight.interval.max_throttle)
    return where(node.shadow_margin < 0.0, 0.0, throttle) if model.eclipses else throttle


@kernel
def _ask_law(
    flight: Flight,
    model: Model,
    node: Node,
    x: Equinoctial,
    at: Geometry,
    short_period: Equinoctial,
) -> Vec3:
    """The direction that the law wants, in MCI. Its throttle stays in the sight."""
    perturbation = node.third_bodies
    if model.mean_elements:
        x = moved(x, -1.0, short_period)
        at = geometry_of(x)
    elif model.gravity_degree > 0:
        perturbation = add(perturbation, node.harmonics)
    sight = flight.sight
    sight.orbit, lvlh = known_orbit(flight, model, x, at, node.pole)
    sight.perturbation = multiply(lvlh, perturbation)
    sight.earth = multiply(lvlh, node.earth)
    call(model.law_address, sight)
    return combine(lvlh, sight.direction)


@routine
def advance_orbit(flight: Flight, model: Model, step_s: Real, is_guided: bool) -> None:
    """Guided, the thrust is what the law asks at each stage, and the nodes are filled in.

    That is the whole flight of a point mass. For a rigid body it is only the prediction, step 1
    of the paper's loop, and leaves the state as it was. Step C follows unguided, with the thrust
    along the axes that the body really had.
    """
    now, craft, sight = flight.now, flight.craft, flight.sight
    is_prediction = is_guided and model.wheel_count > 0
    engine = craft.nominal_engine if is_prediction else craft.true_engine
    step = step_s * (1.0 / TU_S)
    x, at, short_period, burn_s = now.orbit, now.at, now.short_period, now.burn_s
    end, end_short_period, end_burn_s = x, short_period, burn_s
    for stage in range(4):
        node = now.nodes[_NODES[stage]]
        direction, throttle = node.thrust_axis, node.throttle
        if is_guided:
            time_s = flight.interval.start_s + 0.5 * _NODES[stage] * step_s
            if stage % 2 == 1:
                survey(flight, model, node, position_of(x, at), time_s)
            sight.time_s = time_s
            sight.max_acceleration = thrust_acceleration(craft.nominal_engine, burn_s)
            direction, throttle = _ask_law(flight, model, node, x, at, short_period), sight.throttle
            if stage == 2:  # The two stages at the middle err in opposite senses.
                node.direction = scale(0.5, add(node.direction, direction))
                node.throttle = 0.5 * (node.throttle + throttle)
            else:
                node.direction, node.throttle = direction, throttle
            if is_prediction and stage == 3:
                return
        throttle = delivered_throttle(flight, model, node, throttle)
        thrust = throttle * thrust_acceleration(engine, burn_s)
        acceleration = add_scaled(natural_acceleration(model, node), thrust, direction)
        rates = element_rates(x, at, multiply(at.lvlh, acceleration))

        weight, reach = _WEIGHTS[stage], 0.5 if stage < 2 else 1.0
        if model.mean_elements:
            term_rates = short_period_rates(flight, node, x, at)
            end_short_period = moved(end_short_period, weight * step, term_rates)
            short_period = moved(now.short_period, reach * step, term_rates)
        end, end_burn_s = moved(end, weight * step, rates), end_burn_s + weight * step_s * throttle
        x = end if stage == 3 else moved(now.orbit, reach * step, rates)
        at, burn_s = geometry_of(x), now.burn_s + reach * step_s * throttle
    now.orbit, now.at, now.short_period, now.burn_s = end, at, end_short_period, end_burn_s
