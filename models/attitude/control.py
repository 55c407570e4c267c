"""The paper's nonlinear attitude tracking law: step 5 of its loop. Body axes, SI units."""

from typing import NamedTuple

from models.compile import kernel
from models.simd.maths import Real
from models.vectors import Mat3, Vec3, add, add_scaled, cross, multiply, subtract


class Controller(NamedTuple):
    inertia: Mat3
    """As it is known on board."""
    stiffness: Real
    """1 / a."""
    damping: Real
    """b / a."""


@kernel
def tracking_torque(
    controller: Controller,
    error: Vec3,
    rate: Vec3,
    commanded_rate: Vec3,
    commanded_acceleration: Vec3,
) -> Vec3:
    """T_c + M_c. `error` is the error quaternion's vector part, times the latched sign."""
    acceleration = add_scaled(
        add_scaled(commanded_acceleration, -controller.stiffness, error),
        -controller.damping,
        subtract(rate, commanded_rate),
    )
    gyroscopic = cross(rate, multiply(controller.inertia, rate))
    return add(gyroscopic, multiply(controller.inertia, acceleration))
