"""The physical settings. The defaults are the paper's nominal spacecraft."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import field_validator

from campaign.limits import MAX_STEPS_PER_CASE
from campaign.settings.departure import Departure
from campaign.settings.fields import Section, Vector
from campaign.settings.quantity import Quantity, Scalar, finite_number
from models.constants import DAY_S, MOON_RADIUS_KM

Rule = tuple[NDArray[np.bool_], tuple[str, ...], str]
"""Which cases break a rule, the settings that it ties together, and the cause and cure."""


def _numbers(raw: Any, form: str) -> NDArray[np.float64]:
    try:
        return np.vectorize(finite_number, otypes=[float])(np.array(raw, dtype=object))
    except ValueError:
        raise ValueError(f"this is not an array of numbers. Give {form}.") from None


class Target(Section):
    semilatus_rectum_km: Annotated[
        Scalar,
        Quantity(
            "target semilatus rectum",
            "km",
            gt=MOON_RADIUS_KM,
            le=100_000,
            why="It is measured from the Moon's centre, and the orbit must clear the surface.",
        ),
    ] = 1837.4
    eccentricity: Annotated[Scalar, Quantity("target eccentricity", "1", ge=0, lt=1)] = 0.0
    inclination_deg: Annotated[
        Scalar,
        Quantity(
            "target inclination",
            "degree",
            ge=0,
            lt=180,
            why="The equinoctial elements are singular at 180 degrees.",
        ),
    ] = 90.0
    semilatus_rectum_tolerance_km: Annotated[
        Scalar | None, Quantity("arrival tolerance on the semilatus rectum", "km", gt=0)
    ] = None
    eccentricity_tolerance: Annotated[
        Scalar | None, Quantity("arrival tolerance on the eccentricity", "1", gt=0)
    ] = None
    inclination_tolerance_deg: Annotated[
        Scalar | None, Quantity("arrival tolerance on the inclination", "degree", gt=0)
    ] = None


class Spacecraft(Section):
    mass_kg: Annotated[Scalar, Quantity("initial mass", "kg", gt=0)] = 15000.0
    thrust_n: Annotated[Scalar, Quantity("maximum thrust", "N", gt=0)] = 7.3545
    exhaust_velocity_km_s: Annotated[Scalar, Quantity("exhaust velocity", "km/s", gt=0)] = 30.0
    propellant_kg: Annotated[Scalar | None, Quantity("propellant loaded", "kg", gt=0)] = None
    inertia_kg_m2: tuple[Vector, Vector, Vector] = (
        (4.0e4, 0.0, 0.0),
        (0.0, 1.4e5, 0.0),
        (0.0, 0.0, 1.4e5),
    )

    @field_validator("inertia_kg_m2", mode="before")
    @classmethod
    def _inertia_matrix(cls, raw: Any) -> Any:
        form = "three principal moments, or a 3 × 3 matrix"
        inertia = _numbers(raw, form)
        if inertia.shape == (3,):
            inertia = np.diag(inertia)
        if inertia.shape != (3, 3):
            raise ValueError(f"this has the wrong shape. Give {form}.")
        if np.abs(inertia - inertia.T).max() > 1e-9 * np.abs(inertia).max():
            raise ValueError("the matrix is not symmetric. Make the products of inertia agree.")
        least, middle, greatest = np.linalg.eigvalsh(inertia)
        if least <= 0:
            raise ValueError("a principal moment is not positive. Check the values and signs.")
        if greatest > (least + middle) * (1 + 1e-9):
            raise ValueError(
                "no rigid body has one principal moment above the sum of the other two. "
                "Check the values."
            )
        return inertia.tolist()


class Guidance(Section):
    law: Literal["lyapunov"] = "lyapunov"
    k1: Annotated[Scalar, Quantity("gain on the semilatus rectum", "1", ge=0)] = 0.0338
    k2: Annotated[Scalar, Quantity("gain on the eccentricity", "1", ge=0)] = 813.373
    k3: Annotated[Scalar, Quantity("gain on the inclination", "1", ge=0)] = 1.286
    period_s: Annotated[Scalar, Quantity("guidance period", "s", gt=0, le=600)] = 60.0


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
        quaternion = _numbers(raw, form)
        if quaternion.shape != (4,):
            raise ValueError(f"a quaternion has four numbers. Give {form}.")
        if abs((norm := np.linalg.norm(quaternion)) - 1) > 1e-2:
            raise ValueError(f"the quaternion's norm is {norm:.4g}. Give a unit quaternion.")
        return tuple(quaternion.tolist())


class Wheels(Section):
    spin_inertia_kg_m2: Annotated[Scalar, Quantity("wheel spin inertia", "kg m2", gt=0)] = 0.6
    max_speed_deg_s: Annotated[Scalar, Quantity("wheel speed limit", "degree/s", gt=0)] = 9000.0
    max_acceleration_deg_s2: Annotated[
        Scalar, Quantity("wheel acceleration limit", "degree/s2", gt=0)
    ] = 350.0
    axes: tuple[Vector, ...] = (
        (1.0, 1.0, 1.0),
        (1.0, -1.0, 1.0),
        (-1.0, 1.0, 1.0),
        (-1.0, -1.0, 1.0),
    )
    """Directions in body axes, of any length."""

    @field_validator("axes", mode="before")
    @classmethod
    def _spanning_axes(cls, raw: Any) -> Any:
        form = "3 to 12 spin axes, each as [x, y, z]"
        axes = _numbers(raw, form)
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


class Outage(Section):
    start_days: Annotated[Scalar, Quantity("start of the outage", "d", ge=0)] = 0.0
    duration_days: Annotated[Scalar, Quantity("duration of the outage", "d", ge=0)] = 0.0


class Physics(Section):
    """The part of the settings that decides how a case flies."""

    model: Literal["6dof", "point-mass"] = "6dof"
    max_days: Annotated[Scalar, Quantity("longest flight allowed", "d", gt=0, le=3650)] = 70.0
    departure: Departure = Departure()
    target: Target = Target()
    spacecraft: Spacecraft = Spacecraft()
    guidance: Guidance = Guidance()
    attitude: Attitude = Attitude()
    wheels: Wheels = Wheels()
    outage: Outage = Outage()

    def rules(self, values: Mapping[str, NDArray[np.float64]]) -> Iterator[Rule]:
        """Rules that tie settings together. NaN, for a value unset or not yet drawn, passes."""
        p, e = "target.semilatus_rectum_km", "target.eccentricity"
        yield (
            values[p] / (1 + values[e]) <= MOON_RADIUS_KM,
            (p, e),
            "the target's periapsis is below the Moon's surface. "
            "Raise the semilatus rectum or lower the eccentricity.",
        )
        propellant, mass = "spacecraft.propellant_kg", "spacecraft.mass_kg"
        yield (
            values[propellant] >= values[mass],
            (propellant, mass),
            "the mass includes the propellant. Load less propellant than the mass.",
        )
        step = "guidance.period_s"
        if self.model == "6dof":
            step = "attitude.period_s"
            yield (
                values[step] > values["guidance.period_s"],
                (step, "guidance.period_s"),
                "attitude control cannot run more slowly than guidance. Lower attitude.period_s.",
            )
        yield (
            values["max_days"] * DAY_S > MAX_STEPS_PER_CASE * values[step],
            (step, "max_days"),
            f"a case would take more than the limit of {MAX_STEPS_PER_CASE:,} steps. "
            "Lengthen the period or lower max_days.",
        )
