"""Shadows of the Moon and Earth, and the pressure of sunlight. MCI, canonical units."""

from models.compiler.jit import kernel
from models.compiler.maths import Real, clip, inverse_cube, maximum, minimum, sqrt, where
from models.mechanics.constants import DU_KM
from models.mechanics.vectors import Vec3, add_scaled, dot, norm, scale, subtract

SUN_RADIUS = 695_700.0 / DU_KM
EARTH_RADIUS = 6378.1366 / DU_KM
ASTRONOMICAL_UNIT = 149_597_870.7 / DU_KM
SOLAR_PRESSURE_PA = 1361.0 / 299_792_458.0
"""At one astronomical unit, from the IAU's nominal irradiance."""


@kernel
def _outside_penumbra(from_body: Vec3, sun_from_body: Vec3, radius: float) -> Real:
    inverse_distance = 1.0 / norm(sun_from_body)
    sine = (SUN_RADIUS + radius) * inverse_distance
    sunward = scale(inverse_distance, sun_from_body)
    depth = maximum(-dot(from_body, sunward), 0.0)
    # The sine is under 0.005, so two terms of the secant's series give it to 1e-9.
    cone_radius = (radius + depth * sine) * (1.0 + 0.5 * sine * sine)
    return norm(add_scaled(from_body, depth, sunward)) - cone_radius


@kernel
def moon_shadow_margin(position: Vec3, sun: Vec3) -> Real:
    return _outside_penumbra(position, sun, 1.0)


@kernel
def shadow_margin(position: Vec3, earth: Vec3, sun: Vec3) -> Real:
    """Distance to the nearest shadow: negative wherever any part of the Sun's disc is hidden."""
    return minimum(
        moon_shadow_margin(position, sun),
        _outside_penumbra(subtract(position, earth), subtract(sun, earth), EARTH_RADIUS),
    )


@kernel
def shaded_fraction(start_margin: Real, end_margin: Real) -> Real:
    """Of an interval over which the margin changes linearly."""
    low, high = minimum(start_margin, end_margin), maximum(start_margin, end_margin)
    return where(high < 0.0, 1.0, where(low < 0.0, low / (low - high), 0.0))


@kernel
def until_negative(first: Real, middle: Real, last: Real) -> Real:
    """The share of an interval before the parabola through three margins is first negative."""
    slope, curve = 4.0 * middle - 3.0 * first - last, 2.0 * (first + last) - 4.0 * middle
    square = slope * slope - 4.0 * curve * first
    fall = sqrt(maximum(square, 0.0)) - slope
    share = where((square > 0.0) & (fall > 0.0), 2.0 * first / fall, 1.0)
    return where(first < 0.0, 0.0, clip(share, 0.0, 1.0))


@kernel
def sunlight_at(position: Vec3, sun: Vec3) -> Real:
    """The irradiance out of shadow, over that at one astronomical unit."""
    away = subtract(position, sun)
    return ASTRONOMICAL_UNIT**2 / dot(away, away)


@kernel
def radiation_acceleration(position: Vec3, sun: Vec3, at_one_unit: Real) -> Vec3:
    """On a sphere in full sunlight, from its value at one astronomical unit."""
    away = subtract(position, sun)
    return scale(at_one_unit * ASTRONOMICAL_UNIT**2 * inverse_cube(dot(away, away)), away)
