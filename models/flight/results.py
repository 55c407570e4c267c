"""Every result that a flight reports at its end, each declared once."""

import numpy as np

from models.flight.conversions import (
    altitude_km,
    clearance_km,
    in_days,
    in_kilograms,
    judged_orbit,
    safe_mode_totals,
    sun_angle_deg,
)
from models.flight.variables import (
    MASS_RATIO,
    ORBIT,
    Output,
    Read,
    arcsine_deg,
    element,
    only,
    within,
)
from models.mechanics.constants import DU_KM, SPEED_UNIT_KM_S
from models.spacecraft.design import Goal

_SHORT_PERIOD = within("now.short_period", "p l m n s q")
_SAFE_MODES = "interval.start_s " + within("modes.safe", "start_s end_s drawn earlier_s")


def _place_of_impact(name: str) -> Output:
    return Output(
        f"{name} of the impact",
        "degree",
        frame="mean-Earth",
        read=Read(f"ground.{name}", np.degrees),
        note="It is NaN unless the flight ends on the ground.",
        may_be_nan=True,
    )


def _judged(long_name: str, units: str, column: str, note: str = "") -> Output:
    read = Read(f"interval.points.0.pole {ORBIT} {_SHORT_PERIOD}", judged_orbit, column)
    return Output(
        f"{long_name} as judged for arrival", units, read=read, note=note, may_be_nan=True
    )


ORBIT_RESULTS = {
    "time_of_flight_days": Output(
        "time of flight", "d", read=in_days("interval.start_s"), over_phases="sum"
    ),
    "final_mass_ratio": Output(
        "final mass ratio", "1", read=MASS_RATIO, note="It is the mass over that at departure."
    ),
    "propellant_kg": Output(
        "propellant used",
        "kg",
        read=in_kilograms("now.mass.propellant"),
        note="It counts the main engine only.",
        over_phases="sum",
    ),
    "delta_v_km_s": Output(
        "velocity change",
        "km/s",
        read=Read("now.mass.delta_v", lambda v: v * SPEED_UNIT_KM_S),
        over_phases="sum",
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
        read=Read("progress.min_radius", altitude_km),
        note="It is measured from the Moon's mean sphere.",
        over_phases="min",
    ),
}
"""What any transfer has, whether it is flown or optimised."""

