"""The attitude subsystem as a whole: its parts, its state and what it reports."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.compiler import Real
from models.mechanics.quaternions import Quaternion
from models.mechanics.vectors import Vec3
from models.spacecraft.attitude.body import Body, Inertia, pack_inertia
from models.spacecraft.attitude.command import CommandedFrame
from models.spacecraft.attitude.control import Controller, pack_controller
from models.spacecraft.attitude.gimbal import Gimbal, pack_gimbal
from models.spacecraft.attitude.pointing import Pointing, pack_pointing
from models.spacecraft.attitude.torques import (
    ReactionControl,
    Torques,
    pack_reaction_control,
    pack_torques,
)
from models.spacecraft.attitude.wheels import MOST_WHEELS, WheelFailure, Wheels, pack_wheels
from models.spacecraft.design import Design, Parameters, Records


class Rotation:
    """What a control step changes."""

    body: Body
    fastest_wheel_speed: Real
    peak_wheel_speed: Real
    saturated_s: Real
    unloaded_momentum: Real
    wheel_momentum: Vec3
    wheel_speeds: Annotated[list[Real], MOST_WHEELS]


class AttitudeTelemetry:
    """What a history shows but the flight does not need. It is filled in only for a sample."""

    error: Quaternion
    commanded_torque: Vec3
    wheel_torque: Vec3
    actual_torque: Vec3
    """The wheels', with their gyroscopic torque."""


class Attitude:
    now: Rotation
    steps: Real
    """Of control, in the interval being flown."""
    step_s: Real
    external_torque: Vec3
    """In the step being flown."""
    frame: CommandedFrame
    pointing: Pointing
    controller: Controller
    inertia: Inertia
    torques: Torques
    gimbal: Gimbal
    reaction_control: ReactionControl
    wheels: Wheels
    failure: WheelFailure
    telemetry: AttitudeTelemetry


def pack_attitude(
    attitude: Records, design: Design, values: Parameters, quaternion: NDArray[np.float64]
) -> None:
    """A quaternion of NaN starts aligned with the command."""
    attitude["now"]["body"]["attitude"] = np.where(np.isnan(quaternion), (1, 0, 0, 0), quaternion)
    attitude["frame"]["starts_aligned"] = np.isnan(quaternion[:, 0])
    attitude["frame"]["must_latch"] = 1.0
    pack_pointing(attitude["pointing"])
    pack_torques(attitude["torques"], design, values)
    pack_gimbal(attitude["gimbal"], values)
    pack_reaction_control(attitude["reaction_control"], values)
    _pack_body(attitude, design, values)


def _pack_body(attitude: Records, design: Design, values: Parameters) -> None:
    pack_controller(attitude["controller"], design, values)
    pack_inertia(attitude["inertia"], design, values)
    pack_wheels(attitude["wheels"], attitude["failure"], design, values)


def change_inertia(attitude: Records, design: Design, values: Parameters) -> None:
    """What is left turns on at the same rate, so the cargo takes its share of the momentum."""
    _pack_body(attitude, design, values)
    now = attitude["now"]
    of_body = (attitude["inertia"]["matrix"] * now["body"]["rate"][:, None, :]).sum(axis=-1)
    now["body"]["momentum"] = of_body + now["wheel_momentum"]
