"""An estimate of the Δv from an orbit to the target. MCI, canonical units.

Edelbaum's Δv between circular orbits of speeds v and v_d is √((v - v_d)² + 2 v v_d (1 - cos θ)),
with θ = (π/2) Δi. Here θ² = w_e Δe² + w_i Δi², so that it covers the shape of the orbit as well as
its plane. That extension is empirical, as is each constant for which no source is given.

Throughout this package, `thrust` is the engine's acceleration f, averaged over its duty cycle.
"""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, anywhere, clip, maximum, minimum, sincos, sqrt, where
from models.guidance.onboard import Onboard
from models.guidance.orbit import TargetAngle, equator_origin, rotated
from models.mechanics.constants import DU_KM, GM_EARTH
from models.mechanics.vectors import (
    Vec3,
    add,
    add_scaled,
    combine,
    cross,
    dot,
    scale,
    subtract,
    unit,
)

TIDE = 2.0 * GM_EARTH / (384_400.0 / DU_KM) ** 3
"""The Earth's greatest tidal acceleration, per unit of distance from the Moon."""
LEAST_INVERSE_A = 4e-3
"""An orbit with a smaller 1 / a, or an open one, is steered as if it had this."""

_WEIGHTS = (0.7, 2.47)
"""w_e and w_i. Edelbaum's are 0.42 and (π/2)², but his first is too low far from a circle."""
_LEAST_AXIS_RATIO_SQUARED = 0.02
_SPIRAL_LIMIT = 1.4
"""Only half the forced eccentricity is allowed for where gravity over thrust falls to this."""
_SLOWEST_DRIFTING_SPEED = 0.28
"""The circular speed at 22,000 km. On a wider orbit the tide is too strong for secular rates."""
_HOLDING_SHARE = 0.5
"""The largest share of the thrust that may go to holding the eccentricity against the tide."""
_DELAY_IN_LOW_ORBIT = 1.7
"""Shadows make a low spiral take up to this many times as long, so the node drifts further. It is
safer to allow for too much drift: the node then comes to its place by itself, whereas the engine
may be too weak to bring back one that has drifted past."""


class TargetOrbit(NamedTuple):
    """The target, in the terms that the Δv to go needs."""

    speed: Real
    """The circular speed at the semimajor axis."""
    eccentricity: Real
    axis_ratio: Real
    """The minor axis over the major, √(1 - e²)."""
    cos_inclination: Real
    sin_inclination: Real
    pole: Vec3
    node: TargetAngle
    periapsis: TargetAngle
    j2: Real


class OrbitErrors(NamedTuple):
    """An orbit, and its errors from the target."""

    speed: Real
    """The circular speed at the semimajor axis."""
    inverse_a: Real
    """Negative for an open orbit."""
    momentum: Vec3
    normal: Vec3
    p: Real
    eccentricity: Real
    e_vector: Vec3
    """The eccentricity vector, less the part that the thrust forces."""
    shape: Real
    """Δe²: the squared error in the eccentricity vector plus that in the axis ratio."""
    shape_gradient: Vec3
    """The gradient of half Δe², with respect to the eccentricity vector."""
    plane: Real
    """Δi², times the axis ratio, since the plane of an elongated orbit is cheap to turn."""
    plane_gradient: Vec3
    """The gradient of half Δi², with respect to the normal."""


@kernel
def target_orbit_of(onboard: Onboard) -> TargetOrbit:
    target = onboard.target
    axis_ratio = sqrt(1.0 - target.eccentricity * target.eccentricity)
    return TargetOrbit(
        axis_ratio / sqrt(target.p),
        target.eccentricity,
        axis_ratio,
        target.cos_inclination,
        target.sin_inclination,
        combine(onboard.lvlh, onboard.orbit.pole),
        onboard.node,
        onboard.periapsis,
        onboard.j2,
    )


@kernel
def _node_with_lead(target: TargetOrbit, speed: Real, thrust: Real) -> Vec3:
    """The node to aim for now, so that the tide and J2 carry it to the target's by arrival.

    The classical secular rates of the node go as 1 / v³ for a third body and as v⁷ for J2. They are
    integrated from the present speed to the target's, with v changing at the rate `thrust`.
    """
    speed = maximum(speed, minimum(_SLOWEST_DRIFTING_SPEED, target.speed))
    ratio, mean_motion = speed / target.speed, target.speed * target.speed * target.speed
    height = target.eccentricity * target.periapsis.sin
    stretch = target.axis_ratio + 5.0 * height * height / target.axis_ratio
    by_tide = 0.375 * TIDE / mean_motion * stretch * 0.5 * abs(1.0 / (ratio * ratio) - 1.0)
    inverse_p = target.speed * target.speed / (target.axis_ratio * target.axis_ratio)
    fourth = ratio * ratio * ratio * ratio
    by_j2 = 1.5 * target.j2 * mean_motion * inverse_p * inverse_p * abs(1.0 - fourth * fourth) / 8
    sin, cos = sincos(
        (by_tide + _DELAY_IN_LOW_ORBIT * by_j2) * target.cos_inclination * target.speed / thrust
    )
    node = rotated(equator_origin(target.pole), target.pole, target.node.cos, target.node.sin)
    return rotated(node, target.pole, cos, sin)


