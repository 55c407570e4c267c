"""The paper's nonlinear attitude tracking law: step 5 of its loop. Body axes, SI units."""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, floor, maximum
from models.mechanics.vectors import Mat3, Vec3, add, add_scaled, cross, subtract, transform
from models.spacecraft.design import Design, Parameters, Records


class Controller(NamedTuple):
    inertia: Mat3
    """As it is known on board."""
    stiffness: Real
    """1 / a."""
    damping: Real
    """b / a."""
    period_s: Real


def pack_controller(controller: Records, design: Design, values: Parameters) -> None:
    controller["inertia"] = design.inertia_kg_m2
    controller["stiffness"] = 1.0 / values["attitude.a_s2"]
    controller["damping"] = values["attitude.b_s"] / values["attitude.a_s2"]
    controller["period_s"] = values["attitude.period_s"]


@kernel
def control_steps(controller: Controller, length_s: Real) -> Real:
    """The fewest equal steps in an interval that are each no longer than the period."""
    return maximum(floor(length_s / controller.period_s + 0.999999), 1.0)


@kernel
def tracking_torque(
    controller: Controller,
    is_diagonal: bool,
    sign: Real,
    error: Vec3,
    rate: Vec3,
    commanded_rate: Vec3,
    commanded_acceleration: Vec3,
) -> Vec3:
    """T_c + M_c. `error` is the error quaternion's vector part, and `sign` the latched one."""
    damped = add_scaled(commanded_acceleration, -controller.damping, subtract(rate, commanded_rate))
    acceleration = add_scaled(damped, -controller.stiffness * sign, error)
    gyroscopic = cross(rate, transform(controller.inertia, is_diagonal, rate))
    return add(gyroscopic, transform(controller.inertia, is_diagonal, acceleration))
