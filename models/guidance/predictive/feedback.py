"""The thrust that lowers the Δv to go fastest, biased by a plan's offsets. MCI, canonical units.

Every constant here is empirical, unless it is said to come from Gauss's equations.
"""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, clip, maximum, minimum, sqrt
from models.guidance.gains import PredictiveGains
from models.guidance.predictive.delta_v import TIDE, OrbitErrors, TargetOrbit, saturation
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DU_KM
from models.mechanics.vectors import Vec3, add, add_scaled, cross, dot, scale

_FINAL_WEIGHT, _FINAL_SPEED = 3.0, 0.02
"""Within about this share of the target's speed, the plane gets this much more weight, and the
shape some. Their errors then fall faster than the speed's, which avoids a sharp last turn."""
_SLOWEST_SPEED, _STRONGEST_TIDE = 0.21, 4.0
"""To turn the plane cheaply the law climbs, but not above the Gateway's semimajor axis, which has
this circular speed, nor to where the tide is over this many times the thrust."""
_MOMENTUM_OFFSET_SCALE = 0.6
_HIGHEST_THRESHOLD, _THROTTLE_SLOPE = 0.85, 2.5
_FLOOR_SHARE, _HIGHEST_FLOOR = 0.75, 200.0 / DU_KM
"""The floor for the periapsis is this share of the target's periapsis altitude, up to 200 km."""
_WIDEST_AXIS, _WIDEST_SHARE = 14_000.0 / DU_KM, 1.5
"""Where the semimajor axis is over 14,000 km, and over this many times the target's, the tide moves
the periapsis more than the engine can. The floor fades out there, and the plan takes over."""


class Offsets(NamedTuple):
    """Added to the gradients of the Δv to go, which are first scaled to be of about size 1."""

    energy: Real
    eccentricity: Vec3
    momentum: Vec3


@kernel
def coasting_threshold(thrust: Real, gains: PredictiveGains) -> Real:
    """The effectivity ε below which the engine coasts.

    By Pontryagin's principle, such coasting minimises ε Δv + (1 - ε) f t, for an acceleration f.
    A weak engine has no time to spare, so its ε is near zero. A strong one saves propellant.
    """
    ratio = thrust * ACCELERATION_UNIT_M_S2 / gains.coasting_acceleration_m_s2
    return _HIGHEST_THRESHOLD * ratio * ratio / (1.0 + ratio * ratio)


@kernel
def _depth_below_target(errors: OrbitErrors, target: TargetOrbit) -> Real:
    """How far the periapsis is below the target's, times how far the orbit is too eccentric."""
    inverse_target = target.speed * target.speed / (1.0 - target.eccentricity)
    depth = 1.0 - errors.p * inverse_target / (1.0 + errors.eccentricity)
    return maximum(depth, 0.0) * maximum(errors.eccentricity - target.eccentricity, 0.0)


@kernel
def _depth_below_floor(errors: OrbitErrors, target: TargetOrbit) -> Real:
    """From 0 with the periapsis at the floor or above, to 1 with it on the ground."""
    target_axis = 1.0 / target.speed / target.speed
    target_altitude = target_axis - target_axis * target.eccentricity - 1.0
    floor = minimum(_FLOOR_SHARE * target_altitude, _HIGHEST_FLOOR)
    altitude = errors.p / (1.0 + errors.eccentricity) - 1.0
    fading = 4.0 * errors.inverse_a * maximum(_WIDEST_AXIS, _WIDEST_SHARE * target_axis) - 3.0
    return clip(1.0 - altitude / floor, 0.0, 1.0) * clip(fading, 0.0, 1.0)


@kernel
def _with_periapsis_floor(
    offsets: Offsets, errors: OrbitErrors, target: TargetOrbit, gains: PredictiveGains
) -> Offsets:
    """Add the gradient of the periapsis radius, p / (1 + e): more momentum, less eccentricity.

    The cheapest way to a more eccentric orbit, or to another plane, often lowers the periapsis
    first, and would otherwise take it underground.
    """
    lift = gains.periapsis_weight * _depth_below_floor(errors, target)
    rounding = 0.5 * errors.inverse_a * sqrt(errors.p) / (1.0 + errors.eccentricity)
    return Offsets(
        offsets.energy,
        add_scaled(offsets.eccentricity, lift * rounding / errors.eccentricity, errors.e_vector),
        add_scaled(offsets.momentum, -lift / _MOMENTUM_OFFSET_SCALE, errors.normal),
    )


@kernel
def wanted_thrust(
    position: Vec3,
    velocity: Vec3,
    errors: OrbitErrors,
    target: TargetOrbit,
    thrust: Real,
    gains: PredictiveGains,
    offsets: Offsets,
) -> tuple[Vec3, Real]:
    """The direction and the throttle."""
    offsets = _with_periapsis_floor(offsets, errors, target, gains)
    speed = errors.speed
    band = _FINAL_SPEED * target.speed
    final_weight = _FINAL_WEIGHT * band / (band + abs(target.speed - speed))
    shape_weight = gains.eccentricity_weight + 0.3 * final_weight
    plane_weight = gains.inclination_weight + final_weight
    angle_squared = shape_weight * errors.shape + plane_weight * errors.plane
    slope = saturation(angle_squared)
    slowest = maximum(sqrt(TIDE / (_STRONGEST_TIDE * thrust)), _SLOWEST_SPEED)
    climb = minimum(
        0.5 * target.speed * angle_squared * slope, maximum(target.speed - slowest, 0.0)
    )

    # The gradients of half the square of the Δv to go, each per unit of the speed that it costs.
    by_speed = speed - target.speed + climb
    by_shape = scale(target.speed * slope * slope * shape_weight, errors.shape_gradient)
    by_plane = scale(target.speed * slope * slope * plane_weight, errors.plane_gradient)
    # Their root mean square effect around a circular orbit. Gauss's equations give 2.5 and 0.5.
    mean_square = (
        by_speed * by_speed + 2.5 * dot(by_shape, by_shape) + 0.5 * dot(by_plane, by_plane)
    )
    size = sqrt(mean_square + 1e-30)
    per_size = 1.0 / size

    # With the offsets, they act as the costates of the energy, of e and of the angular momentum.
    on_energy = (by_speed * per_size + offsets.energy) / speed
    on_e_vector = scale(speed, add_scaled(offsets.eccentricity, per_size, by_shape))
    on_momentum = add_scaled(scale(per_size, by_plane), _MOMENTUM_OFFSET_SCALE, offsets.momentum)
    lift = gains.periapsis_weight * _depth_below_target(errors, target)
    on_momentum = scale(speed * speed, add_scaled(on_momentum, -lift, errors.normal))
    # Lawden's primer vector, from the changes that an impulse makes to v² / 2, to e and to r × v.
    primer = add(
        add_scaled(cross(on_e_vector, errors.momentum), on_energy, velocity),
        cross(position, add(on_momentum, cross(on_e_vector, velocity))),
    )
    effectivity = sqrt(dot(primer, primer) + 1e-30)
    throttle = 0.5 + _THROTTLE_SLOPE * (effectivity / coasting_threshold(thrust, gains) - 1.0)
    # With under a radian of the target orbit left to fly, the throttle falls with the errors, so
    # that they decay and do not chatter.
    easing = effectivity * size * target.speed * target.speed * target.speed / thrust
    return scale(1.0 / effectivity, primer), minimum(clip(throttle, 0.0, 1.0), easing)
