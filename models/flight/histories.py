"""Every variable that a flight samples into its history, each declared once."""

from typing import Any

import numpy as np

from models.flight.variables import (
    MASS_RATIO,
    Output,
    Read,
    arcsine_deg,
    element,
    only,
    with_phase_names,
)
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DU_KM
from models.spacecraft.design import Design
from models.spacecraft.modes import Off


def _newtons(acceleration: str) -> Read:
    return Read(
        f"{acceleration} propulsion.mass_kg",
        lambda value, mass_kg: mass_kg[..., None] * ACCELERATION_UNIT_M_S2 * value,
    )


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
ELEMENT_HISTORY = {name: Output(*each, read=element(name)) for name, each in _ELEMENTS.items()}
ELEMENT_HISTORY["mass_ratio"] = Output("mass ratio", "1", read=MASS_RATIO)


def _has_thrusters(design: Design) -> bool:
    return design.throttle_table is not None or design.on.thruster_failure


def _has_modes(design: Design) -> bool:
    on = design.on
    return _has_thrusters(design) or on.duty_cycle or on.restart_delay or on.safe_modes or on.power


_BODY, _QUATERNION = ("xyz", "body"), ("1", "quaternion_component")

HISTORIES = {
    **ELEMENT_HISTORY,
    "commanded_thrust_n": Output(
        "commanded thrust", "N", "xyz", "MCI", read=_newtons("telemetry.commanded_thrust")
    ),
    "actual_thrust_n": Output(
        "actual thrust", "N", "xyz", "MCI", read=_newtons("telemetry.actual_thrust")
    ),
    **only(
        "with phases",
        lambda design: bool(design.phases),
        current_phase=Output("phase being flown", "1", read=Read("progress.phase")),
    ),
    **only(
        "with a meeting or a separation speed",
        lambda design: design.has_companion,
        relative_position_km=Output(
            "position from the companion",
            "km",
            "xyz",
            "MCI",
            read=Read("companion.apart", lambda apart: apart * DU_KM),
            may_be_nan=True,
        ),
    ),
    **only(
        "with eclipses",
        lambda design: design.on.eclipses,
        in_shadow=Output(
            "whether any of the Sun is hidden",
            "1",
            read=Read("interval.points.2.shadow_margin", lambda margin: np.heaviside(-margin, 0.0)),
        ),
    ),
    **only(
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
    **only(
        "with a solar array",
        lambda design: design.on.power,
        power_kw=Output("output of the solar array", "kW", read=Read("array.output_kw")),
    ),
    **only(
        "in 6-DOF, with an array that turns about one axis",
        lambda design: design.on.sun_pointing,
        array_cosine=Output("Sun's cosine on the array", "1", read=Read("array.cosine")),
    ),
    **only(
        "with a battery",
        lambda design: design.on.battery,
        battery_charge=Output(
            "battery charge", "1", read=Read("battery.charge"), note="It is 1 when full."
        ),
    ),
    **only(
        "in 6-DOF, with a gimbal",
        lambda design: design.on.gimbal,
        gimbal_angle_deg=Output(
            "gimbal angle", "degree", read=Read("attitude.gimbal.sin_angle", arcsine_deg)
        ),
    ),
    **only(
        "with a throttle table",
        lambda design: design.throttle_table is not None,
        throttle_level=Output(
            "throttle level, from 1 for the lowest", "1", read=Read("telemetry.level")
        ),
    ),
    **only(
        "with a throttle table or a thruster failure",
        _has_thrusters,
        thrusters_lit=Output("thrusters lit", "1", read=Read("telemetry.lit")),
    ),
    **only(
        "with a throttle table, an array, a thruster failure, a duty cycle, a restart delay or "
        "safe modes",
        _has_modes,
        engine_off_reason=Output(
            "why the engine is off",
            "1",
            flags=tuple(reason.name.lower() for reason in Off),
            read=Read("telemetry.off_reason"),
        ),
    ),
}


def history_variables(design: Design) -> dict[str, Output]:
    found = {name: output for name, output in HISTORIES.items() if output.is_in(design)}
    return with_phase_names(found, "current_phase", design)
