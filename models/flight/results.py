"""Every result that a flight reports at its end, each declared once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from models.flight.variables import MASS_RATIO, ORBIT, Array, Output, Read, element, only, within
from models.mechanics.constants import DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.spacecraft.design import Design

_SHORT_PERIOD = within("now.short_period", "p l m n s q")
_SAFE_MODES = "interval.start_s " + within("modes.safe", "start_s end_s drawn earlier_s")


def _days(path: str) -> Read:
    return Read(path, lambda seconds: seconds / DAY_S)


def _kilograms(share: str) -> Read:
    return Read(f"{share} propulsion.mass_kg", np.multiply)


def _judged_elements(pole: Array, *elements: Array) -> Mapping[str, Array]:
    from models.flight.arrival import judged_elements
    from models.mechanics.elements import Equinoctial, moved

    mean = moved(Equinoctial(*elements[:6]), -1.0, Equinoctial(*elements[6:]))
    return judged_elements(mean, tuple(pole.T))


def _safe_modes(flown_s: Array, start_s: Array, end_s: Array, drawn: Array, past_s: Array) -> Any:
    latest_s = np.clip(flown_s, start_s, end_s) - start_s
    return {"count": drawn - (latest_s == 0), "days": (past_s + latest_s) / DAY_S}


def _judged(long_name: str, units: str, column: str, note: str = "") -> Output:
    read = Read(f"interval.points.0.pole {ORBIT} {_SHORT_PERIOD}", _judged_elements, column)
    return Output(
        f"{long_name} as judged for arrival", units, read=read, note=note, may_be_nan=True
    )


ORBIT_RESULTS = {
    "time_of_flight_days": Output("time of flight", "d", read=_days("interval.start_s")),
    "final_mass_ratio": Output(
        "final mass ratio", "1", read=MASS_RATIO, note="It is the mass over that at departure."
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
        "final semilatus rectum", "km", read=element("semilatus_rectum_km")
    ),
    "final_eccentricity": Output("final eccentricity", "1", read=element("eccentricity")),
    "final_inclination_deg": Output(
        "final inclination",
        "degree",
        read=element("inclination_deg"),
        note="It is measured from MCI's equator, whatever `target.equator` is.",
    ),
    "final_raan_deg": Output(
        "final right ascension of the ascending node", "degree", read=element("raan_deg")
    ),
    "final_position_km": Output("final position", "km", "xyz", "MCI", read=element("position_km")),
    "final_velocity_km_s": Output(
        "final velocity", "km/s", "xyz", "MCI", read=element("velocity_km_s")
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
    **only(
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
    **only(
        "with a target that fixes its node or its argument of periapsis",
        lambda design: design.aims_angles,
        judged_raan_deg=_judged("final node", "degree", "raan_deg"),
        judged_argument_of_periapsis_deg=_judged(
            "final argument of periapsis", "degree", "argument_of_periapsis_deg"
        ),
    ),
    **only(
        "with eclipses",
        lambda design: design.on.eclipses,
        time_in_shadow_days=Output(
            "time in shadow", "d", read=_days("environment.shadows.total_s")
        ),
        longest_eclipse_s=Output(
            "longest eclipse", "s", read=Read("environment.shadows.longest_s")
        ),
    ),
    **only(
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
                within("attitude.pointing", "error_integral impulse"),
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
    **only(
        "in 6-DOF, with an unloading torque or reaction control",
        lambda design: design.on.unloading,
        unloaded_momentum_n_m_s=Output(
            "angular momentum unloaded", "N m s", read=Read("attitude.now.unloaded_momentum")
        ),
    ),
    **only(
        "in 6-DOF, with reaction control",
        lambda design: design.on.reaction_control,
        reaction_control_propellant_kg=Output(
            "propellant used to unload the wheels",
            "kg",
            read=_kilograms("now.mass.reaction_control"),
        ),
    ),
    **only(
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
    **only(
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


def result_variables(design: Design) -> dict[str, Output]:
    return {name: output for name, output in RESULTS.items() if output.is_in(design)}
