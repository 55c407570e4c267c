"""The thrust that lowers the estimate fastest, bent by a plan's offsets. MCI, canonical units."""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, clip, maximum, minimum, sqrt
from models.guidance.predictive import Gains
from models.guidance.predictive.estimate import TIDE, Aim, Errors, saturation
from models.mechanics.constants import ACCELERATION_UNIT_M_S2
from models.mechanics.vectors import Vec3, add, add_scaled, cross, dot, scale

# The constants here are empirical.
_FINAL_WEIGHT, _FINAL_SPEED = 3.0, 0.02
"""Extra weight on the plane, and some on the shape, over about this last share of the speed. Their
errors then fall faster than the speed's, and the flight ends with no sharp turn."""
_SLOWEST_SPEED, _STRONGEST_TIDE = 0.21, 4.0
"""To turn the plane cheaply the law climbs, but not above the Gateway's semimajor axis, nor to
where the tide is over this many times the thrust."""
MOMENTUM_OFFSET = 0.6
_HIGHEST_THRESHOLD, _THROTTLE_SLOPE = 0.85, 2.5


class Offsets(NamedTuple):
    """Added to the estimate's gradients, which are scaled to be of about size 1."""

    energy: Real
    eccentricity: Vec3
    momentum: Vec3


@kernel
def coasting_threshold(thrust: Real, gains: Gains) -> Real:
    """The effectivity below which the engine coasts.

    Coasting below a threshold ε minimises ε Δv + (1 - ε) f t. A weak engine has no time to spare,
    and a strong one has more time than propellant.
    """
    ratio = thrust * ACCELERATION_UNIT_M_S2 / gains.coasting_acceleration_m_s2
    return _HIGHEST_THRESHOLD * ratio * ratio / (1.0 + ratio * ratio)


@kernel
def _periapsis_depth(errors: Errors, aim: Aim) -> Real:
    """How far the periapsis is below the target's, times how far the orbit is too eccentric."""
    inverse_target = aim.speed * aim.speed / (1.0 - aim.eccentricity)
    depth = 1.0 - errors.p * inverse_target / (1.0 + errors.eccentricity)
    return maximum(depth, 0.0) * maximum(errors.eccentricity - aim.eccentricity, 0.0)


@kernel
def wanted_thrust(
    position: Vec3,
    velocity: Vec3,
    errors: Errors,
    aim: Aim,
    thrust: Real,
    gains: Gains,
    offsets: Offsets,
) -> tuple[Vec3, Real]:
    """The direction and the throttle."""
    speed = errors.speed
    band = _FINAL_SPEED * aim.speed
    final_weight = _FINAL_WEIGHT * band / (band + abs(aim.speed - speed))
    shape_weight = gains.eccentricity_weight + 0.3 * final_weight
    plane_weight = gains.inclination_weight + final_weight
    angle_squared = shape_weight * errors.shape + plane_weight * errors.plane
    slope = saturation(angle_squared)
    slowest = maximum(sqrt(TIDE / (_STRONGEST_TIDE * thrust)), _SLOWEST_SPEED)
    climb = minimum(0.5 * aim.speed * angle_squared * slope, maximum(aim.speed - slowest, 0.0))

    # The gradients of half the estimate's square, each per unit of the speed that it costs.
    by_speed = speed - aim.speed + climb
    by_shape = scale(aim.speed * slope * slope * shape_weight, errors.shape_gradient)
    by_plane = scale(aim.speed * slope * slope * plane_weight, errors.plane_gradient)
    # By Gauss's equations, their root mean square effect around a circular orbit.
    mean_square = (
        by_speed * by_speed + 2.5 * dot(by_shape, by_shape) + 0.5 * dot(by_plane, by_plane)
    )
    size = sqrt(mean_square + 1e-300)
    per_size = 1.0 / size

    on_energy = (by_speed * per_size + offsets.energy) / speed
    on_apse = scale(speed, add_scaled(offsets.eccentricity, per_size, by_shape))
    on_momentum = add_scaled(scale(per_size, by_plane), MOMENTUM_OFFSET, offsets.momentum)
    guard = gains.periapsis_weight * _periapsis_depth(errors, aim)
    on_momentum = scale(speed * speed, add_scaled(on_momentum, -guard, errors.normal))
    # Lawden's primer vector, from the changes that a kick makes to v² / 2, to e and to r × v.
    primer = add(
        add_scaled(cross(on_apse, errors.momentum), on_energy, velocity),
        cross(position, add(on_momentum, cross(on_apse, velocity))),
    )
    effectivity = sqrt(dot(primer, primer) + 1e-300)
    throttle = 0.5 + _THROTTLE_SLOPE * (effectivity / coasting_threshold(thrust, gains) - 1.0)
    # Within a radian of the target's orbit from the end, the errors decay and do not chatter.
    easing = effectivity * size * aim.speed * aim.speed * aim.speed / thrust
    return scale(1.0 / effectivity, primer), minimum(clip(throttle, 0.0, 1.0), easing)