RESULTS = {
    **ORBIT_RESULTS,
    "thruster_starts": Output(
        "starts of the hardest-worked thruster",
        "1",
        read=Read("wear.starts", lambda starts: starts.max(axis=-1)),
        over_phases="sum",
    ),
    "thruster_hours": Output(
        "running time of the hardest-worked thruster",
        "h",
        read=Read("wear.running_s", lambda seconds: seconds / 3600),
        note="An hour at half throttle counts as half an hour.",
        over_phases="sum",
    ),
    "thruster_propellant_kg": Output(
        "propellant through the hardest-worked thruster",
        "kg",
        read=in_kilograms("wear.propellant"),
        over_phases="sum",
    ),
    "longest_blackout_s": Output(
        "longest time with the Earth hidden",
        "s",
        read=Read("blackouts.longest_s"),
        note="That is, with the Earth's centre behind the Moon's mean sphere.",
        over_phases="max",
    ),
    "final_sun_angle_deg": Output(
        "Sun's angle from the final orbit's plane",
        "degree",
        read=Read(f"environment.sun environment.start_s interval.start_s {ORBIT}", sun_angle_deg),
        note="This is the beta angle, which is positive on the side of the orbit's normal.",
    ),
    **only(
        "with `spacecraft.propellant_kg`",
        lambda design: design.has_tank,
        propellant_left_kg=Output(
            "propellant left",
            "kg",
            read=Read(
                "propulsion.loaded now.mass.propellant propulsion.mass_kg",
                lambda loaded, used, mass_kg: (loaded - used) * mass_kg,
            ),
            note="To keep a reserve, give it a `min` in a requirement.",
        ),
    ),
    **only(
        "with `[mass]`",
        lambda design: design.has_mass_model,
        initial_mass_kg=Output(
            "mass at departure",
            "kg",
            read=Read("propulsion.mass_kg"),
        ),
    ),
    **only(
        "with harmonics, terrain, the Moon's own equator, or a target that fixes an angle",
        lambda design: design.needs_orientation or design.aims_angles,
        judged_semimajor_axis_km=_judged("final semimajor axis", "km", "semimajor_axis_km"),
        judged_eccentricity=_judged("final eccentricity", "1", "eccentricity"),
        judged_inclination_deg=_judged(
            "final inclination",
            "degree",
            "inclination_deg",
            "It is measured from `target.equator`, or in a meeting from that of MCI.",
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
        "with phases",
        lambda design: bool(design.phases),
        final_phase=Output(
            "phase in which the flight ended",
            "1",
            read=Read("progress.phase"),
            note="It counts from 0, and its `flag_meanings` are the phases' names.",
        ),
        max_altitude_km=Output(
            "highest altitude",
            "km",
            read=Read("progress.max_radius", altitude_km),
            over_phases="max",
        ),
    ),
    **only(
        "with a phase that keeps a band",
        lambda design: design.has_phase(Goal.KEEP),
        time_outside_band_days=Output(
            "time outside the band", "d", read=in_days("progress.outside_band_s"), over_phases="sum"
        ),
    ),
    **only(
        "with a meeting",
        lambda design: design.has_phase(Goal.MEET),
        final_distance_km=Output(
            "final distance from the companion",
            "km",
            read=Read("companion.apart", lambda apart: DU_KM * np.sqrt((apart**2).sum(axis=-1))),
            note="The companion is what the flight meets, or what it last left. With none, it is "
            "NaN.",
            may_be_nan=True,
        ),
        final_relative_position_km=Output(
            "final position from the companion",
            "km",
            "xyz",
            "MCI",
            read=Read("companion.apart", lambda apart: DU_KM * apart),
            may_be_nan=True,
        ),
        final_relative_speed_m_s=Output(
            "final speed relative to the companion",
            "m/s",
            read=Read("companion.speed", lambda speed: 1e3 * SPEED_UNIT_KM_S * speed),
            may_be_nan=True,
        ),
    ),
    **only(
        "with a meeting or a separation speed",
        lambda design: design.has_companion,
        closest_approach_km=Output(
            "closest approach to the companion",
            "km",
            read=Read("companion.closest", lambda d: np.where(np.isinf(d), np.nan, d * DU_KM)),
            note="After leaving it, this counts from when the two first stop drawing apart. It is "
            "NaN until then.",
            may_be_nan=True,
            over_phases="min",
        ),
    ),
    **only(
        "with terrain",
        lambda design: design.on.terrain,
        min_clearance_km=Output(
            "least height over the ground",
            "km",
            read=Read("ground.clearance progress.min_radius", clearance_km),
            note="In a transfer, a value of 20 km or more is a lower bound, taken from the highest "
            "ground.",
            over_phases="min",
        ),
        impact_latitude_deg=_place_of_impact("latitude"),
        impact_longitude_deg=_place_of_impact("longitude"),
    ),
    **only(
        "with eclipses",
        lambda design: design.on.eclipses,
        time_in_shadow_days=Output(
            "time in shadow", "d", read=in_days("environment.shadows.total_s"), over_phases="sum"
        ),
        longest_eclipse_s=Output(
            "longest eclipse", "s", read=Read("environment.shadows.longest_s"), over_phases="max"
        ),
    ),
    **only(
        "in 6-DOF",
        lambda design: design.on.rigid_body,
        peak_wheel_speed_deg_s=Output(
            "peak wheel speed",
            "degree/s",
            read=Read("attitude.now.peak_wheel_speed", np.degrees),
            over_phases="max",
        ),
        time_saturated_days=Output(
            "time with a wheel at its speed limit",
            "d",
            read=in_days("attitude.now.saturated_s"),
            over_phases="sum",
        ),
        mean_pointing_error_deg=Output(
            "thrust-weighted mean pointing error",
            "degree",
            read=Read(
                within("attitude.pointing", "error_integral impulse"),
                lambda integral, impulse: np.degrees(integral / impulse),
            ),
            note="It is NaN if the engine never ran.",
            over_phases="mean",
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
            "angular momentum unloaded",
            "N m s",
            read=Read("attitude.now.unloaded_momentum"),
            over_phases="sum",
        ),
    ),
    **only(
        "in 6-DOF, with reaction control",
        lambda design: design.on.reaction_control,
        reaction_control_propellant_kg=Output(
            "propellant used to unload the wheels",
            "kg",
            read=in_kilograms("now.mass.reaction_control"),
            over_phases="sum",
        ),
    ),
    **only(
        "in 6-DOF, with a gimbal",
        lambda design: design.on.gimbal,
        peak_gimbal_angle_deg=Output(
            "peak gimbal angle while thrusting",
            "degree",
            read=Read("attitude.gimbal.peak_sin_angle", arcsine_deg),
            over_phases="max",
        ),
    ),
    **only(
        "in 6-DOF, with an array that turns about one axis",
        lambda design: design.on.sun_pointing,
        mean_array_cosine=Output(
            "mean cosine of the array while thrusting",
            "1",
            read=Read("array.cosine_integral array.burn_s", np.divide),
            note="It is NaN if the engine never ran.",
            over_phases="mean",
            may_be_nan=True,
        ),
    ),
    **only(
        "with a battery",
        lambda design: design.on.battery,
        min_battery_charge=Output(
            "lowest battery charge",
            "1",
            read=Read("battery.least_charge"),
            note="It is a share of the capacity.",
            over_phases="min",
        ),
    ),
    **only(
        "with safe modes",
        lambda design: design.on.safe_modes,
        safe_mode_count=Output(
            "number of safe modes",
            "1",
            read=Read(_SAFE_MODES, safe_mode_totals, "count"),
            over_phases="sum",
        ),
        safe_mode_days=Output(
            "time in safe mode",
            "d",
            read=Read(_SAFE_MODES, safe_mode_totals, "days"),
            over_phases="sum",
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
            over_phases="max",
        ),
        periapsis_clearance=Output(
            "least altitude of a periapsis over that of p",
            "1",
            read=Read("progress.clearance"),
            over_phases="min",
            note="It is 1 for a circular orbit and 0 for one that grazes the ground, so it shows "
            "how near a flight came to an impact.",
        ),
    ),
}
