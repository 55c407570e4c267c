"""A commanded frame that pursues the thrust direction no faster than the wheels can turn.

The paper's frame jumps with the direction and leaves its roll to chance. This one moves
continuously, and rolls so that the body turns about the axis where the wheels are strongest.
Vectors are in the commanded axes, rates in rad/s.
"""

from models.compiler.jit import kernel
from models.compiler.maths import Real, clip, maximum, sign, sqrt, where
from models.mechanics.vectors import (
    ZERO,
    Mat3,
    Vec3,
    add_scaled,
    cross,
    dot,
    multiply,
    norm,
    scale,
    subtract,
)
from models.spacecraft.attitude.wheels import Wheels

POINTING_TIME_S = 90.0
"""Time constant with which the frame closes on the direction."""
ROLL_TIME_S = 600.0
WHEEL_SHARE = 0.98
"""The command leaves the rest of each wheel's range for correcting errors."""
ORBIT_SHARE = 0.9
"""Of that range, the most that goes to turning with the orbit before any to steering."""
ROLL_SHARE = 0.75
"""A roll to the Sun takes no wheel beyond this share. Empirical: with more, small wheels steer so
slowly that the flight takes longer."""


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
def _share_within(wheels: Wheels, count: int, held: Vec3, asked: Vec3, limit: Real) -> Real:
    """How much of a momentum the body can add to what it holds, with no wheel over a limit."""
    least_room = its_demand = 1.0  # Their ratio is the share. One division serves for all.
    for index in range(count):
        steering = wheels.each[index].steering
        speed, demand = dot(steering, held), dot(steering, asked)
        room = maximum(limit - sign(demand) * speed, 0.0)
        is_less = room * its_demand < least_room * (abs(demand) + 1e-100)
        least_room, its_demand = where(
            is_less, (room, abs(demand) + 1e-100), (least_room, its_demand)
        )
    return least_room / its_demand


@kernel
def feasible_rate(
    wheels: Wheels, count: int, inertia: Mat3, momentum: Vec3, base_rate: Vec3, wanted: Vec3
) -> Vec3:
    """The rate nearest the wanted one, on the way there from the base rate, that the wheels allow.

    The base rate keeps up with the orbit and mends the roll. In low orbit it takes most of their
    range, and it comes first.
    """
    spare, turning = scale(-1.0, momentum), multiply(inertia, base_rate)
    share = _share_within(wheels, count, spare, turning, ORBIT_SHARE * wheels.max_speed)
    held, rate = add_scaled(spare, share, turning), scale(share, base_rate)
    change = subtract(wanted, rate)
    limit = WHEEL_SHARE * wheels.max_speed
    return add_scaled(
        rate, _share_within(wheels, count, held, multiply(inertia, change), limit), change
    )


@kernel
def room_to_turn(
    wheels: Wheels, count: int, inertia: Mat3, momentum: Vec3, rate: Vec3, more: Vec3
) -> Real:
    """The share of a further rate that still leaves the wheels something to steer with."""
    held, asked = subtract(multiply(inertia, rate), momentum), multiply(inertia, more)
    return _share_within(wheels, count, held, asked, ROLL_SHARE * wheels.max_speed)


@kernel
def sparing_rate(base_rate: Vec3, wanted: Vec3, orbit_rate: Real, cos_error: Real) -> Vec3:
    """The wanted rate, with less steering towards a direction that is out of reach.

    Out of the plane, a law's direction swings to and fro once a revolution. Wheels with little to
    spare trail it by a quarter of a revolution, so that they thrust the wrong way or not at all.
    It is better to steer while the direction is near, and else to wait for it to come back.
    Wheels that can outrun the orbit always steer. The constants are empirical.
    """
    steering = subtract(wanted, base_rate)
    while_near = clip(0.5 + 2.0 * cos_error, 0.15, 1.0)
    if_agile = clip(norm(steering) / orbit_rate - 1.5, 0.0, 1.0)
    return add_scaled(base_rate, maximum(while_near, if_agile), steering)


@kernel
def feasible_change(wheels: Wheels, count: int, inertia: Mat3, change: Vec3, step_s: Real) -> Vec3:
    """As much of a change of rate as the wheels' acceleration gives within an interval."""
    limit = WHEEL_SHARE * wheels.max_acceleration * step_s
    return scale(_share_within(wheels, count, ZERO, multiply(inertia, change), limit), change)