@kernel
def _forced_eccentricity(target: TargetOrbit, speed: Real, p: Real, thrust: Real) -> Real:
    """Steady braking at f forces an eccentricity of 2 f p², by Gauss's equations.

    It vanishes when the braking stops, so to fight it would waste thrust.
    """
    gravity = speed * speed * speed * speed
    mean_motion = target.speed * target.speed * target.speed
    braking = clip(0.5 * (target.speed - speed) * mean_motion, -thrust, thrust)
    size = minimum(p, 1.0 / (speed * speed))
    return 2.0 * braking * size * size * gravity / (gravity + _SPIRAL_LIMIT * thrust)


@kernel
def _holdable_eccentricity(target: TargetOrbit, speed: Real, thrust: Real) -> Real:
    """The target's eccentricity, or less while the engine could not hold that against the tide.

    The tide raises e at up to (15/16) TIDE e / v³ (Lidov and Kozai), and the engine lowers it at
    about 1.5 f / v (Edelbaum). The 1.6 is the ratio of those coefficients.
    """
    shrunk = (speed / target.speed) * (speed / target.speed)
    held = _HOLDING_SHARE * (1.6 / TIDE) * thrust * speed * speed
    return minimum(target.eccentricity, maximum(held, target.eccentricity * shrunk * shrunk))


@kernel
def errors_of(position: Vec3, velocity: Vec3, target: TargetOrbit, thrust: Real) -> OrbitErrors:
    inverse_radius = 1.0 / sqrt(dot(position, position))
    radial = scale(inverse_radius, position)
    inverse_a = 2.0 * inverse_radius - dot(velocity, velocity)
    speed = sqrt(maximum(inverse_a, LEAST_INVERSE_A))
    momentum = cross(position, velocity)
    p = dot(momentum, momentum) + 1e-12
    normal = scale(1.0 / sqrt(p), momentum)
    forced = _forced_eccentricity(target, speed, p, thrust)
    osculating = subtract(cross(velocity, momentum), radial)
    e_vector = add_scaled(osculating, -forced, cross(normal, radial))
    e = sqrt(dot(e_vector, e_vector) + 1e-30)
    least = minimum(_LEAST_AXIS_RATIO_SQUARED, target.axis_ratio * target.axis_ratio)
    axis_ratio = sqrt(maximum(1.0 - e * e, least))

    # If the node is free, the present one is wanted. An equatorial orbit takes it along the radius.
    node = unit(add_scaled(cross(target.pole, normal), 1e-12, radial))
    if anywhere(target.node.is_fixed > 0.0):
        node = where(target.node.is_fixed > 0.0, _node_with_lead(target, speed, thrust), node)
    wanted_normal = rotated(target.pole, node, target.cos_inclination, target.sin_inclination)
    tilt, halfway = subtract(normal, wanted_normal), add(normal, wanted_normal)
    cos_half = 0.5 * sqrt(dot(halfway, halfway) + 1e-12)

    wanted_e_unit = scale(1.0 / e, e_vector)
    if anywhere(target.periapsis.is_fixed > 0.0):
        # The target's periapsis, carried into the present plane by the shortest rotation.
        fixed = rotated(node, wanted_normal, target.periapsis.cos, target.periapsis.sin)
        fixed = add_scaled(fixed, -0.5 * dot(fixed, normal) / (cos_half * cos_half), halfway)
        wanted_e_unit = where(target.periapsis.is_fixed > 0.0, fixed, wanted_e_unit)
    wanted_e = _holdable_eccentricity(target, speed, thrust)
    e_error = add_scaled(e_vector, -wanted_e, wanted_e_unit)
    ratio_error = axis_ratio - sqrt(1.0 - wanted_e * wanted_e)
    return OrbitErrors(
        speed,
        inverse_a,
        momentum,
        normal,
        p,
        e,
        e_vector,
        dot(e_error, e_error) + ratio_error * ratio_error,
        add_scaled(e_error, -ratio_error / axis_ratio, e_vector),
        2.0 * axis_ratio * dot(tilt, tilt) / (1.0 + cos_half),
        scale(1.0 / cos_half, add_scaled(tilt, -dot(tilt, normal), normal)),
    )


@kernel
def saturation(angle_squared: Real) -> Real:
    """A Padé approximant of 2 (1 - cos θ) / θ², with which a wider angle always costs more."""
    return 1.0 / (1.0 + angle_squared * (1.0 / 12.0))


@kernel
def delta_v_to_go(errors: OrbitErrors, target: TargetOrbit) -> Real:
    angle_squared = _WEIGHTS[0] * errors.shape + _WEIGHTS[1] * errors.plane
    turning = errors.speed * target.speed * angle_squared * saturation(angle_squared)
    return sqrt((errors.speed - target.speed) * (errors.speed - target.speed) + turning)
