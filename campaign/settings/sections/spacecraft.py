"""The [spacecraft] and [thrusters] tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from campaign.settings.alternatives import InPlaceOf
from campaign.settings.epochs import to_datetime64
from campaign.settings.fields import SIZED, InputFile, Rule, Section, TurnsOn, Vector, square_matrix
from campaign.settings.prerequisites import (
    SIX_DOF,
    Prerequisite,
    above_zero,
    before_the_end,
    equals,
)
from campaign.settings.quantity import Quantity, Scalar
from models.mechanics.constants import STANDARD_GRAVITY_M_S2
from models.spacecraft.design import MOST_THRUSTERS
from models.spacecraft.propulsion import throttle_table as tables

_SUNLIGHT = equals("environment.radiation_pressure", True)
_TWISTS = TurnsOn("external_torque")
_MISALIGNED = Prerequisite(
    "errors.thrust_yaw_deg, errors.thrust_pitch_deg or a gimbal, as it lies along the thrust",
    lambda s: (
        s.is_on("errors.thrust_yaw_deg", "errors.thrust_pitch_deg") or s.has("gimbal.range_deg")
    ),
)
_SHARING = Prerequisite(
    "thrusters.table, thrusters.failure_days or power.engine_kw",
    lambda s: (
        s.is_on("thrusters.table", "power.engine_kw") or s.is_changed("thrusters.failure_days")
    ),
)
_RESTS = Prerequisite("thrusters.duty_cycle below 1", lambda s: s["thrusters.duty_cycle"] < 1)
_STOPS = Prerequisite(
    "environment.eclipses = true, an outage or safe_modes.model",
    lambda s: s.is_on(
        "environment.eclipses", "safe_modes.model", *s.keys_like("outage", ".duration_days")
    ),
)
_EXHAUST_VELOCITY = "spacecraft.exhaust_velocity_km_s"
_BY_IMPULSE = InPlaceOf(
    {_EXHAUST_VELOCITY: lambda v: 1e-3 * STANDARD_GRAVITY_M_S2 * v["spacecraft.specific_impulse_s"]}
)
_BY_TABLE = InPlaceOf({"spacecraft.thrust_n": None, _EXHAUST_VELOCITY: None})


def _is_too_flat(inertia: NDArray[np.float64]) -> Any:
    least, middle, greatest = np.linalg.eigvalsh(inertia).T
    return greatest > (least + middle) * (1 + 1e-9)


def _inertia_matrix(raw: Any) -> Any:
    inertia = square_matrix(raw, 3, "three principal moments, or a 3 × 3 matrix")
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


Inertia = Annotated[tuple[Vector, Vector, Vector], BeforeValidator(_inertia_matrix)]


class Spacecraft(Section):
    mass_kg: Annotated[Scalar, Quantity("initial mass", "kg", gt=0)] = 15000.0
    """It includes the propellant."""
    thrust_n: Annotated[Scalar, Quantity("maximum thrust", "N", gt=0), SIZED] = 7.3545
    exhaust_velocity_km_s: Annotated[Scalar, Quantity("exhaust velocity", "km/s", gt=0)] = 30.0
    specific_impulse_s: Annotated[
        Scalar | None, Quantity("specific impulse", "s", gt=0), _BY_IMPULSE
    ] = None
    propellant_kg: Annotated[Scalar | None, Quantity("propellant loaded", "kg", gt=0)] = None
    """By default it is *assumed* to be 90 % of the mass, less any cargo."""
    inertia_kg_m2: Annotated[Inertia, SIX_DOF, SIZED] = (
        (4.0e4, 0.0, 0.0),
        (0.0, 1.4e5, 0.0),
        (0.0, 0.0, 1.4e5),
    )
    """The inertia about the body axes, as three principal moments or a 3 × 3 matrix. It includes
    the wheels, and changes only where a phase gives another. The default is *assumed*."""

    area_m2: Annotated[Scalar, Quantity("area facing the Sun", "m2", ge=0), _SUNLIGHT, SIZED] = (
        400.0
    )
    """The default is *assumed*."""
    reflectivity: Annotated[
        Scalar,
        Quantity("radiation pressure coefficient", "1", ge=0),
        _SUNLIGHT,
        above_zero("spacecraft.area_m2"),
    ] = 1.3
    """The default is *assumed*."""
    thrust_offset_x_m: Annotated[
        Scalar | None, Quantity("thrust offset along b1", "m"), SIX_DOF, _TWISTS, _MISALIGNED
    ] = None
    thrust_offset_y_m: Annotated[
        Scalar | None, Quantity("thrust offset along b2", "m"), SIX_DOF, _TWISTS
    ] = None
    thrust_offset_z_m: Annotated[
        Scalar | None, Quantity("thrust offset along b3", "m"), SIX_DOF, _TWISTS
    ] = None

    def is_impossible(self, factors: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each row of three inertia factors, whether no body has the inertia that they give."""
        is_changed = (factors != 1).any(axis=-1) & ~np.isnan(factors).any(axis=-1)
        stretch = np.sqrt(factors[is_changed])
        impossible = np.zeros_like(is_changed)
        impossible[is_changed] = _is_too_flat(
            stretch[:, :, None] * np.array(self.inertia_kg_m2) * stretch[:, None, :]
        )
        return impossible


