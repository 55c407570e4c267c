"""The natural forces and shadows at a node of a guidance interval."""

from models.bodies import evaluate
from models.compile import kernel
from models.dynamics import earth_and_sun_acceleration
from models.environment.harmonics import harmonic_acceleration
from models.environment.shadow import radiation_acceleration, shadow_margin
from models.ephemeris import SEGMENT_S
from models.flight.record import Flight, Model, Node
from models.simd.maths import Real, where
from models.vectors import Vec3, add, combine, cross, multiply


@kernel
def survey(flight: Flight, model: Model, node: Node, position: Vec3, time_s: Real) -> None:
    sky = flight.sky
    fraction = (time_s - sky.start_s) * (1.0 / SEGMENT_S)
    earth, sun = evaluate(sky.earth, fraction), evaluate(sky.sun, fraction)
    node.position = position
    node.earth = earth
    node.third_bodies = earth_and_sun_acceleration(position, earth, sun)
    if model.true_equator:
        node.pole = evaluate(sky.pole, fraction)
    if model.gravity_degree > 0:
        meridian, pole = evaluate(sky.prime_meridian, fraction), evaluate(sky.pole, fraction)
        moon = (meridian, cross(pole, meridian), pole)
        fixed = multiply(moon, position)
        node.harmonics = combine(
            moon, harmonic_acceleration(fixed, model.gravity_terms, model.gravity_degree)
        )
    if model.eclipses or model.radiation_pressure:
        node.shadow_margin = shadow_margin(position, earth, sun)
    if model.radiation_pressure:
        mass_ratio = 1.0 - flight.craft.true_engine.flow * flight.now.burn_s
        strength = where(node.shadow_margin < 0.0, 0.0, flight.craft.radiation / mass_ratio)
        node.radiation = radiation_acceleration(position, sun, strength)


@kernel
def natural_acceleration(model: Model, node: Node) -> Vec3:
    total = node.third_bodies
    if model.gravity_degree > 0:
        total = add(total, node.harmonics)
    if model.radiation_pressure:
        total = add(total, node.radiation)
    return total
