"""Every result and history that a flight reports, each declared once.

A declaration gives the meaning and unit, the fields of the `Flight` record that it is read from,
and the designs that have it. Stores, reports and the manual all follow from it. Readers of stores
import this module, so it loads the compiler only when it converts a flight's numbers.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.spacecraft.design import Design
from models.spacecraft.modes import Off

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Variable:
    """The meaning and unit of a variable in a store."""

    long_name: str
    units: str
    axis: str | None = None
    """The dimension of a vector's components: "xyz", "quaternion_component" or "wheel"."""
    frame: str | None = None
    flags: tuple[str, ...] = ()
    """What the values 0, 1, 2 ... mean, if they are codes."""


class Read(NamedTuple):
    """How a variable is worked out from the `Flight` record."""

    paths: str
    """The dotted paths of fields, with spaces between them."""
    convert: Callable[..., Any] = np.asarray
    """Takes an array for each path."""
    column: str | None = None
    """Which one is wanted, if `convert` returns a table of several."""


@dataclass(frozen=True, kw_only=True)
class Output(Variable):
    """A result or a history."""

    read: Read
    is_in: Callable[[Design], bool] = lambda design: True
    when: str = "always"
    """`is_in`, in words."""
    note: str = ""
    may_be_nan: bool = False
    """Even in a flight that did not break down."""


def _only(when: str, is_in: Callable[[Design], bool], **outputs: Output) -> dict[str, Output]:
    return {name: replace(each, when=when, is_in=is_in) for name, each in outputs.items()}


def _days(path: str) -> Read:
    return Read(path, lambda seconds: seconds / DAY_S)


def _kilograms(share: str) -> Read:
    return Read(f"{share} propulsion.mass_kg", np.multiply)


def _newtons(acceleration: str) -> Read:
    return Read(
        f"{acceleration} propulsion.mass_kg",
        lambda value, mass_kg: mass_kg[..., None] * ACCELERATION_UNIT_M_S2 * value,
    )


def _mass_ratio(*spent: Array) -> Array:
    from models.spacecraft.propulsion.engine import Mass, mass_ratio

    return mass_ratio(Mass(*spent))


def _elements(*orbit: Array) -> Mapping[str, Array]:
    from models.mechanics.elements import Equinoctial, element_table

    return element_table(Equinoctial(*orbit))


def _judged_elements(pole: Array, *elements: Array) -> Mapping[str, Array]:
    from models.flight.arrival import judged_elements
    from models.mechanics.elements import Equinoctial, moved

    mean = moved(Equinoctial(*elements[:6]), -1.0, Equinoctial(*elements[6:]))
    return judged_elements(mean, tuple(pole.T))


def _safe_modes(flown_s: Array, start_s: Array, end_s: Array, drawn: Array, past_s: Array) -> Any:
    latest_s = np.clip(flown_s, start_s, end_s) - start_s
    return {"count": drawn - (latest_s == 0), "days": (past_s + latest_s) / DAY_S}


def _within(record: str, fields: str) -> str:
    return " ".join(f"{record}.{field}" for field in fields.split())


_ORBIT, _SHORT_PERIOD = (_within(f"now.{x}", "p l m n s q") for x in ("orbit", "short_period"))
_MASS_RATIO = Read(
    _within("now.mass", "propellant known_propellant reaction_control delta_v"), _mass_ratio
)
_SAFE_MODES = "interval.start_s " + _within("modes.safe", "start_s end_s drawn earlier_s")


def _element(column: str) -> Read:
    return Read(_ORBIT, _elements, column)


def _judged(long_name: str, units: str, column: str, note: str = "") -> Output:
    read = Read(f"interval.points.0.pole {_ORBIT} {_SHORT_PERIOD}", _judged_elements, column)
    return Output(
        f"{long_name} as judged for arrival", units, read=read, note=note, may_be_nan=True
    )


