"""The spacecraft, its attitude control and its wheels."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import field_validator

from campaign.settings.alternatives import InPlaceOf
from campaign.settings.fields import Section, Vector
from campaign.settings.needs import (
    SIX_DOF,
    SIZED,
    TORQUED,
    Needs,
    TurnsOn,
    above_zero,
    before_the_end,
    is_set,
)
from campaign.settings.quantity import Quantity, Scalar, finite_number
from models.mechanics.constants import STANDARD_GRAVITY_M_S2

_SUNLIGHT = Needs(
    "environment.radiation_pressure = true", lambda s: s["environment.radiation_pressure"]
)
_MISALIGNED = Needs(
    "errors.thrust_yaw_deg or errors.thrust_pitch_deg, as it lies along the thrust",
    lambda s: s.is_on("errors.thrust_yaw_deg", "errors.thrust_pitch_deg"),
)
_FAILURE = is_set("wheels.failure_days")

_SPIN_INERTIA, _MAX_SPEED = "wheels.spin_inertia_kg_m2", "wheels.max_speed_deg_s"
_BY_IMPULSE = InPlaceOf(
    {
        "spacecraft.exhaust_velocity_km_s": lambda v: (
            1e-3 * STANDARD_GRAVITY_M_S2 * v["spacecraft.specific_impulse_s"]
        )
    }
)
_BY_RPM = InPlaceOf({_MAX_SPEED: lambda v: 6 * v["wheels.max_speed_rpm"]})
_BY_MOMENTUM = InPlaceOf(
    {_SPIN_INERTIA: lambda v: v["wheels.max_momentum_n_m_s"] / np.radians(v[_MAX_SPEED])}
)
_BY_TORQUE = InPlaceOf(
    {
        "wheels.max_acceleration_deg_s2": lambda v: np.degrees(
            v["wheels.max_torque_n_m"] / v[_SPIN_INERTIA]
        )
    }
)


def number_array(raw: Any, form: str) -> NDArray[np.float64]:
    try:
        return np.vectorize(finite_number, otypes=[float])(np.array(raw, dtype=object))
    except ValueError:
        raise ValueError(f"this is not an array of numbers. Give {form}.") from None


def _is_too_flat(inertia: NDArray[np.float64]) -> Any:
    least, middle, greatest = np.linalg.eigvalsh(inertia).T
    return greatest > (least + middle) * (1 + 1e-9)


class Spacecraft(Section):
    mass_kg: Annotated[Scalar, Quantity("initial mass", "kg", gt=0)] = 15000.0
    thrust_n: Annotated[Scalar, Quantity("maximum thrust", "N", gt=0), SIZED] = 7.3545
    exhaust_velocity_km_s: Annotated[Scalar, Quantity("exhaust velocity", "km/s", gt=0)] = 30.0
    specific_impulse_s: Annotated[
        Scalar | None, Quantity("specific impulse", "s", gt=0), _BY_IMPULSE
    ] = None
    propellant_kg: Annotated[Scalar | None, Quantity("propellant loaded", "kg", gt=0)] = None
    inertia_kg_m2: Annotated[tuple[Vector, Vector, Vector], SIX_DOF, SIZED] = (
        (4.0e4, 0.0, 0.0),
        (0.0, 1.4e5, 0.0),
        (0.0, 0.0, 1.4e5),
    )

    area_m2: Annotated[Scalar, Quantity("area facing the Sun", "m2", ge=0), _SUNLIGHT, SIZED] = (
        400.0
    )
    reflectivity: Annotated[
        Scalar,
        Quantity("radiation pressure coefficient", "1", ge=0),
        _SUNLIGHT,
        above_zero("spacecraft.area_m2"),
    ] = 1.3
    thrust_offset_x_m: Annotated[
        Scalar | None,
        Quantity("thrust offset along b1", "m"),
        SIX_DOF,
        TurnsOn("external_torque"),
        _MISALIGNED,
    ] = None
    thrust_offset_y_m: Annotated[
        Scalar | None, Quantity("thrust offset along b2", "m"), SIX_DOF, TurnsOn("external_torque")
    ] = None
    thrust_offset_z_m: Annotated[
        Scalar | None, Quantity("thrust offset along b3", "m"), SIX_DOF, TurnsOn("external_torque")
    ] = None

    @field_validator("inertia_kg_m2", mode="before")
    @classmethod
    def _inertia_matrix(cls, raw: Any) -> Any:
        form = "three principal moments, or a 3 × 3 matrix"
        inertia = number_array(raw, form)
        if inertia.shape == (3,):
            inertia = np.diag(inertia)
        if inertia.shape != (3, 3):
            raise ValueError(f"this has the wrong shape. Give {form}.")
        if np.abs(inertia - inertia.T).max() > 1e-9 * np.abs(inertia).max():
            raise ValueError("the matrix is not symmetric. Make the products of inertia agree.")
        if np.linalg.eigvalsh(inertia)[0] <= 0:
            raise ValueError("a principal moment is not positive. Check the values and signs.")
        if _is_too_flat(inertia):
            raise ValueError(
                "no rigid body has one principal moment above the sum of the other two. "
                "Check the values."
            )
        return inertia.tolist()

    def is_impossible(self, factors: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each row of three inertia factors, whether no body has the inertia that they give."""
        is_changed = (factors != 1).any(axis=-1) & ~np.isnan(factors).any(axis=-1)
        stretch = np.sqrt(factors[is_changed])
        impossible = np.zeros_like(is_changed)
        impossible[is_changed] = _is_too_flat(
            stretch[:, :, None] * np.array(self.inertia_kg_m2) * stretch[:, None, :]
        )
        return impossible


class Attitude(Section):
    initial: Literal["aligned", "random-eigenaxis", "uniform"] | tuple[float, ...] = "aligned"
    a_s2: Annotated[Scalar, Quantity("attitude gain a", "s2", gt=0)] = 5000.0
    b_s: Annotated[Scalar, Quantity("attitude gain b", "s", gt=0)] = 100.0
    period_s: Annotated[Scalar, Quantity("attitude control period", "s", gt=0)] = 10.0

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
    """Directions in body axes, of any length."""
    failure_days: Annotated[
        Scalar | None,
        Quantity("time of the wheel failure", "d", ge=0),
        before_the_end(".failure_days"),
    ] = None
    failed_wheel: Annotated[
        Scalar, Quantity("number of the wheel that fails", "1", ge=1), _FAILURE
    ] = 1.0
    run_down_s: Annotated[
        Scalar, Quantity("time constant of a failed wheel's run-down", "s", ge=600), _FAILURE
    ] = 1800.0
    unloading_torque_n_m: Annotated[
        Scalar | None,
        Quantity("largest torque for unloading momentum", "N m", ge=0),
        TORQUED,
        TurnsOn("unloading"),
    ] = None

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
