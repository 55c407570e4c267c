"""Names, meanings and units of what a flight reports."""

from models.spacecraft.attitude.variables import (
    ATTITUDE_HISTORY,
    ATTITUDE_RESULTS,
    REACTION_CONTROL_RESULTS,
    UNLOADING_RESULTS,
)
from models.spacecraft.design import Design
from models.spacecraft.modes.variables import MODE_HISTORY, SAFE_MODE_RESULTS
from models.spacecraft.named_arrays import Variable
from models.spacecraft.propulsion.variables import (
    LEVEL_HISTORY,
    POWER_HISTORY,
    THRUST_HISTORY,
    THRUSTER_HISTORY,
)

ORBIT_RESULTS = {
    "time_of_flight_days": Variable("time of flight", "d"),
    "final_mass_ratio": Variable("final mass ratio", "1"),
    "propellant_kg": Variable("propellant used", "kg"),
    "delta_v_km_s": Variable("velocity change", "km/s"),
    "final_semilatus_rectum_km": Variable("final semilatus rectum", "km"),
    "final_eccentricity": Variable("final eccentricity", "1"),
    "final_inclination_deg": Variable("final inclination", "degree"),
    "final_raan_deg": Variable("final right ascension of the ascending node", "degree"),
    "final_position_km": Variable("final position", "km", "xyz", "MCI"),
    "final_velocity_km_s": Variable("final velocity", "km/s", "xyz", "MCI"),
    "min_altitude_km": Variable("lowest altitude", "km"),
}

ELEMENT_HISTORY = {
    "semilatus_rectum_km": Variable("semilatus rectum", "km"),
    "eccentricity": Variable("eccentricity", "1"),
    "inclination_deg": Variable("inclination", "degree", frame="MCI"),
    "raan_deg": Variable("right ascension of the ascending node", "degree", frame="MCI"),
    "argument_of_periapsis_deg": Variable("argument of periapsis", "degree", frame="MCI"),
    "true_anomaly_deg": Variable("true anomaly", "degree"),
    "position_km": Variable("position", "km", "xyz", "MCI"),
    "velocity_km_s": Variable("velocity", "km/s", "xyz", "MCI"),
    "mass_ratio": Variable("mass ratio", "1"),
}

JUDGED_RESULTS = {
    "judged_semimajor_axis_km": Variable("final semimajor axis as judged for arrival", "km"),
    "judged_eccentricity": Variable("final eccentricity as judged for arrival", "1"),
    "judged_inclination_deg": Variable("final inclination as judged for arrival", "degree"),
}

JUDGED_ANGLES = {
    "judged_raan_deg": Variable("final node as judged for arrival", "degree"),
    "judged_argument_of_periapsis_deg": Variable(
        "final argument of periapsis as judged for arrival", "degree"
    ),
}

ECLIPSE_RESULTS = {
    "time_in_shadow_days": Variable("time in shadow", "d"),
    "longest_eclipse_s": Variable("longest eclipse", "s"),
}

NEARNESS_RESULTS = {
    "max_radius_km": Variable("greatest distance from the Moon's centre", "km"),
    "periapsis_clearance": Variable("least altitude of a periapsis over that of p", "1"),
}

ECLIPSE_HISTORY = {"in_shadow": Variable("whether any of the Sun is hidden", "1")}


def result_variables(design: Design) -> dict[str, Variable]:
    return (
        ORBIT_RESULTS
        | (JUDGED_RESULTS if design.needs_orientation or design.aims_angles else {})
        | (JUDGED_ANGLES if design.aims_angles else {})
        | (ECLIPSE_RESULTS if design.on.eclipses else {})
        | (ATTITUDE_RESULTS if design.on.rigid_body else {})
        | (UNLOADING_RESULTS if design.on.unloading else {})
        | (REACTION_CONTROL_RESULTS if design.on.reaction_control else {})
        | (SAFE_MODE_RESULTS if design.on.safe_modes else {})
        | (NEARNESS_RESULTS if design.reports_nearness else {})
    )


def history_variables(design: Design) -> dict[str, Variable]:
    on, has_levels = design.on, design.throttle_table is not None
    has_thrusters = has_levels or on.thruster_failure
    has_modes = has_thrusters or on.duty_cycle or on.restart_delay or on.safe_modes
    return (
        ELEMENT_HISTORY
        | THRUST_HISTORY
        | (ECLIPSE_HISTORY if on.eclipses else {})
        | (ATTITUDE_HISTORY if on.rigid_body else {})
        | (POWER_HISTORY if on.power else {})
        | (LEVEL_HISTORY if has_levels else {})
        | (THRUSTER_HISTORY if has_thrusters else {})
        | (MODE_HISTORY if has_modes else {})
    )