ORBIT_RESULTS = {
    "time_of_flight_days": Output("time of flight", "d", read=_days("interval.start_s")),
    "final_mass_ratio": Output(
        "final mass ratio", "1", read=_MASS_RATIO, note="It is the mass over that at departure."
    ),
    "propellant_kg": Output(
        "propellant used",
        "kg",
        read=_kilograms("now.mass.propellant"),
        note="It counts the main engine only.",
    ),
    "delta_v_km_s": Output(
        "velocity change", "km/s", read=Read("now.mass.delta_v", lambda v: v * SPEED_UNIT_KM_S)
    ),
    "final_semilatus_rectum_km": Output(
        "final semilatus rectum", "km", read=_element("semilatus_rectum_km")
    ),
    "final_eccentricity": Output("final eccentricity", "1", read=_element("eccentricity")),
    "final_inclination_deg": Output(
        "final inclination",
        "degree",
        read=_element("inclination_deg"),
        note="It is measured from MCI's equator, whatever `target.equator` is.",
    ),
    "final_raan_deg": Output(
        "final right ascension of the ascending node", "degree", read=_element("raan_deg")
    ),
    "final_position_km": Output("final position", "km", "xyz", "MCI", read=_element("position_km")),
    "final_velocity_km_s": Output(
        "final velocity", "km/s", "xyz", "MCI", read=_element("velocity_km_s")
    ),
    "min_altitude_km": Output(
        "lowest altitude",
        "km",
        read=Read("progress.min_radius", lambda radius: (radius - 1) * DU_KM),
        note="It is measured from the Moon's mean sphere.",
    ),
}
"""What any transfer has, whether it is flown or optimised."""

RESULTS = {
    **ORBIT_RESULTS,
    **_only(
        "with harmonics, the Moon's own equator, or a target that fixes an angle",
        lambda design: design.needs_orientation or design.aims_angles,
        judged_semimajor_axis_km=_judged("final semimajor axis", "km", "semimajor_axis_km"),
        judged_eccentricity=_judged("final eccentricity", "1", "eccentricity"),
        judged_inclination_deg=_judged(
            "final inclination",
            "degree",
            "inclination_deg",
            "It is measured from `target.equator`.",
        ),
    ),
    **_only(
        "with a target that fixes its node or its argument of periapsis",
        lambda design: design.aims_angles,
        judged_raan_deg=_judged("final node", "degree", "raan_deg"),
        judged_argument_of_periapsis_deg=_judged(
            "final argument of periapsis", "degree", "argument_of_periapsis_deg"
        ),
    ),
    **_only(
        "with eclipses",
        lambda design: design.on.eclipses,
        time_in_shadow_days=Output(
            "time in shadow", "d", read=_days("environment.shadows.total_s")
        ),
        longest_eclipse_s=Output(
            "longest eclipse", "s", read=Read("environment.shadows.longest_s")
        ),
    ),
    **_only(
        "in 6-DOF",
        lambda design: design.on.rigid_body,
        peak_wheel_speed_deg_s=Output(
            "peak wheel speed", "degree/s", read=Read("attitude.now.peak_wheel_speed", np.degrees)
        ),
        time_saturated_days=Output(
            "time with a wheel at its speed limit", "d", read=_days("attitude.now.saturated_s")
        ),
        mean_pointing_error_deg=Output(
            "thrust-weighted mean pointing error",
            "degree",
            read=Read(
                _within("attitude.pointing", "error_integral impulse"),
                lambda integral, impulse: np.degrees(integral / impulse),
            ),
            note="It is NaN if the engine never ran.",
            may_be_nan=True,
        ),
        settling_time_s=Output(
            "time until the pointing error is first under 1 degree",
            "s",
            read=Read(
                "attitude.pointing.settling_time_s", lambda s: np.where(np.isinf(s), np.nan, s)
            ),
            note="It is NaN if that never happened.",
            may_be_nan=True,
        ),
    ),
    **_only(
        "in 6-DOF, with an unloading torque or reaction control",
        lambda design: design.on.unloading,
        unloaded_momentum_n_m_s=Output(
            "angular momentum unloaded", "N m s", read=Read("attitude.now.unloaded_momentum")
        ),
    ),
    **_only(
        "in 6-DOF, with reaction control",
        lambda design: design.on.reaction_control,
        reaction_control_propellant_kg=Output(
            "propellant used to unload the wheels",
            "kg",
            read=_kilograms("now.mass.reaction_control"),
        ),
    ),
    **_only(
        "with safe modes",
        lambda design: design.on.safe_modes,
        safe_mode_count=Output(
            "number of safe modes", "1", read=Read(_SAFE_MODES, _safe_modes, "count")
        ),
        safe_mode_days=Output(
            "time in safe mode",
            "d",
            read=Read(_SAFE_MODES, _safe_modes, "days"),
            note="One that is under way at the end counts as far as the flight went.",
        ),
    ),
    **_only(
        "in the store of `risk`",
        lambda design: design.reports_nearness,
        max_radius_km=Output(
            "greatest distance from the Moon's centre",
            "km",
            read=Read("progress.max_radius", lambda radius: radius * DU_KM),
        ),
        periapsis_clearance=Output(
            "least altitude of a periapsis over that of p",
            "1",
            read=Read("progress.clearance"),
            note="It is 1 for a circular orbit and 0 for one that grazes the ground, so it shows "
            "how near a flight came to an impact.",
        ),
    ),
}

