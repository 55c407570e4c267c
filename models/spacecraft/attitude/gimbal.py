"""A gimbal that swings the engine about a pivot behind the centre of mass. Body axes, SI units.

It is set once in each guidance interval. It aims the true thrust through the centre of mass, and
then a little aside, so that the thrust's torque works against the stored momentum.
"""

import numpy as np

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, maximum, sqrt, where
from models.mechanics.constants import ACCELERATION_UNIT_M_S2
from models.mechanics.quaternions import (
    Quaternion,
    conjugate,
    normalized,
    product,
    to_body,
    to_inertial,
)
from models.mechanics.vectors import Vec3, add_scaled, cross, dot, norm, scale, unit
from models.spacecraft.attitude.torques import Torques, misalignment, thrust_offset_m
from models.spacecraft.design import Model, Parameters, Records

SHEDDING_TIME_S = 300.0
"""Time constant with which momentum is shed at full throttle, where the range allows."""
HELD_SHARE = 0.2
"""Of one wheel's capacity: the momentum across the thrust that is left for the gimbal to shed."""


class Gimbal:
    pivot: Vec3
    """From the centre of mass, scaled as the levers of `Torques` are."""
    misalignment: Quaternion
    """From where the gimbal points to where the thrust really does."""
    cos_range: Real
    sin_range: Real
    held_momentum: Real
    sin_angle: Real
    """Of the angle from b1 at which it is set."""
    peak_sin_angle: Real
    tilt: Quaternion
    """From the body axes to the thrust axes, whose first is the thrust as known on board."""


def pack_gimbal(gimbal: Records, values: Parameters) -> None:
    pivot_m = thrust_offset_m(values) - np.outer(values["gimbal.arm_m"], (1.0, 0.0, 0.0))
    gimbal["pivot"] = pivot_m * values["spacecraft.mass_kg"][:, None] * ACCELERATION_UNIT_M_S2
    gimbal["misalignment"] = np.column_stack(misalignment(values))
    reach = np.radians(values["gimbal.range_deg"])
    gimbal["cos_range"], gimbal["sin_range"] = np.cos(reach), np.sin(reach)
    capacity = values["wheels.spin_inertia_kg_m2"] * np.radians(values["wheels.max_speed_deg_s"])
    gimbal["held_momentum"] = HELD_SHARE * capacity


@routine
def steer_gimbal(
    gimbal: Gimbal, torques: Torques, momentum: Vec3, full_thrust: Real, length_s: Real
) -> None:
    """`full_thrust` is an `Engine`'s acceleration. At less, momentum is shed more slowly."""
    pivot, time_s = gimbal.pivot, maximum(2.0 * length_s, SHEDDING_TIME_S)
    aside = scale(1.0 / (time_s * full_thrust * norm(pivot)), cross(pivot, momentum))
    x, y, z = to_body(gimbal.misalignment, unit(add_scaled(aside, -1.0, pivot)))
    sin_angle = sqrt(y * y + z * z)
    share = gimbal.sin_range / (sin_angle + 1e-300)
    at_stop = (gimbal.cos_range, share * y, share * z, gimbal.sin_range)
    x, y, z, gimbal.sin_angle = where(x < gimbal.cos_range, at_stop, (x, y, z, sin_angle))
    gimbal.tilt = normalized((1.0 + x, 0.0 * x, -z, y))
    torques.thrust_axis = to_inertial(gimbal.misalignment, (x, y, z))
    torques.true_lever = torques.known_lever = cross(pivot, torques.thrust_axis)


@kernel
def tally_gimbal(gimbal: Gimbal, burn_s: Real) -> None:
    used = where(burn_s > 0.0, gimbal.sin_angle, 0.0)
    gimbal.peak_sin_angle = maximum(gimbal.peak_sin_angle, used)


@routine
def left_to_unload(gimbal: Gimbal, thrust_axis: Vec3, momentum: Vec3) -> Vec3:
    """The momentum about the thrust axis, and of the rest what is too much to hold."""
    across = add_scaled(momentum, -dot(momentum, thrust_axis), thrust_axis)
    held_share = gimbal.held_momentum / maximum(norm(across), gimbal.held_momentum)
    return add_scaled(momentum, -held_share, across)


@kernel
def known_thrust_axis(gimbal: Gimbal, model: Model) -> Vec3:
    zero = 0.0 * gimbal.sin_angle
    return in_body_axes(gimbal, model, (1.0 + zero, zero, zero))


@kernel
def thrust_frame(gimbal: Gimbal, model: Model, attitude: Quaternion) -> Quaternion:
    """The attitude of the thrust axes, from the body's."""
    if model.on.gimbal:
        return product(attitude, gimbal.tilt)
    return attitude


@kernel
def body_frame(gimbal: Gimbal, model: Model, frame: Quaternion) -> Quaternion:
    """The inverse of `thrust_frame`."""
    if model.on.gimbal:
        return product(frame, conjugate(gimbal.tilt))
    return frame


@kernel
def in_thrust_axes(gimbal: Gimbal, model: Model, vector: Vec3) -> Vec3:
    if model.on.gimbal:
        return to_body(gimbal.tilt, vector)
    return vector


@kernel
def in_body_axes(gimbal: Gimbal, model: Model, vector: Vec3) -> Vec3:
    if model.on.gimbal:
        return to_inertial(gimbal.tilt, vector)
    return vector
