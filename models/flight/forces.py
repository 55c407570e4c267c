"""The natural forces and the shadows at a point of a guidance interval. MCI, canonical units."""

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, maximum, where
from models.environment.bodies import EARTH, SUN, Cubic, cubic_of, evaluate, segment_at
from models.environment.ephemeris import SEGMENT_S, Ephemeris
from models.environment.gravity_grid import NO_GRID, field_acceleration
from models.environment.harmonics import NEGLIGIBLE_M_S2, term_table
from models.environment.orientation import POLE, PRIME_MERIDIAN
from models.environment.shadow import (
    SOLAR_PRESSURE_PA,
    radiation_acceleration,
    shaded_fraction,
    shadow_margin,
    sunlight_at,
)
from models.environment.terrain import NO_TERRAIN, lola_terrain
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, GM_EARTH
from models.mechanics.dynamics import earth_and_sun_acceleration, inverse_square
from models.mechanics.vectors import (
    Mat3,
    Vec3,
    add,
    add_scaled,
    combine,
    cross,
    multiply,
    subtract,
    unit,
)
from models.spacecraft.design import Model, Parameters, Records, Switches
from models.spacecraft.interval import END, START, Interval, Point


class Shadows:
    total_s: Real
    current_s: Real
    longest_s: Real
    time_s: Real
    margin: Real
    sunlit_s: Real
    """These three are those of the start of the interval."""


class Environment:
    """The segment of each ephemeris table that is in use, and the shadows so far."""

    departure_et: Real
    start_s: Real
    earth: Cubic
    sun: Cubic
    prime_meridian: Cubic
    pole: Cubic
    radiation: Real
    """Acceleration by sunlight, at one astronomical unit and the initial mass."""
    shadows: Shadows


def pack_environment(
    environment: Records, values: Parameters, departure_et: NDArray[np.float64]
) -> None:
    environment["departure_et"] = departure_et
    environment["shadows"]["sunlit_s"] = np.inf
    force = SOLAR_PRESSURE_PA * (values["spacecraft.area_m2"] * values["spacecraft.reflectivity"])
    environment["radiation"] = force / values["spacecraft.mass_kg"] / ACCELERATION_UNIT_M_S2


def gravity_model(on: Switches, gravity: NDArray[np.float64] | None) -> Model:
    """All of a `Model` that the forces and the ground need. Its harmonics are all summed."""
    field = np.zeros((2, 1, 1)) if gravity is None else gravity
    terms = np.ascontiguousarray(term_table(field[0], field[1], NEGLIGIBLE_M_S2))
    terrain = lola_terrain() if on.terrain else NO_TERRAIN
    return Model(on, field.shape[1] - 1, terms, NO_GRID, terrain, np.empty((0, 2), np.int64))


@kernel
def load_segment(
    environment: Environment, bodies: Ephemeris, moon: Ephemeris, time_s: float
) -> float:
    """For one lane. Returns when the segment ends."""
    row, row_et = segment_at(bodies, environment.departure_et + time_s)
    environment.start_s = row_et - environment.departure_et
    environment.earth, environment.sun = cubic_of(bodies, row, EARTH), cubic_of(bodies, row, SUN)
    if len(moon.cubics) > 0:
        environment.prime_meridian = cubic_of(moon, row, PRIME_MERIDIAN)
        environment.pole = cubic_of(moon, row, POLE)
    return environment.start_s + SEGMENT_S


@kernel
def segment_fraction(environment: Environment, time_s: Real) -> Real:
    return (time_s - environment.start_s) * (1.0 / SEGMENT_S)


@kernel
def principal_axes(environment: Environment, fraction: Real) -> Mat3:
    """The Moon's, as rows in MCI."""
    meridian = evaluate(environment.prime_meridian, fraction)
    pole = evaluate(environment.pole, fraction)
    return meridian, cross(pole, meridian), pole


