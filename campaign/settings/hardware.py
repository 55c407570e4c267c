"""The power, the thrusters and reaction control, as their data sheets give them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.settings.alternatives import InPlaceOf
from campaign.settings.epochs import to_datetime64
from campaign.settings.fields import InputFile, Section
from campaign.settings.needs import Needs, TurnsOn, before_the_end, is_set
from campaign.settings.quantity import Quantity, Scalar
from models.spacecraft.propulsion.throttle_table import (
    BUNDLED,
    MAX_TABLE_BYTES,
    POWER,
    throttle_table,
)

MOST_THRUSTERS = 64

_TABLE, _ARRAY = is_set("thrusters.table"), is_set("power.array_kw")
_SHARING = Needs(
    "thrusters.table or thrusters.failure_days",
    lambda s: s.is_on("thrusters.table") or s.is_changed("thrusters.failure_days"),
)
_RESTS = Needs("thrusters.duty_cycle below 1", lambda s: s["thrusters.duty_cycle"] < 1)
_STOPS = Needs(
    "environment.eclipses = true, an outage or safe_modes.model",
    lambda s: s.is_on(
        "environment.eclipses",
        "safe_modes.model",
        *(key for key in s.leaves if key.startswith("outage") and key.endswith(".duration_days")),
    ),
)
_BY_TABLE = InPlaceOf({"spacecraft.thrust_n": None, "spacecraft.exhaust_velocity_km_s": None})
_BY_THRUSTERS = InPlaceOf(
    {
        "wheels.unloading_torque_n_m": lambda v: (
            v["reaction_control.thrust_n"] * v["reaction_control.arm_m"]
        )
    },
    together_with=tuple(
        f"reaction_control.{name}" for name in ("thrust_n", "arm_m", "specific_impulse_s")
    ),
)


class Power(Section):
    array_kw: Annotated[
        Scalar | None,
        Quantity("array output at departure and 1 au", "kW", gt=0),
        _TABLE,
        TurnsOn("power"),
    ] = None
    bus_kw: Annotated[Scalar, Quantity("power for the bus", "kW", ge=0), _ARRAY] = 0.0
    decay_per_year: Annotated[
        Scalar, Quantity("share of the array's output lost in a year", "1", ge=0, lt=1), _ARRAY
    ] = 0.0


class Thrusters(Section):
    table: Annotated[
        Path | str | None, InputFile(MAX_TABLE_BYTES, keywords=tuple(BUNDLED)), _BY_TABLE
    ] = None
    count: Annotated[
        Scalar, Quantity("number of thrusters", "1", ge=1, le=MOST_THRUSTERS), _SHARING
    ] = 1.0
    failure_days: Annotated[
        Scalar | None,
        Quantity("time of the thruster failure", "d", ge=0),
        before_the_end(".failure_days"),
        TurnsOn("thruster_failure"),
    ] = None
    duty_cycle: Annotated[
        Scalar,
        Quantity("share of each cycle spent thrusting", "1", gt=0, le=1),
        TurnsOn("duty_cycle"),
    ] = 1.0
    cycle_days: Annotated[Scalar, Quantity("length of the duty cycle", "d", ge=1e-3), _RESTS] = 7.0
    restart_delay_s: Annotated[
        Scalar, Quantity("delay before restarting", "s", ge=0), _STOPS, TurnsOn("restart_delay")
    ] = 0.0

    def levels(self) -> NDArray[np.float64] | None:
        return None if self.table is None else throttle_table(self.table)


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


class DepartureEngine(NamedTuple):
    """For each case: nominal, in sunlight, with every thruster working."""

    thrust_n: NDArray[np.float64]
    exhaust_velocity_km_s: NDArray[np.float64]
    lit: NDArray[np.float64]
    level: NDArray[np.float64]


def engine_at_departure(thrusters: Thrusters, values: Any) -> DepartureEngine:
    count = values["thrusters.count"]
    if (levels := thrusters.levels()) is None:
        plain = values["spacecraft.thrust_n"], values["spacecraft.exhaust_velocity_km_s"]
        return DepartureEngine(*plain, count, np.ones_like(count))
    from models.spacecraft.propulsion.thrusters import share_power

    share = share_power(levels, count, np.nan_to_num(_spare_kw(values), nan=np.inf))
    return DepartureEngine(share.thrust, 1e-3 * share.thrust / share.flow, share.lit, share.level)


def hardware_rules(
    thrusters: Thrusters, values: Any
) -> Iterator[tuple[NDArray[np.bool_], tuple[str, ...], str]]:
    """In the form of `Physics.rules`."""
    yield (
        values["thrusters.count"] % 1 > 0,
        ("thrusters.count",),
        "that is no number of thrusters. Give a whole number, or a choice of them.",
    )
    if np.isnan(values["power.array_kw"]).all() or (levels := thrusters.levels()) is None:
        return
    spare_kw, lowest_kw = _spare_kw(values), levels[0, POWER]
    is_short = spare_kw < lowest_kw
    yield (
        is_short,
        ("power.array_kw", "power.bus_kw"),
        f"too little power. At the Sun's distance at departure that leaves "
        f"{spare_kw[is_short.argmax()]:.4g} kW, and the lowest level of thrusters.table takes "
        f"{lowest_kw:g} kW. Give a larger array.",
    )


def _spare_kw(values: Any) -> NDArray[np.float64]:
    """At the Moon's centre, where the sunlight is within 0.1 % of that at the Gateway."""
    seconds, sunlight = values["departure.epoch"], np.full(values["power.array_kw"].shape, np.nan)
    if (is_known := ~np.isnan(seconds + values["power.array_kw"])).any():
        from models.environment.ephemeris import sun_position
        from models.environment.shadow import sunlight_at
        from models.mechanics.time import utc_to_et

        sun = sun_position(utc_to_et(to_datetime64(seconds[is_known])))
        sunlight[is_known] = sunlight_at((0.0, 0.0, 0.0), tuple(sun.T))
    return values["power.array_kw"] * sunlight - values["power.bus_kw"]
