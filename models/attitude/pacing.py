"""A commanded frame that pursues the thrust direction no faster than the wheels can turn.

The paper's frame jumps with the direction and leaves its roll to chance. This one moves
continuously, and rolls so that the body turns about the axis where the wheels are strongest.
Vectors are in the commanded axes, rates in rad/s.
"""

from models.attitude.wheels import Wheels
from models.compile import kernel
from models.simd.maths import Real, maximum, minimum, sign, sqrt, where
from models.vectors import Mat3, Vec3, cross, dot, multiply

POINTING_TIME_S = 90.0
"""Time constant with which the frame closes on the direction."""
ROLL_TIME_S = 600.0
WHEEL_SHARE = 0.98
"""The command leaves the rest of each wheel's range for correcting errors."""


@kernel
def pointing_error(direction: Vec3) -> Vec3:
    """The turn from b1 to a unit direction: its sine, and a whole radian beyond a right angle."""
    yaw, pitch = direction[1], -direction[2]
    is_behind = direction[0] < 0.0
    yaw = where(is_behind, yaw + 1e-9 * sign(yaw), yaw)  # Straight behind, either way will do.
    size = where(is_behind, 1.0 / sqrt(yaw * yaw + pitch * pitch), 1.0)
    return 0.0 * size, size * pitch, size * yaw


@kernel
def roll_error(pitch_axis: Vec3, orbit_normal: Vec3) -> Real:
    """The roll that lays the pitch axis along the normal, either way round. Near zero, radians."""
    return cross(pitch_axis, orbit_normal)[0] * dot(pitch_axis, orbit_normal)


@kernel
def feasible_share(
    wheels: Wheels,
    count: int,
    inertia: Mat3,
    momentum: Vec3,
    rate: Vec3,
    change: Vec3,
    step_s: Real,
) -> Real:
    """How much of a change of body rate the wheels can give, within an interval."""
    held, asked = multiply(inertia, rate), multiply(inertia, change)
    speed_limit = WHEEL_SHARE * wheels.max_speed
    change_limit = WHEEL_SHARE * wheels.max_acceleration * step_s
    share = 1.0
    for index in range(count):
        steering = wheels.each[index].steering
        speed, demand = dot(steering, held) - dot(steering, momentum), dot(steering, asked)
        room = minimum(maximum(speed_limit - sign(demand) * speed, 0.0), change_limit)
        share = minimum(share, room / (abs(demand) + 1e-300))
    return share