class DepartureEngine(NamedTuple):
    """Each case's nominal engine at departure, in sunlight and with every thruster working."""

    thrust_n: NDArray[np.float64]
    exhaust_velocity_km_s: NDArray[np.float64]


class Thrusters(Section):
    table: Annotated[
        Path | str | None, InputFile(tables.MAX_TABLE_BYTES, tuple(tables.BUNDLED)), _BY_TABLE
    ] = None
    """One thruster's throttle table: the power, thrust and specific impulse of each level."""
    count: Annotated[
        Scalar,
        Quantity("number of thrusters", "1", ge=1, le=MOST_THRUSTERS, is_whole=True),
        _SHARING,
    ] = 1.0
    """Disperse it with `choice`, since it is a whole number."""
    failure_days: Annotated[
        Scalar | None,
        Quantity("time of the thruster failure", "d", ge=0),
        before_the_end(".failure_days"),
        TurnsOn("thruster_failure"),
    ] = None
    """One thruster then stops for good."""
    duty_cycle: Annotated[
        Scalar,
        Quantity("share of each cycle spent thrusting", "1", gt=0, le=1),
        TurnsOn("duty_cycle"),
    ] = 1.0
    """The engine runs for the first part of each cycle, and rests for the remainder."""
    cycle_days: Annotated[Scalar, Quantity("length of the duty cycle", "d", ge=1e-3), _RESTS] = 7.0
    """The default is *assumed*."""
    restart_delay_s: Annotated[
        Scalar, Quantity("delay before restarting", "s", ge=0), _STOPS, TurnsOn("restart_delay")
    ] = 0.0
    """It follows each shadow, outage and safe mode."""

    def levels(self) -> NDArray[np.float64] | None:
        return None if self.table is None else tables.throttle_table(self.table)

    def at_departure(self, values: Any) -> DepartureEngine:
        """`values` gives each scalar and the epoch by dotted key, as an array over the cases."""
        if (levels := self.levels()) is None:
            return DepartureEngine(values["spacecraft.thrust_n"], values[_EXHAUST_VELOCITY])
        from models.spacecraft.propulsion.thrusters import share_power

        spare_kw = np.nan_to_num(_spare_kw(values), nan=np.inf)
        share = share_power(levels, values["thrusters.count"], spare_kw)
        return DepartureEngine(share.thrust, 1e-3 * share.thrust / share.flow)

    def rules(self, values: Any) -> Iterator[Rule]:
        yield (
            values["thrusters.count"] % 1 > 0,
            ("thrusters.count",),
            "that is no number of thrusters. Give a whole number, or a choice of them.",
        )
        if np.isnan(values["power.array_kw"]).all():
            return
        lowest_kw, taker = values["power.engine_kw"], "power.engine_kw"
        if (levels := self.levels()) is not None:
            lowest_kw = np.full_like(lowest_kw, levels[0, tables.POWER])
            taker = "the lowest level of thrusters.table"
        spare_kw = _spare_kw(values)
        row = (is_short := spare_kw < lowest_kw).argmax()
        yield (
            is_short,
            ("power.array_kw", "power.bus_kw"),
            f"too little power. At the Sun's distance at departure that leaves "
            f"{spare_kw[row]:.4g} kW, and {taker} takes {lowest_kw[row]:g} kW. "
            "Give a larger array.",
        )


def _spare_kw(values: Any) -> NDArray[np.float64]:
    """Power for the thrusters. Sunlight is taken at the Moon, within 0.1 % of the Gateway's."""
    seconds, sunlight = values["departure.epoch"], np.full(values["power.array_kw"].shape, np.nan)
    if (is_known := ~np.isnan(seconds + values["power.array_kw"])).any():
        from models.environment.ephemeris import sun_position
        from models.environment.shadow import sunlight_at
        from models.mechanics.time import utc_to_et

        sun = sun_position(utc_to_et(to_datetime64(seconds[is_known])))
        sunlight[is_known] = sunlight_at((0.0, 0.0, 0.0), tuple(sun.T))
    return values["power.array_kw"] * sunlight - values["power.bus_kw"]
