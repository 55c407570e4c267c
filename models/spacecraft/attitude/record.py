"""The attitude subsystem as a whole: its parts, its state and what it reports."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.compiler import Real
from models.mechanics.constants import DAY_S
from models.mechanics.quaternions import Quaternion
from models.mechanics.vectors import Vec3
from models.spacecraft.attitude.body import Body, Inertia, pack_inertia
from models.spacecraft.attitude.command import CommandedFrame
from models.spacecraft.attitude.control import Controller, pack_controller
from models.spacecraft.attitude.pointing import Pointing, pack_pointing, pointing_results
from models.spacecraft.attitude.reaction_control import ReactionControl, pack_reaction_control
from models.spacecraft.attitude.torques import Torques, pack_torques
from models.spacecraft.attitude.wheels import MOST_WHEELS, WheelFailure, Wheels, pack_wheels
from models.spacecraft.design import Design
from models.spacecraft.named_arrays import Outputs, Parameters, Records


class Rotation:
    """What a control step changes."""

    body: Body
    fastest_wheel_speed: Real
    peak_wheel_speed: Real
    saturated_s: Real
    unloaded_momentum: Real
    wheel_momentum: Vec3
    wheel_speeds: Annotated[list[Real], MOST_WHEELS]


class Attitude:
    now: Rotation
    steps: Real
    """Of control, in the interval being flown."""
    step_s: Real
    axis_sum: Vec3
    """Of the thrust axis at both ends of each of those steps."""
    external_torque: Vec3
    """In the step being flown."""
    frame: CommandedFrame
    pointing: Pointing
    controller: Controller
    inertia: Inertia
    torques: Torques
    reaction_control: ReactionControl
    wheels: Wheels
    failure: WheelFailure
    commanded_torque: Vec3
    """This and the next are filled in only for a sample of the history."""
    given_torque: Vec3
    saved: Rotation


class AttitudeSample:
    attitude: Quaternion
    error: Quaternion
    rate: Vec3
    commanded_torque: Vec3
    actual_torque: Vec3
    wheel_speeds: Annotated[list[Real], MOST_WHEELS]


def pack_attitude(
    attitude: Records, design: Design, values: Parameters, quaternion: NDArray[np.float64]
) -> None:
    """A quaternion of NaN starts aligned with the command."""
    attitude["now"]["body"]["attitude"] = np.where(np.isnan(quaternion), (1, 0, 0, 0), quaternion)
    attitude["frame"]["starts_aligned"] = np.isnan(quaternion[:, 0])
    attitude["frame"]["must_latch"] = 1.0
    pack_pointing(attitude["pointing"])
    pack_controller(attitude["controller"], design, values)
    pack_inertia(attitude["inertia"], design, values)
    pack_torques(attitude["torques"], design, values)
    pack_reaction_control(attitude["reaction_control"], values)
    pack_wheels(attitude["wheels"], attitude["failure"], design, values)


def attitude_results(attitude: Records) -> Outputs:
    now = attitude["now"]
    return pointing_results(attitude["pointing"]) | {
        "peak_wheel_speed_deg_s": np.degrees(now["peak_wheel_speed"]),
        "time_saturated_days": now["saturated_s"] / DAY_S,
        "unloaded_momentum_n_m_s": now["unloaded_momentum"],
    }


def attitude_history(samples: Records, design: Design) -> Outputs:
    return {
        "quaternion": samples["attitude"],
        "error_quaternion": samples["error"],
        "body_rate_deg_s": np.degrees(samples["rate"]),
        "commanded_torque_n_m": samples["commanded_torque"],
        "actual_torque_n_m": samples["actual_torque"],
        "wheel_speed_deg_s": np.degrees(samples["wheel_speeds"][..., : len(design.wheel_axes)]),
    }
