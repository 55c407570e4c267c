"""The commanded frame over one guidance interval: steps 2 to 4 of the paper's loop."""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, inverse_sqrt, sign, sqrt, where
from models.mechanics.quaternions import (
    Quaternion,
    inner,
    plus,
    product,
    times,
    to_body,
    to_rotation_vector,
    turn_between,
)
from models.mechanics.vectors import Vec3, add_scaled, scale, subtract

_TINY = 1e-12


class Command(NamedTuple):
    """The attitude is a quadratic in the fraction of the interval, and its rate is linear."""

    start: Quaternion
    slope: Quaternion
    curve: Quaternion
    rate: Vec3
    """At the start, rad/s, commanded axes."""
    acceleration: Vec3


class CommandedFrame:
    command: Command
    final_attitude: Quaternion
    final_rate: Vec3
    """The command's attitude and rate at the end of an interval, from which the next starts."""
    sign: Real
    """sign(q_e0), as last latched."""
    must_latch: Real
    starts_aligned: Real


@kernel
def commanded_attitude(command: Command, fraction: Real) -> Quaternion:
    return plus(command.start, fraction, plus(command.slope, fraction, command.curve))


@kernel
def aim(frame: Quaternion, direction: Vec3) -> Quaternion:
    """The frame with b1 along `direction` and b2 along b3 × b1, b3 being that of `frame`.

    That is a yaw about b3 and then a pitch. Where the cross product vanishes there is no yaw,
    and where there is no direction at all the frame stays as it is. It is not normalised.
    """
    x, y, z = to_body(frame, direction)
    level = sqrt(x * x + y * y)
    # Two forms of the same half angle, each free of cancellation on its own side.
    yaw_cos, yaw_sin = where(x < 0.0, (y, level - x), (level + x, y))
    yaw_cos, yaw_sin = where(level < _TINY, (1.0, 0.0), (yaw_cos, yaw_sin))
    pitch_cos, pitch_sin = sqrt(x * x + y * y + z * z) + level + _TINY, -z
    turn = (yaw_cos * pitch_cos, -yaw_sin * pitch_sin, yaw_cos * pitch_sin, yaw_sin * pitch_cos)
    return product(frame, turn)


@kernel
def nearest(reference: Quaternion, q: Quaternion) -> Quaternion:
    """The unit quaternion of the same attitude, with the sign that keeps a sequence continuous."""
    return times(sign(inner(reference, q)) * inverse_sqrt(inner(q, q)), q)


@kernel
def command_through(
    start: Quaternion, middle: Quaternion, end: Quaternion, per_second: Real
) -> Command:
    """The command that passes through three attitudes in an interval of 1 / `per_second`."""
    first_rate = scale(2.0 * per_second, to_rotation_vector(turn_between(start, middle)))
    second_rate = scale(2.0 * per_second, to_rotation_vector(turn_between(middle, end)))
    change = subtract(second_rate, first_rate)
    curve = times(2.0, plus(plus(start, 1.0, end), -2.0, middle))
    slope = plus(plus(end, -1.0, start), -1.0, curve)
    rate = add_scaled(first_rate, -0.5, change)
    return Command(start, slope, curve, rate, scale(2.0 * per_second, change))
