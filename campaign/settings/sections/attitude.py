"""The [attitude], [wheels], [reaction_control] and [gimbal] tables, which act only in 6-DOF."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import field_validator

from campaign.settings.alternatives import InPlaceOf
from campaign.settings.fields import SIZED, Section, TurnsOn, Vector, number_array
from campaign.settings.prerequisites import TORQUED, Prerequisite, before_the_end, is_set
from campaign.settings.quantity import Quantity, Scalar

_FAILURE = is_set("wheels.failure_days")

_SPIN_INERTIA, _MAX_SPEED = "wheels.spin_inertia_kg_m2", "wheels.max_speed_deg_s"
_MAX_ACCELERATION = "wheels.max_acceleration_deg_s2"
_BY_RPM = InPlaceOf({_MAX_SPEED: lambda v: 6 * v["wheels.max_speed_rpm"]})
_BY_MOMENTUM = InPlaceOf(
    {_SPIN_INERTIA: lambda v: v["wheels.max_momentum_n_m_s"] / np.radians(v[_MAX_SPEED])}
)
_BY_TORQUE = InPlaceOf(
    {_MAX_ACCELERATION: lambda v: np.degrees(v["wheels.max_torque_n_m"] / v[_SPIN_INERTIA])}
)
_THRUST, _ARM = "reaction_control.thrust_n", "reaction_control.arm_m"
_BY_THRUSTERS = InPlaceOf(
    {"wheels.unloading_torque_n_m": lambda v: v[_THRUST] * v[_ARM]},
    together_with=(_THRUST, _ARM, "reaction_control.specific_impulse_s"),
)


class Attitude(Section):
    initial: Literal["aligned", "random-eigenaxis", "uniform"] | tuple[float, ...] = "aligned"
    """The attitude at departure. `"aligned"` matches the first commanded attitude.
    `"random-eigenaxis"` is the paper's random attitude, and `"uniform"` makes every rotation
    equally likely. A quaternion has its scalar first."""
    a_s2: Annotated[Scalar, Quantity("attitude gain a", "s2", gt=0)] = 5000.0
    b_s: Annotated[Scalar, Quantity("attitude gain b", "s", gt=0)] = 100.0
    period_s: Annotated[Scalar, Quantity("attitude control period", "s", gt=0)] = 10.0
    """It may not be longer than `guidance.period_s`. The default is *assumed*."""

    @field_validator("initial", mode="before")
    @classmethod
    def _word_or_quaternion(cls, raw: Any) -> Any:
        form = '"aligned", "random-eigenaxis", "uniform" or a quaternion, scalar first'
        if isinstance(raw, str):
            if raw.lower() not in ("aligned", "random-eigenaxis", "uniform"):
                raise ValueError(f'"{raw}" is not an attitude. Give {form}.')
            return raw.lower()
        quaternion = number_array(raw, form)
        if quaternion.shape != (4,):
            raise ValueError(f"a quaternion has four numbers. Give {form}.")
        if abs((norm := np.linalg.norm(quaternion)) - 1) > 1e-2:
            raise ValueError(f"the quaternion's norm is {norm:.4g}. Give a unit quaternion.")
        return tuple(quaternion.tolist())


class Wheels(Section):
    spin_inertia_kg_m2: Annotated[Scalar, Quantity("wheel spin inertia", "kg m2", gt=0), SIZED] = (
        0.6
    )
    """About every axis, the wheels together must have less inertia than the spacecraft. The default
    is *assumed*."""
    max_speed_deg_s: Annotated[Scalar, Quantity("wheel speed limit", "degree/s", gt=0)] = 9000.0
    max_acceleration_deg_s2: Annotated[
        Scalar, Quantity("wheel acceleration limit", "degree/s2", gt=0)
    ] = 350.0
    # Each of these three is converted with the help of the one before it.
    max_speed_rpm: Annotated[Scalar | None, Quantity("wheel speed limit", "rpm", gt=0), _BY_RPM] = (
        None
    )
    max_momentum_n_m_s: Annotated[
        Scalar | None, Quantity("wheel momentum limit", "N m s", gt=0), _BY_MOMENTUM
    ] = None
    max_torque_n_m: Annotated[
        Scalar | None, Quantity("wheel torque limit", "N m", gt=0), _BY_TORQUE
    ] = None
    axes: tuple[Vector, ...] = (
        (1.0, 1.0, 1.0),
        (1.0, -1.0, 1.0),
        (-1.0, 1.0, 1.0),
        (-1.0, -1.0, 1.0),
    )
    """The spin axes of 3 to 12 wheels, in body axes. They may have any length, but may not all lie
    in one plane. The default is the paper's pyramid."""
    failure_days: Annotated[
        Scalar | None,
        Quantity("time of the wheel failure", "d", ge=0),
        before_the_end(".failure_days"),
    ] = None
    """One wheel then stops taking commands."""
    failed_wheel: Annotated[
        Scalar, Quantity("number of the wheel that fails", "1", ge=1, is_whole=True), _FAILURE
    ] = 1.0
    """Wheels count from 1. Disperse it with `choice`."""
    run_down_s: Annotated[
        Scalar, Quantity("time constant of a failed wheel's run-down", "s", ge=600), _FAILURE
    ] = 1800.0
    """The default is *assumed*."""
    unloading_torque_n_m: Annotated[
        Scalar | None,
        Quantity("largest torque for unloading momentum", "N m", ge=0),
        TORQUED,
        TurnsOn("unloading"),
    ] = None
    """Without it, the wheels never shed momentum."""

    def most_spin_inertia(self, inertia_kg_m2: Any) -> float:
        """With more, the spacecraft less its wheels would have no inertia left about some axis."""
        axes = np.array(self.axes) / np.linalg.norm(self.axes, axis=1, keepdims=True)
        return 1 / np.linalg.eigvalsh(axes @ np.linalg.solve(inertia_kg_m2, axes.T))[-1]

    @field_validator("axes", mode="before")
    @classmethod
    def _spanning_axes(cls, raw: Any) -> Any:
        form = "3 to 12 spin axes, each as [x, y, z]"
        axes = number_array(raw, form)
        if axes.ndim != 2 or axes.shape[1] != 3 or not 3 <= len(axes) <= 12:
            raise ValueError(f"this has the wrong shape. Give {form}.")
        lengths = np.linalg.norm(axes, axis=1, keepdims=True)
        if not lengths.all():
            raise ValueError("an axis has no length. Give each wheel a direction.")
        if np.linalg.svd(axes / lengths, compute_uv=False)[-1] < 1e-3:
            raise ValueError(
                "the axes are coplanar, so the wheels cannot turn the body about every axis. "
                "Tilt one out of the plane."
            )
        return axes.tolist()


