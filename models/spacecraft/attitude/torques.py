"""External torques, and the propellant that unloading the wheels costs. Body axes, SI units."""

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real, maximum
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, STANDARD_GRAVITY_M_S2, TU_S
from models.mechanics.quaternions import Quaternion, product
from models.mechanics.vectors import Mat3, Vec3, cross, dot, multiply, norm, scale
from models.spacecraft.design import Design, Parameters, Records, stacked
from models.spacecraft.propulsion.engine import Mass

UNLOADING_TIME_S = 100.0
"""Time constant with which momentum is shed, where the torque allows."""


class Torques:
    thrust_axis: Vec3
    true_lever: Vec3
    """The thrust's torque, for each unit of an `Engine`'s acceleration."""
    known_lever: Vec3
    max_unloading: Real


def thrust_offset_m(values: Parameters) -> NDArray[np.float64]:
    return stacked(values, tuple(f"spacecraft.thrust_offset_{axis}_m" for axis in "xyz"))


def _misalignment_angles(values: Parameters) -> NDArray[np.float64]:
    return np.radians([values["errors.thrust_yaw_deg"], values["errors.thrust_pitch_deg"]])


def misalignment(values: Parameters) -> Quaternion:
    """A yaw about b3, and then a pitch."""
    yaw, pitch = 0.5 * _misalignment_angles(values)
    return product((np.cos(yaw), 0.0, 0.0, np.sin(yaw)), (np.cos(pitch), 0.0, np.sin(pitch), 0.0))


def pack_torques(torques: Records, design: Design, values: Parameters) -> None:
    yaw, pitch = _misalignment_angles(values)
    axis = np.stack([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), -np.sin(pitch)], -1)
    offset = thrust_offset_m(values)
    moment = offset * values["spacecraft.mass_kg"][:, None] * ACCELERATION_UNIT_M_S2
    torques["thrust_axis"] = axis
    torques["true_lever"] = np.cross(moment, axis)
    torques["known_lever"] = np.cross(moment, (1.0, 0.0, 0.0))
    torques["max_unloading"] = np.nan_to_num(values["wheels.unloading_torque_n_m"])
    if (yaw.any() or pitch.any()) and not design.on.misalignment:
        raise ValueError("These cases have a misaligned thrust, which their design leaves out.")
    if (offset.any() or torques["max_unloading"].any()) and not design.on.external_torque:
        raise ValueError("These cases have external torques, which their design leaves out.")


@kernel
def gravity_gradient_torque(position: Vec3, inertia: Mat3) -> Vec3:
    """Of the Moon as a point mass. The position is in canonical units."""
    square = dot(position, position)
    strength = (3.0 / TU_S**2) / (square * square * norm(position))
    return scale(strength, cross(position, multiply(inertia, position)))


@kernel
def unloading_torque(momentum: Vec3, max_torque: Real, step_s: Real) -> Vec3:
    """An ideal actuator that works against the stored momentum."""
    demand = maximum(norm(momentum), max_torque * maximum(step_s, UNLOADING_TIME_S))
    return scale(-max_torque / (demand + 1e-300), momentum)


class ReactionControl:
    """The thrusters fire in balanced pairs, which do not push the orbit, on equal arms."""

    cost: Real
    """The share of the initial mass that removes 1 N m s."""


def pack_reaction_control(control: Records, values: Parameters) -> None:
    exhaust_m_s = STANDARD_GRAVITY_M_S2 * values["reaction_control.specific_impulse_s"]
    cost_kg = 1.0 / (values["reaction_control.arm_m"] * exhaust_m_s)
    control["cost"] = cost_kg / values["spacecraft.mass_kg"]


@kernel
def after_unloading(control: ReactionControl, mass: Mass, momentum: Real) -> Mass:
    """`momentum` is all that has been unloaded since departure."""
    used = control.cost * momentum
    return Mass(mass.propellant, mass.known_propellant, used, mass.delta_v, mass.cargo)
