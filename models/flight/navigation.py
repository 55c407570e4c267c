"""What the spacecraft knows of its own state.

Errors are drawn at evenly spaced knots, from the case's seed and the knot's number alone, and
blended in between with weights that keep their variance.
"""

import math

import numpy as np

from models.attitude.quaternions import Quaternion, from_rotation_vector, product
from models.compile import kernel, routine
from models.elements import Equinoctial, Geometry, position_of, velocity_of
from models.flight.record import Flight, Knowledge, Model, Navigation
from models.guidance.sight import Orbit
from models.simd.maths import Real, sincos, sqrt
from models.vectors import Mat3, Vec3, add, add_scaled, cross, dot, multiply, norm, scale


@routine
def _uniform(counter: int) -> float:
    """Steele, Lea and Flood's SplitMix64 at a place in its stream, between 0 and 1 exclusive."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@routine
def _normal(counter: int) -> float:
    radius = math.sqrt(-2.0 * math.log(_uniform(2 * counter)))
    return radius * math.cos(2.0 * math.pi * _uniform(2 * counter + 1))


@routine
def _normals(sigma: float, counter: int) -> Vec3:
    return sigma * _normal(counter), sigma * _normal(counter + 1), sigma * _normal(counter + 2)


@routine
def _draw(navigation: Navigation, knot: int) -> Knowledge:
    first, sigmas = (int(navigation.seed) << 30) + 9 * knot, navigation.sigmas
    return Knowledge(
        _normals(sigmas[0], first), _normals(sigmas[1], first + 3), _normals(sigmas[2], first + 6)
    )


@kernel
def draw_knots(navigation: Navigation, time_s: float) -> float:
    """For one lane, the errors on either side of a time. Returns the time of the later."""
    knot = math.floor(time_s / navigation.spacing_s)
    navigation.knot_s = knot * navigation.spacing_s
    navigation.before, navigation.after = _draw(navigation, knot), _draw(navigation, knot + 1)
    return navigation.knot_s + navigation.spacing_s


@routine
def blend_errors(navigation: Navigation, time_s: Real) -> None:
    late, early = sincos(0.5 * math.pi * (time_s - navigation.knot_s) / navigation.spacing_s)
    before, after = navigation.before, navigation.after
    navigation.error = Knowledge(
        add_scaled(scale(early, before.position), late, after.position),
        add_scaled(scale(early, before.velocity), late, after.velocity),
        add_scaled(scale(early, before.attitude), late, after.attitude),
    )


@kernel
def known_attitude(flight: Flight, model: Model, attitude: Quaternion) -> Quaternion:
    if model.navigation_error:
        return product(attitude, from_rotation_vector(flight.navigation.error.attitude))
    return attitude


@kernel
def known_orbit(
    flight: Flight, model: Model, x: Equinoctial, at: Geometry, pole: Vec3
) -> tuple[Orbit, Mat3]:
    """The orbit as a law sees it, and the LVLH axes in which it does."""
    if not model.navigation_error:
        e_sin = x.l * at.sin_q - x.m * at.cos_q
        seen = Orbit(x.p, at.root_p, at.eta - 1.0, e_sin, at.inverse_eta, multiply(at.lvlh, pole))
        return seen, at.lvlh
    error = flight.navigation.error
    position = add(position_of(x, at), error.position)
    velocity = add(velocity_of(x, at), error.velocity)
    momentum, radius = cross(position, velocity), norm(position)
    p = dot(momentum, momentum)
    root_p = sqrt(p)
    radial, normal = scale(1.0 / radius, position), scale(1.0 / root_p, momentum)
    lvlh = (radial, cross(normal, radial), normal)
    e_sin = root_p * dot(radial, velocity)
    return Orbit(p, root_p, p / radius - 1.0, e_sin, radius / p, multiply(lvlh, pole)), lvlh
