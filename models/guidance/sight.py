"""What a guidance law sees, and where it answers. Canonical units; vectors in LVLH."""

from typing import Annotated, NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, arctan2, minimum, sqrt
from models.compiler.records import viewer
from models.guidance.angles import Angle
from models.guidance.declaration import MEMORY_SIZE, MOST_GAINS
from models.mechanics.vectors import Mat3, Vec3, dot, scale


class Orbit(NamedTuple):
    """The orbit as it is known on board, described from where the spacecraft is on it."""

    p: Real
    root_p: Real
    e_cos: Real
    """Eccentricity times the cosine of the true anomaly."""
    e_sin: Real
    inverse_eta: Real
    """r / p."""
    pole: Vec3
    """Of the target's equator: (sin i sin u, sin i cos u, cos i), u from the ascending node."""


class Target(NamedTuple):
    p: Real
    eccentricity: Real
    cos_inclination: Real
    sin_inclination: Real
    eccentricity_tolerance: Real


class Outlook:
    """What a law needs to look ahead, in MCI."""

    lvlh: Mat3
    """The axes of the sight's other vectors."""
    earth: Vec3
    """From the Moon."""
    earth_velocity: Vec3
    """For `update` alone."""
    sun: Vec3
    """For `update` alone."""
    oblateness: Real
    """The Moon's J2."""
    stops_in_shadow: Real
    cycle_s: Real
    """The length of the duty cycle. The engine runs for the first part of each, from departure."""
    is_spare: Real
    """1 in a lane that holds no case, where work is wasted."""


class Sight:
    """All that a law is given: what the spacecraft believes on board, and nothing more."""

    orbit: Orbit
    perturbation: Vec3
    """The natural acceleration that changes these elements, as modelled on board."""
    max_acceleration: Real
    """At full throttle, whenever the engine next runs. Never zero."""
    mean_acceleration: Real
    """The same, averaged over the engine's duty cycle."""
    exhaust_velocity: Real
    is_operating: Real
    """0 in an outage or a safe mode, else 1."""
    time_s: Real
    interval_s: Real
    """The length of the interval being flown. See `models.flight.guidance_step.update_law`."""
    seed: Real
    """The case's, for `models.mechanics.noise`."""
    target: Target
    node: Angle
    periapsis: Angle
    holds_semimajor_axis: Real
    """1 if arrival is judged on it, else 0."""
    approach_time: Real
    outlook: Outlook
    gains: Annotated[list[Real], MOST_GAINS]
    memory: Annotated[list[Real], MEMORY_SIZE]
    direction: Vec3
    """The answer: a unit vector, or zero for no preference."""
    throttle: Real
    """The answer: from 0 to 1."""


view_sight = viewer(Sight)


@kernel
def ask_for(sight: Sight, acceleration: Vec3) -> None:
    """Answer with this acceleration, or as much of it as the engine has."""
    square = dot(acceleration, acceleration)
    size = sqrt(square)
    sight.direction = scale(size * (1.0 / (square + 1e-300)), acceleration)
    sight.throttle = minimum(size * (1.0 / sight.max_acceleration), 1.0)


@kernel
def eccentricity_of(orbit: Orbit) -> Real:
    """Never quite zero, so that it can divide."""
    return sqrt(orbit.e_cos * orbit.e_cos + orbit.e_sin * orbit.e_sin + 1e-300)


@kernel
def unforced(orbit: Orbit, radial: Real, transverse: Real) -> Orbit:
    """The orbit less the eccentricity that a steady acceleration forces, and that ends with it."""
    square = orbit.p * orbit.p
    e_cos, e_sin = orbit.e_cos + radial * square, orbit.e_sin - 2.0 * transverse * square
    return Orbit(orbit.p, orbit.root_p, e_cos, e_sin, orbit.inverse_eta, orbit.pole)


@kernel
def sin_inclination_of(orbit: Orbit) -> Real:
    """Never quite zero, so that it can divide."""
    return sqrt(orbit.pole[0] * orbit.pole[0] + orbit.pole[1] * orbit.pole[1] + 1e-300)


@kernel
def inclination_error(orbit: Orbit, target: Target) -> Real:
    sine, cosine = sin_inclination_of(orbit), orbit.pole[2]
    return arctan2(
        sine * target.cos_inclination - cosine * target.sin_inclination,
        cosine * target.cos_inclination + sine * target.sin_inclination,
    )


# Gauss's equations: an element's rate is the dot product of its gradient with the acceleration.


@kernel
def energy_gradient(orbit: Orbit) -> Vec3:
    """Of the energy -1 / 2a. It is the velocity."""
    return scale(1.0 / orbit.root_p, (orbit.e_sin, 1.0 + orbit.e_cos, 0.0 * orbit.e_sin))


@kernel
def eccentricity_gradient(orbit: Orbit) -> Vec3:
    e = eccentricity_of(orbit)
    transverse = orbit.e_cos + (orbit.e_cos + e * e) * orbit.inverse_eta
    return scale(orbit.root_p / e, (orbit.e_sin, transverse, 0.0 * e))


@kernel
def inclination_gradient(orbit: Orbit) -> Vec3:
    normal = orbit.root_p * orbit.inverse_eta * orbit.pole[1] / sin_inclination_of(orbit)
    return 0.0 * normal, 0.0 * normal, normal
