"""Modified equinoctial elements, and their conversions to Cartesian and classical states.

Canonical units (the Moon's GM is 1), radians, and the MCI frame throughout.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real, arctan2, sincos, sqrt, where
from models.mechanics.constants import DU_KM, SPEED_UNIT_KM_S
from models.mechanics.vectors import Mat3, Vec3, add_scaled, cross, dot, scale, subtract, unit

STATE_UNITS = np.array([DU_KM] * 3 + [SPEED_UNIT_KM_S] * 3)
"""Multiplies a canonical position and velocity into km and km/s."""
LEAST_TILT = 1e-10


class Equinoctial(NamedTuple):
    """The paper's x1 to x6."""

    p: Real
    l: Real
    m: Real
    n: Real
    s: Real
    q: Real


class Classical(NamedTuple):
    """With the semilatus rectum, which stays finite on a parabola, for the semimajor axis."""

    p: Real
    eccentricity: Real
    inclination: Real
    raan: Real
    argument_of_periapsis: Real
    true_anomaly: Real


class Geometry(NamedTuple):
    """What every equation needs of a point on an orbit, computed once."""

    sin_q: Real
    cos_q: Real
    eta: Real
    """p / r."""
    inverse_eta: Real
    root_p: Real
    lvlh: Mat3
    """The radial, transverse and normal directions."""


@kernel
def moved(x: Equinoctial, step: Real, rates: Equinoctial) -> Equinoctial:
    """x + step × rates."""
    return Equinoctial(
        x.p + step * rates.p,
        x.l + step * rates.l,
        x.m + step * rates.m,
        x.n + step * rates.n,
        x.s + step * rates.s,
        x.q + step * rates.q,
    )


@kernel
def equinoctial_frame(n: Real, s: Real) -> Mat3:
    """The direction from which q is measured, the one a quarter turn on, and the orbit normal."""
    k = 2.0 / (1.0 + n * n + s * s)
    return (
        (1.0 - k * s * s, k * n * s, -k * s),
        (k * n * s, 1.0 - k * n * n, k * n),
        (k * s, -k * n, k - 1.0),
    )


@kernel
def geometry_of(x: Equinoctial) -> Geometry:
    sin_q, cos_q = sincos(x.q)
    return geometry_at(x, sin_q, cos_q)


@kernel
def geometry_at(x: Equinoctial, sin_q: Real, cos_q: Real) -> Geometry:
    eta = 1.0 + x.l * cos_q + x.m * sin_q
    f, g, normal = equinoctial_frame(x.n, x.s)
    radial = add_scaled(scale(cos_q, f), sin_q, g)
    transverse = add_scaled(scale(cos_q, g), -sin_q, f)
    return Geometry(sin_q, cos_q, eta, 1.0 / eta, sqrt(x.p), (radial, transverse, normal))


@kernel
def position_of(x: Equinoctial, at: Geometry) -> Vec3:
    return scale(x.p * at.inverse_eta, at.lvlh[0])


@kernel
def velocity_of(x: Equinoctial, at: Geometry) -> Vec3:
    e_sin_anomaly = x.l * at.sin_q - x.m * at.cos_q
    return scale(1.0 / at.root_p, add_scaled(scale(e_sin_anomaly, at.lvlh[0]), at.eta, at.lvlh[1]))


@kernel
def equinoctial_from_cartesian(position: Vec3, velocity: Vec3) -> Equinoctial:
    """A retrograde equatorial orbit, which has no such elements, is tilted by `LEAST_TILT`."""
    momentum = cross(position, velocity)
    x, y, z = unit(momentum)
    x = where((z < 0.0) & (abs(x) + abs(y) < LEAST_TILT), LEAST_TILT, x)
    # Two forms of 1 + z, the first free of cancellation near 180 degrees.
    rise = where(z < -0.9, (x * x + y * y) / (1.0 + abs(z)), 1.0 + z)
    n, s = -y / rise, x / rise
    f, g, _ = equinoctial_frame(n, s)
    eccentricity = subtract(cross(velocity, momentum), unit(position))
    q = arctan2(dot(position, g), dot(position, f))
    return Equinoctial(dot(momentum, momentum), dot(eccentricity, f), dot(eccentricity, g), n, s, q)


def equinoctial_from_state(state_km: NDArray[np.float64]) -> Equinoctial:
    """From positions and velocities (..., 6) in km and km/s."""
    x, y, z, vx, vy, vz = np.moveaxis(state_km / STATE_UNITS, -1, 0)
    return equinoctial_from_cartesian((x, y, z), (vx, vy, vz))


def state_from_equinoctial(x: Equinoctial) -> NDArray[np.float64]:
    """Positions and velocities (..., 6) in km and km/s."""
    at = geometry_of(x)
    return np.stack([*position_of(x, at), *velocity_of(x, at)], axis=-1) * STATE_UNITS


def equinoctial_from_classical(orbit: Classical) -> Equinoctial:
    periapsis = orbit.raan + orbit.argument_of_periapsis
    tilt = np.tan(orbit.inclination / 2)
    return Equinoctial(
        orbit.p,
        orbit.eccentricity * np.cos(periapsis),
        orbit.eccentricity * np.sin(periapsis),
        tilt * np.cos(orbit.raan),
        tilt * np.sin(orbit.raan),
        periapsis + orbit.true_anomaly,
    )


def classical_from_equinoctial(x: Equinoctial) -> Classical:
    """Angles other than the inclination lie between -π and π."""
    raan, periapsis = np.arctan2(x.s, x.n), np.arctan2(x.m, x.l)
    inclination = 2 * np.arctan(np.hypot(x.n, x.s))
    return Classical(
        x.p, np.hypot(x.l, x.m), inclination, raan, _wrap(periapsis - raan), _wrap(x.q - periapsis)
    )


def _wrap(angle: Real) -> Real:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def element_table(x: Equinoctial) -> dict[str, NDArray[np.float64]]:
    """The classical elements, position and velocity, under their names and units in a store."""
    orbit, state = classical_from_equinoctial(x), state_from_equinoctial(x)
    return {
        "semilatus_rectum_km": orbit.p * DU_KM,
        "eccentricity": orbit.eccentricity,
        "inclination_deg": np.degrees(orbit.inclination),
        "raan_deg": np.degrees(orbit.raan),
        "argument_of_periapsis_deg": np.degrees(orbit.argument_of_periapsis),
        "true_anomaly_deg": np.degrees(orbit.true_anomaly),
        "position_km": state[..., :3],
        "velocity_km_s": state[..., 3:],
    }