class ReactionControl(Section):
    thrust_n: Annotated[
        Scalar | None,
        Quantity("reaction-control thrust", "N", gt=0),
        _BY_THRUSTERS,
        TurnsOn("reaction_control"),
    ] = None
    arm_m: Annotated[Scalar | None, Quantity("reaction-control arm", "m", gt=0), _BY_THRUSTERS] = (
        None
    )
    specific_impulse_s: Annotated[
        Scalar | None, Quantity("reaction-control specific impulse", "s", gt=0), _BY_THRUSTERS
    ] = None


GIMBAL_WORKS = Prerequisite(
    "environment.gravity_gradient = true, a thrust offset or a misaligned thrust",
    lambda s: (
        s["environment.gravity_gradient"]
        or s.is_on(*(f"spacecraft.thrust_offset_{axis}_m" for axis in "yz"))
        or s.is_on("errors.thrust_yaw_deg", "errors.thrust_pitch_deg")
    ),
)


class Gimbal(Section):
    range_deg: Annotated[
        Scalar | None, Quantity("gimbal range", "degree", ge=0, le=45), TurnsOn("gimbal")
    ] = None
    """The engine can swing this far from b1, in any direction. Without it, the engine is fixed."""
    arm_m: Annotated[Scalar | None, Quantity("gimbal arm", "m", gt=0), TurnsOn("gimbal")] = None
    """How far the pivot is behind the centre of mass. The thrust offset moves it from there."""
