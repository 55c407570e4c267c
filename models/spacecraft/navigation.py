"""What the spacecraft knows of its own state. A law and the pacing see the orbit only through it.

Errors are drawn at evenly spaced knots, from the case's seed and the knot's number alone, and
blended in between with weights that keep their variance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, inverse_sqrt, sincos, sqrt
from models.guidance.onboard import Onboard
from models.guidance.orbit import Orbit
from models.mechanics.constants import DU_KM, SPEED_UNIT_KM_S, TU_S
from models.mechanics.elements import (
    Equinoctial,
    Geometry,
    geometry_at,
    moved,
    position_of,
    velocity_of,
)
from models.mechanics.noise import navigation_start, normal
from models.mechanics.quaternions import Quaternion, from_rotation_vector, product
from models.mechanics.vectors import Mat3, Vec3, add, add_scaled, cross, dot, multiply, norm, scale
from models.spacecraft.design import Design, Model, Parameters, Records, stacked
from models.spacecraft.interval import State

_SIGMAS = (
    "navigation.position_sigma_km",
    "navigation.velocity_sigma_km_s",
    "navigation.attitude_sigma_deg",
)


class Errors(NamedTuple):
    """Errors of navigation: position and velocity in MCI, attitude about the body axes."""

    position: Vec3
    velocity: Vec3
    attitude: Vec3


class OrbitRate(NamedTuple):
    """How the radius turns: in rad/s, about the orbit's normal in MCI."""

    rate: Real
    normal: Vec3


class Navigation:
    error: Errors
    turn: Quaternion
    """From the true attitude to the known one."""
    sigmas: Vec3
    """Per axis, of position, velocity and attitude."""
    seed: Real
    spacing_s: Real
    knot: Real
    """The number of the one before. At first there is none."""
    before: Errors
    after: Errors


def pack_navigation(
    navigation: Records, design: Design, values: Parameters, seed: NDArray[np.uint32]
) -> None:
    navigation["sigmas"] = stacked(values, _SIGMAS) / (DU_KM, SPEED_UNIT_KM_S, np.degrees(1.0))
    navigation["spacing_s"] = values["navigation.correlation_time_s"]
    navigation["seed"], navigation["knot"] = seed, np.nan
    if navigation["sigmas"].any() and not design.on.navigation_error:
        raise ValueError("These cases have errors of navigation, which their design leaves out.")


@routine
def _normals(sigma: float, counter: int) -> Vec3:
    return sigma * normal(counter), sigma * normal(counter + 1), sigma * normal(counter + 2)


@routine
def _draw(navigation: Navigation, knot: int) -> Errors:
    first, sigmas = navigation_start(navigation.seed) + 9 * knot, navigation.sigmas
    return Errors(
        _normals(sigmas[0], first), _normals(sigmas[1], first + 3), _normals(sigmas[2], first + 6)
    )


@kernel
def draw_knots(navigation: Navigation, time_s: float) -> float:
    """For one lane, the errors on either side of a time. Returns the time of the later."""
    knot = math.floor(time_s / navigation.spacing_s)
    if knot != navigation.knot:
        is_next = knot == navigation.knot + 1.0
        navigation.before = navigation.after if is_next else _draw(navigation, knot)
        navigation.knot, navigation.after = knot, _draw(navigation, knot + 1)
    return knot * navigation.spacing_s + navigation.spacing_s


@routine
def blend_errors(navigation: Navigation, time_s: Real) -> None:
    since_s = time_s - navigation.knot * navigation.spacing_s
    late, early = sincos(0.5 * math.pi * since_s / navigation.spacing_s)
    before, after = navigation.before, navigation.after
    navigation.error = Errors(
        add_scaled(scale(early, before.position), late, after.position),
        add_scaled(scale(early, before.velocity), late, after.velocity),
        add_scaled(scale(early, before.attitude), late, after.attitude),
    )
    navigation.turn = from_rotation_vector(navigation.error.attitude)