_ELEMENTS: dict[str, Any] = {
    "semilatus_rectum_km": ("semilatus rectum", "km"),
    "eccentricity": ("eccentricity", "1"),
    "inclination_deg": ("inclination", "degree", None, "MCI"),
    "raan_deg": ("right ascension of the ascending node", "degree", None, "MCI"),
    "argument_of_periapsis_deg": ("argument of periapsis", "degree", None, "MCI"),
    "true_anomaly_deg": ("true anomaly", "degree"),
    "position_km": ("position", "km", "xyz", "MCI"),
    "velocity_km_s": ("velocity", "km/s", "xyz", "MCI"),
}
ELEMENT_HISTORY = {name: Output(*each, read=_element(name)) for name, each in _ELEMENTS.items()}
ELEMENT_HISTORY["mass_ratio"] = Output("mass ratio", "1", read=_MASS_RATIO)


def _has_thrusters(design: Design) -> bool:
    return design.throttle_table is not None or design.on.thruster_failure


def _has_modes(design: Design) -> bool:
    on = design.on
    return _has_thrusters(design) or on.duty_cycle or on.restart_delay or on.safe_modes


_BODY, _QUATERNION = ("xyz", "body"), ("1", "quaternion_component")

HISTORIES = {
    **ELEMENT_HISTORY,
    "commanded_thrust_n": Output(
        "commanded thrust", "N", "xyz", "MCI", read=_newtons("telemetry.commanded_thrust")
    ),
    "actual_thrust_n": Output(
        "actual thrust", "N", "xyz", "MCI", read=_newtons("telemetry.actual_thrust")
    ),
    **_only(
        "with eclipses",
        lambda design: design.on.eclipses,
        in_shadow=Output(
            "whether any of the Sun is hidden",
            "1",
            read=Read("interval.points.2.shadow_margin", lambda margin: np.heaviside(-margin, 0.0)),
        ),
    ),
    **_only(
        "in 6-DOF",
        lambda design: design.on.rigid_body,
        quaternion=Output(
            "attitude quaternion",
            *_QUATERNION,
            "body from MCI",
            read=Read("attitude.now.body.attitude"),
        ),
        error_quaternion=Output(
            "error quaternion",
            *_QUATERNION,
            "body from commanded",
            read=Read("attitude.telemetry.error"),
            note="It compares the command with the attitude that is known on board.",
        ),
        body_rate_deg_s=Output(
            "body rate", "degree/s", *_BODY, read=Read("attitude.now.body.rate", np.degrees)
        ),
        commanded_torque_n_m=Output(
            "commanded torque", "N m", *_BODY, read=Read("attitude.telemetry.commanded_torque")
        ),
        actual_torque_n_m=Output(
            "actual torque", "N m", *_BODY, read=Read("attitude.telemetry.actual_torque")
        ),
        wheel_speed_deg_s=Output(
            "wheel speed", "degree/s", "wheel", read=Read("attitude.now.wheel_speeds", np.degrees)
        ),
    ),
    **_only(
        "with a solar array",
        lambda design: design.on.power,
        power_kw=Output("output of the solar array", "kW", read=Read("telemetry.power_kw")),
    ),
    **_only(
        "with a throttle table",
        lambda design: design.throttle_table is not None,
        throttle_level=Output(
            "throttle level, from 1 for the lowest", "1", read=Read("telemetry.level")
        ),
    ),
    **_only(
        "with a throttle table or a thruster failure",
        _has_thrusters,
        thrusters_lit=Output("thrusters lit", "1", read=Read("telemetry.lit")),
    ),
    **_only(
        "with a throttle table, a thruster failure, a duty cycle, a restart delay or safe modes",
        _has_modes,
        engine_off_reason=Output(
            "why the engine is off",
            "1",
            flags=tuple(reason.name.lower() for reason in Off),
            read=Read("telemetry.off_reason"),
        ),
    ),
}


def result_variables(design: Design) -> dict[str, Output]:
    return {name: output for name, output in RESULTS.items() if output.is_in(design)}


def history_variables(design: Design) -> dict[str, Output]:
    return {name: output for name, output in HISTORIES.items() if output.is_in(design)}
