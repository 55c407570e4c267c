"""How far an orbit is from the target, as a change of velocity. MCI, canonical units.

Edelbaum's estimate between circular orbits of speeds v and v_d is
√((v - v_d)² + 2 v v_d (1 - cos θ)), with θ = (π/2) Δi. Here θ² = w_e Δe² + w_i Δi² holds the shape
of the orbit as well as its plane.
"""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, anywhere, clip, maximum, minimum, sincos, sqrt, where
from models.guidance.onboard import Onboard
from models.guidance.orbit import TargetAngle, equator_origin, turned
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
LEAST_BINDING = 4e-3
"""An orbit with a smaller 1 / a, or an open one, is steered as if it had this."""

_ESTIMATE_WEIGHTS = (0.7, 2.47)
"""Edelbaum's are 0.42 and (π/2)². His first holds near a circle, and is too low far from one."""
_LEAST_ROUNDNESS_SQUARED = 0.02
_SPIRAL_LIMIT = 1.4
"""The forced eccentricity fades where thrust times this rivals gravity. Empirical."""
_SLOWEST_DRIFTING_SPEED = 0.28
"""Above the orbit of this speed, at 22,000 km, the tide is too strong to average."""
_HOLDING_SHARE = 0.5
"""Of the thrust, the most that is set aside for holding the eccentricity against the tide."""
_DELAY_IN_LOW_ORBIT = 1.7
"""Shadows make a low spiral take up to this many times as long. A node that is led too far drifts
to its place, while one that has drifted past may be too fast for the engine to bring back."""


class Aim(NamedTuple):
    """The target, in the terms of the estimate."""

    speed: Real
    """Circular, at the semimajor axis."""
    eccentricity: Real
    roundness: Real
    """√(1 - e²)."""
    cos_inclination: Real
    sin_inclination: Real
    pole: Vec3
    node: TargetAngle
    periapsis: TargetAngle
    oblateness: Real


class Errors(NamedTuple):
    """An orbit as it compares with the aim."""

    speed: Real
    binding: Real
    """1 / a, which is negative for an open orbit."""
    momentum: Vec3
    normal: Vec3
    p: Real
    eccentricity: Real
    apse: Vec3
    """The eccentricity vector."""
    shape: Real
    """Δe²: the square of the error in the eccentricity vector and the roundness together."""
    shape_gradient: Vec3
    """Of half that, with respect to the eccentricity vector."""
    plane: Real
    """Δi², times the roundness, since a long orbit is cheap to turn."""
    plane_gradient: Vec3
    """Of half Δi², with respect to the normal."""


@kernel
def aim_of(onboard: Onboard) -> Aim:
    target = onboard.target
    roundness = sqrt(1.0 - target.eccentricity * target.eccentricity)
    return Aim(
        roundness / sqrt(target.p),
        target.eccentricity,
        roundness,
        target.cos_inclination,
        target.sin_inclination,
        combine(onboard.lvlh, onboard.orbit.pole),
        onboard.node,
        onboard.periapsis,
        onboard.j2,
    )


@kernel
def _leading_node(aim: Aim, speed: Real, thrust: Real) -> Vec3:
    """The node that the tide and the Moon's oblateness will carry to the target's by arrival.

    Their secular rates at the target go as 1 / v³ and v⁷ on the way, while v changes steadily.
    """
    speed = maximum(speed, minimum(_SLOWEST_DRIFTING_SPEED, aim.speed))
    ratio, motion = speed / aim.speed, aim.speed * aim.speed * aim.speed
    height = aim.eccentricity * aim.periapsis.sin
    stretch = aim.roundness + 5.0 * height * height / aim.roundness
    by_tide = 0.375 * TIDE / motion * stretch * 0.5 * abs(1.0 / (ratio * ratio) - 1.0)
    inverse_p = aim.speed * aim.speed / (aim.roundness * aim.roundness)
    fourth = ratio * ratio * ratio * ratio
    by_bulge = (
        1.5 * aim.oblateness * motion * inverse_p * inverse_p * abs(1.0 - fourth * fourth) / 8
    )
    sin, cos = sincos(
        (by_tide + _DELAY_IN_LOW_ORBIT * by_bulge) * aim.cos_inclination * aim.speed / thrust
    )
    node = turned(equator_origin(aim.pole), aim.pole, aim.node.cos, aim.node.sin)
    return turned(node, aim.pole, cos, sin)