@kernel
def known_attitude(navigation: Navigation, model: Model, attitude: Quaternion) -> Quaternion:
    if model.on.navigation_error:
        return product(attitude, navigation.turn)
    return attitude


@kernel
def known_position(navigation: Navigation, position: Vec3) -> Vec3:
    return add(position, navigation.error.position)


@kernel
def _known_state(navigation: Navigation, x: Equinoctial, at: Geometry) -> tuple[Vec3, Vec3]:
    """Position and velocity in MCI."""
    velocity = add(velocity_of(x, at), navigation.error.velocity)
    return known_position(navigation, position_of(x, at)), velocity


@kernel
def known_orbit_rate(
    navigation: Navigation, model: Model, x: Equinoctial, at: Geometry
) -> OrbitRate:
    if not model.on.navigation_error:
        return OrbitRate(at.eta * at.eta / (x.p * at.root_p * TU_S), at.lvlh[2])
    position, velocity = _known_state(navigation, x, at)
    momentum = cross(position, velocity)
    size = norm(momentum)
    return OrbitRate(size / (dot(position, position) * TU_S), scale(1.0 / size, momentum))


@kernel
def orbit_about(x: Equinoctial, at: Geometry, pole: Vec3) -> Orbit:
    """`pole` is in LVLH."""
    e_sin = x.l * at.sin_q - x.m * at.cos_q
    return Orbit(x.p, at.root_p, at.eta - 1.0, e_sin, at.inverse_eta, pole)


@kernel
def _orbit_of(model: Model, x: Equinoctial, at: Geometry, pole: Vec3) -> Orbit:
    if model.on.true_equator:
        pole = multiply(at.lvlh, pole)
    else:  # It is MCI's third axis.
        pole = (at.lvlh[0][2], at.lvlh[1][2], at.lvlh[2][2])
    return orbit_about(x, at, pole)


@kernel
def _orbit_through(position: Vec3, velocity: Vec3, pole: Vec3) -> tuple[Orbit, Mat3]:
    """With its LVLH axes."""
    momentum = cross(position, velocity)
    p, r_squared = dot(momentum, momentum), dot(position, position)
    root_p, inverse_r = sqrt(p), inverse_sqrt(r_squared)
    radial, normal = scale(inverse_r, position), scale(inverse_sqrt(p), momentum)
    lvlh = (radial, cross(normal, radial), normal)
    e_cos, e_sin = p * inverse_r - 1.0, root_p * dot(radial, velocity)
    return Orbit(p, root_p, e_cos, e_sin, sqrt(r_squared) / p, multiply(lvlh, pole)), lvlh


@kernel
def knows_true_orbit(model: Model) -> bool:
    return not (model.on.mean_elements or model.on.navigation_error)


@routine
def _estimate_inexactly(
    onboard: Onboard, navigation: Navigation, model: Model, state: State, pole: Vec3
) -> None:
    x, at = state.orbit, state.at
    if model.on.mean_elements:  # The longitude has no short-period term.
        x = moved(x, -1.0, state.short_period)
        at = geometry_at(x, at.sin_q, at.cos_q)
    if model.on.navigation_error:
        position, velocity = _known_state(navigation, x, at)
        onboard.orbit, onboard.lvlh = _orbit_through(position, velocity, pole)
    else:
        onboard.orbit, onboard.lvlh = _orbit_of(model, x, at, pole), at.lvlh


@kernel
def estimate_orbit(
    onboard: Onboard, navigation: Navigation, model: Model, state: State, pole: Vec3
) -> None:
    """Give a law its orbit and LVLH axes: mean or osculating, and with the errors of navigation."""
    if knows_true_orbit(model):
        onboard.lvlh = state.at.lvlh
        onboard.orbit = _orbit_of(model, state.orbit, state.at, pole)
    else:
        _estimate_inexactly(onboard, navigation, model, state, pole)