@routine
def _harmonics(environment: Environment, model: Model, position: Vec3, fraction: Real) -> Vec3:
    moon = principal_axes(environment, fraction)
    fixed, terms, degree = multiply(moon, position), model.gravity_terms, model.gravity_degree
    return combine(moon, field_acceleration(fixed, terms, degree, model.gravity_grid))


@kernel
def _sunlit_s(shadows: Shadows, margin: Real, time_s: Real) -> Real:
    elapsed_s = time_s - shadows.time_s
    since_exit_s = (1.0 - shaded_fraction(shadows.margin, margin)) * elapsed_s
    return where(shadows.margin < 0.0, since_exit_s, shadows.sunlit_s + elapsed_s)


@kernel
def sum_forces(
    environment: Environment,
    model: Model,
    point: Point,
    position: Vec3,
    time_s: Real,
    mass_ratio: Real,
) -> None:
    """Fill in the point's environment. Every natural force joins `point.acceleration` here."""
    fraction = segment_fraction(environment, time_s)
    earth, sun = evaluate(environment.earth, fraction), evaluate(environment.sun, fraction)
    point.position, point.earth = position, earth
    point.acceleration = point.third_bodies = earth_and_sun_acceleration(position, earth, sun)
    if model.on.true_equator:
        point.pole = evaluate(environment.pole, fraction)
    if model.gravity_degree > 0:
        point.harmonics = _harmonics(environment, model, position, fraction)
        point.acceleration = add(point.acceleration, point.harmonics)
    if model.on.eclipses or model.on.radiation_pressure:
        point.shadow_margin = shadow_margin(position, earth, sun)
    if model.on.restart_delay:
        point.sunlit_s = _sunlit_s(environment.shadows, point.shadow_margin, time_s)
    if model.on.power:
        point.sunlight = sunlight_at(position, sun)
    if model.on.sun_pointing:
        point.sun = unit(subtract(sun, position))
    if model.on.radiation_pressure:
        strength = where(point.shadow_margin < 0.0, 0.0, environment.radiation / mass_ratio)
        radiation = radiation_acceleration(position, sun, strength)
        point.acceleration = add(point.acceleration, radiation)


@routine
def correct_tide(point: Point, position: Vec3) -> None:
    """For a better estimate of the point's position. Far out, no other force is as sensitive."""
    pulls = inverse_square(subtract(point.earth, position))
    change = subtract(pulls, inverse_square(subtract(point.earth, point.position)))
    point.acceleration = add_scaled(point.acceleration, GM_EARTH, change)


@kernel
def _models_harmonics(model: Model) -> bool:
    """A law that steers by mean elements does not see the swings that the harmonics cause."""
    return model.gravity_degree > 0 and not model.on.mean_elements


@kernel
def modelled_acceleration(model: Model, point: Point) -> Vec3:
    """The forces that a law allows for, where navigation has no error."""
    if _models_harmonics(model):
        return add(point.third_bodies, point.harmonics)
    return point.third_bodies


@routine
def modelled_acceleration_at(
    environment: Environment, model: Model, position: Vec3, time_s: Real
) -> Vec3:
    """The same forces at the position that navigation estimates."""
    fraction = segment_fraction(environment, time_s)
    earth, sun = evaluate(environment.earth, fraction), evaluate(environment.sun, fraction)
    third_bodies = earth_and_sun_acceleration(position, earth, sun)
    if _models_harmonics(model):
        return add(third_bodies, _harmonics(environment, model, position, fraction))
    return third_bodies


@kernel
def tally_shadow(shadows: Shadows, interval: Interval, end_s: Real) -> None:
    start, end = interval.points[START], interval.points[END]
    shadows.time_s, shadows.margin, shadows.sunlit_s = end_s, end.shadow_margin, end.sunlit_s
    shaded_s = shaded_fraction(start.shadow_margin, end.shadow_margin) * interval.length_s
    current_s = shadows.current_s + shaded_s
    shadows.total_s += shaded_s
    shadows.longest_s = maximum(shadows.longest_s, current_s)
    shadows.current_s = where(end.shadow_margin < 0.0, current_s, 0.0)
