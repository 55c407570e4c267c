"""What the spacecraft knows of its own state.

Errors are drawn at evenly spaced knots, from the case's seed and the knot's number alone, and
blended in between with weights that keep their variance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, sincos
from models.mechanics.constants import DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import Equinoctial, Geometry, position_of, velocity_of
from models.mechanics.noise import navigation_start, normal
from models.mechanics.quaternions import Quaternion, from_rotation_vector, product
from models.mechanics.vectors import Vec3, add, add_scaled, scale
from models.spacecraft.design import Design, Model
from models.spacecraft.named_arrays import Parameters, Records, stacked

_SIGMAS = (
    "navigation.position_sigma_km",
    "navigation.velocity_sigma_km_s",
    "navigation.attitude_sigma_deg",
)


class Knowledge(NamedTuple):
    """Errors of navigation: position and velocity in MCI, attitude about the body axes."""

    position: Vec3
    velocity: Vec3
    attitude: Vec3


class Navigation:
    error: Knowledge
    turn: Quaternion
    """From the true attitude to the known one."""
    sigmas: Vec3
    """Per axis, of position, velocity and attitude."""
    seed: Real
    spacing_s: Real
    knot: Real
    """The number of the one before. At first there is none."""
    before: Knowledge
    after: Knowledge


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
def _draw(navigation: Navigation, knot: int) -> Knowledge:
    first, sigmas = navigation_start(navigation.seed) + 9 * knot, navigation.sigmas
    return Knowledge(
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
    navigation.error = Knowledge(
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
def known_state(navigation: Navigation, x: Equinoctial, at: Geometry) -> tuple[Vec3, Vec3]:
    """Position and velocity in MCI."""
    error = navigation.error
    return add(position_of(x, at), error.position), add(velocity_of(x, at), error.velocity)
