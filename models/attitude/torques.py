"""External torques. Body axes, SI units."""

from models.compile import kernel
from models.constants import TU_S
from models.simd.maths import Real, maximum
from models.vectors import Mat3, Vec3, cross, dot, multiply, norm, scale

UNLOADING_TIME_S = 100.0
"""Time constant with which momentum is shed, where the torque allows."""


@kernel
def gravity_gradient_torque(position: Vec3, inertia: Mat3) -> Vec3:
    """Of the Moon as a point mass. The position is in canonical units."""
    square = dot(position, position)
    strength = (3.0 / TU_S**2) / (square * square * norm(position))
    return scale(strength, cross(position, multiply(inertia, position)))


@kernel
def unloading_torque(momentum: Vec3, max_torque: Real, step_s: Real) -> Vec3:
    """An ideal actuator, such as an engine gimbal, that works against the stored momentum."""
    demand = maximum(norm(momentum), max_torque * maximum(step_s, UNLOADING_TIME_S))
    return scale(-max_torque / (demand + 1e-300), momentum)