@kernel
def _forced_eccentricity(aim: Aim, speed: Real, p: Real, thrust: Real) -> Real:
    """Steady braking by f forces 2 f p², which ends with it. Fighting that would waste thrust."""
    gravity, final_gravity = speed * speed * speed * speed, aim.speed * aim.speed * aim.speed
    braking = clip(0.5 * (aim.speed - speed) * final_gravity, -thrust, thrust)
    size = minimum(p, 1.0 / (speed * speed))
    return 2.0 * braking * size * size * gravity / (gravity + _SPIRAL_LIMIT * thrust)


@kernel
def _tenable_eccentricity(aim: Aim, speed: Real, thrust: Real) -> Real:
    """The target's, or less while the orbit is so wide that the tide would stretch it further.

    The tide raises e at up to (15/16) TIDE e / v³ (Lidov and Kozai), and the engine lowers it at
    about 1.5 f / v.
    """
    shrunk = (speed / aim.speed) * (speed / aim.speed)
    held = _HOLDING_SHARE * (1.6 / TIDE) * thrust * speed * speed
    return minimum(aim.eccentricity, maximum(held, aim.eccentricity * shrunk * shrunk))


@kernel
def errors_of(position: Vec3, velocity: Vec3, aim: Aim, thrust: Real) -> Errors:
    inverse_radius = 1.0 / sqrt(dot(position, position))
    radial = scale(inverse_radius, position)
    binding = 2.0 * inverse_radius - dot(velocity, velocity)
    speed = sqrt(maximum(binding, LEAST_BINDING))
    momentum = cross(position, velocity)
    p = dot(momentum, momentum) + 1e-12
    normal = scale(1.0 / sqrt(p), momentum)
    forced = _forced_eccentricity(aim, speed, p, thrust)
    apse = add_scaled(subtract(cross(velocity, momentum), radial), -forced, cross(normal, radial))
    e = sqrt(dot(apse, apse) + 1e-30)
    roundness = sqrt(
        maximum(1.0 - e * e, minimum(_LEAST_ROUNDNESS_SQUARED, aim.roundness * aim.roundness))
    )

    # A free node is the present one. An equatorial orbit has none, and takes it here.
    node = unit(add_scaled(cross(aim.pole, normal), 1e-12, radial))
    if anywhere(aim.node.is_fixed > 0.0):
        node = where(aim.node.is_fixed > 0.0, _leading_node(aim, speed, thrust), node)
    wanted_normal = turned(aim.pole, node, aim.cos_inclination, aim.sin_inclination)
    tilt, halfway = subtract(normal, wanted_normal), add(normal, wanted_normal)
    cos_half = 0.5 * sqrt(dot(halfway, halfway) + 1e-12)

    wanted_apse = scale(1.0 / e, apse)
    if anywhere(aim.periapsis.is_fixed > 0.0):
        # The target's, carried into the present plane by the shortest turn.
        fixed = turned(node, wanted_normal, aim.periapsis.cos, aim.periapsis.sin)
        fixed = add_scaled(fixed, -0.5 * dot(fixed, normal) / (cos_half * cos_half), halfway)
        wanted_apse = where(aim.periapsis.is_fixed > 0.0, fixed, wanted_apse)
    wanted_e = _tenable_eccentricity(aim, speed, thrust)
    apse_error = add_scaled(apse, -wanted_e, wanted_apse)
    rounding = roundness - sqrt(1.0 - wanted_e * wanted_e)
    return Errors(
        speed,
        binding,
        momentum,
        normal,
        p,
        e,
        apse,
        dot(apse_error, apse_error) + rounding * rounding,
        add_scaled(apse_error, -rounding / roundness, apse),
        2.0 * roundness * dot(tilt, tilt) / (1.0 + cos_half),
        scale(1.0 / cos_half, add_scaled(tilt, -dot(tilt, normal), normal)),
    )


@kernel
def saturation(angle_squared: Real) -> Real:
    """About 2 (1 - cos θ) / θ², in a form under which a wider angle always costs more."""
    return 1.0 / (1.0 + angle_squared * (1.0 / 12.0))


@kernel
def velocity_to_go(errors: Errors, aim: Aim) -> Real:
    angle_squared = _ESTIMATE_WEIGHTS[0] * errors.shape + _ESTIMATE_WEIGHTS[1] * errors.plane
    turning = errors.speed * aim.speed * angle_squared * saturation(angle_squared)
    return sqrt((errors.speed - aim.speed) * (errors.speed - aim.speed) + turning)
