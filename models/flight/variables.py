"""Names, meanings and units of what a flight reports."""

from typing import NamedTuple

from models.flight.batch import Design


class Variable(NamedTuple):
    long_name: str
    units: str
    axis: str | None = None
    """The dimension of a vector's components: "xyz", "quaternion_component" or "wheel"."""
    frame: str | None = None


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

ATTITUDE_RESULTS = {
    "peak_wheel_speed_deg_s": Variable("peak wheel speed", "degree/s"),
    "time_saturated_days": Variable("time with a wheel at its speed limit", "d"),
    "mean_pointing_error_deg": Variable("thrust-weighted mean pointing error", "degree"),
    "settling_time_s": Variable("time until the pointing error is first under 1 degree", "s"),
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

THRUST_HISTORY = {
    "commanded_thrust_n": Variable("commanded thrust", "N", "xyz", "MCI"),
    "actual_thrust_n": Variable("actual thrust", "N", "xyz", "MCI"),
}

ATTITUDE_HISTORY = {
    "quaternion": Variable("attitude quaternion", "1", "quaternion_component", "body from MCI"),
    "error_quaternion": Variable(
        "error quaternion", "1", "quaternion_component", "body from commanded"
    ),
    "body_rate_deg_s": Variable("body rate", "degree/s", "xyz", "body"),
    "commanded_torque_n_m": Variable("commanded torque", "N m", "xyz", "body"),
    "actual_torque_n_m": Variable("actual torque", "N m", "xyz", "body"),
    "wheel_speed_deg_s": Variable("wheel speed", "degree/s", "wheel"),
}


JUDGED_RESULTS = {
    "judged_semimajor_axis_km": Variable("final semimajor axis as judged for arrival", "km"),
    "judged_eccentricity": Variable("final eccentricity as judged for arrival", "1"),
    "judged_inclination_deg": Variable("final inclination as judged for arrival", "degree"),
}

ECLIPSE_RESULTS = {
    "time_in_shadow_days": Variable("time in shadow", "d"),
    "longest_eclipse_s": Variable("longest eclipse", "s"),
}

UNLOADING_RESULTS = {"unloaded_momentum_n_m_s": Variable("angular momentum unloaded", "N m s")}

ECLIPSE_HISTORY = {"in_shadow": Variable("whether any of the Sun is hidden", "1")}


def result_variables(design: Design) -> dict[str, Variable]:
    return (
        ORBIT_RESULTS
        | (JUDGED_RESULTS if design.needs_orientation else {})
        | (ECLIPSE_RESULTS if design.eclipses else {})
        | (ATTITUDE_RESULTS if design.is_rigid_body else {})
        | (UNLOADING_RESULTS if design.is_rigid_body and design.unloading else {})
    )


def history_variables(design: Design) -> dict[str, Variable]:
    return (
        ELEMENT_HISTORY
        | THRUST_HISTORY
        | (ECLIPSE_HISTORY if design.eclipses else {})
        | (ATTITUDE_HISTORY if design.is_rigid_body else {})
    )
