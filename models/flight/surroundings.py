"""The natural forces and shadows at a node of a guidance interval."""

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real, maximum, where
from models.environment.bodies import EARTH, SUN, Cubic, cubic_of, evaluate, segment_at
from models.environment.ephemeris import SEGMENT_S, Ephemeris
from models.environment.harmonics import harmonic_acceleration
from models.environment.orientation import POLE, PRIME_MERIDIAN
from models.environment.shadow import (
    SOLAR_PRESSURE_PA,
    radiation_acceleration,
    shaded_fraction,
    shadow_margin,
    sunlight_at,
)
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DAY_S
from models.mechanics.dynamics import earth_and_sun_acceleration
from models.mechanics.vectors import Vec3, add, combine, cross, multiply
from models.spacecraft.design import Model
from models.spacecraft.interval import END, START, Node, Nodes
from models.spacecraft.named_arrays import Outputs, Parameters, Records


class Shadows:
    total_s: Real
    current_s: Real
    longest_s: Real
    time_s: Real
    margin: Real
    sunlit_s: Real
    """These three are those of the start of the interval."""


class Sky:
    """The rows of the ephemeris tables that are in use."""

    departure_et: Real
    start_s: Real
    earth: Cubic
    sun: Cubic
    prime_meridian: Cubic
    pole: Cubic
    radiation: Real
    """Acceleration by sunlight, at one astronomical unit and the initial mass."""
    shadows: Shadows


def pack_sky(sky: Records, values: Parameters, departure_et: NDArray[np.float64]) -> None:
    sky["departure_et"] = departure_et
    sky["shadows"]["sunlit_s"] = np.inf
    force = SOLAR_PRESSURE_PA * (values["spacecraft.area_m2"] * values["spacecraft.reflectivity"])
    sky["radiation"] = force / values["spacecraft.mass_kg"] / ACCELERATION_UNIT_M_S2


@kernel
def update_sky(sky: Sky, bodies: Ephemeris, moon: Ephemeris, time_s: float) -> float:
    """For one lane. Returns when the rows run out."""
    row, row_et = segment_at(bodies, sky.departure_et + time_s)
    sky.start_s = row_et - sky.departure_et
    sky.earth, sky.sun = cubic_of(bodies, row, EARTH), cubic_of(bodies, row, SUN)
    if len(moon.cubics) > 0:
        sky.prime_meridian = cubic_of(moon, row, PRIME_MERIDIAN)
        sky.pole = cubic_of(moon, row, POLE)
    return sky.start_s + SEGMENT_S


@kernel
def _sunlit_s(shadows: Shadows, margin: Real, time_s: Real) -> Real:
    elapsed_s = time_s - shadows.time_s
    since_exit_s = (1.0 - shaded_fraction(shadows.margin, margin)) * elapsed_s
    return where(shadows.margin < 0.0, since_exit_s, shadows.sunlit_s + elapsed_s)


@kernel
def survey(
    sky: Sky, model: Model, node: Node, position: Vec3, time_s: Real, mass_ratio: Real
) -> None:
    fraction = (time_s - sky.start_s) * (1.0 / SEGMENT_S)
    earth, sun = evaluate(sky.earth, fraction), evaluate(sky.sun, fraction)
    node.position = position
    node.earth = earth
    node.third_bodies = earth_and_sun_acceleration(position, earth, sun)
    if model.on.true_equator:
        node.pole = evaluate(sky.pole, fraction)
    if model.gravity_degree > 0:
        meridian, pole = evaluate(sky.prime_meridian, fraction), evaluate(sky.pole, fraction)
        moon = (meridian, cross(pole, meridian), pole)
        fixed = multiply(moon, position)
        node.harmonics = combine(
            moon, harmonic_acceleration(fixed, model.gravity_terms, model.gravity_degree)
        )
    if model.on.eclipses or model.on.radiation_pressure:
        node.shadow_margin = shadow_margin(position, earth, sun)
    if model.on.restart_delay:
        node.sunlit_s = _sunlit_s(sky.shadows, node.shadow_margin, time_s)
    if model.on.power:
        node.sunlight = sunlight_at(position, sun)
    if model.on.radiation_pressure:
        strength = where(node.shadow_margin < 0.0, 0.0, sky.radiation / mass_ratio)
        node.radiation = radiation_acceleration(position, sun, strength)


@kernel
def natural_acceleration(model: Model, node: Node) -> Vec3:
    total = node.third_bodies
    if model.gravity_degree > 0:
        total = add(total, node.harmonics)
    if model.on.radiation_pressure:
        total = add(total, node.radiation)
    return total


@kernel
def tally_shadow(shadows: Shadows, nodes: Nodes, length_s: Real, end_s: Real) -> None:
    shadows.time_s, shadows.margin = end_s, nodes[END].shadow_margin
    shadows.sunlit_s = nodes[END].sunlit_s
    shaded_s = shaded_fraction(nodes[START].shadow_margin, nodes[END].shadow_margin) * length_s
    current_s = shadows.current_s + shaded_s
    shadows.total_s += shaded_s
    shadows.longest_s = maximum(shadows.longest_s, current_s)
    shadows.current_s = where(nodes[END].shadow_margin < 0.0, current_s, 0.0)


def shadow_results(shadows: Records) -> Outputs:
    return {
        "time_in_shadow_days": shadows["total_s"] / DAY_S,
        "longest_eclipse_s": shadows["longest_s"],
    }
