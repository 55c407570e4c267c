"""From the kernel's records to results and histories in the users' units."""

import numpy as np
from numpy.typing import NDArray

from models.constants import DAY_S, DU_KM
from models.elements import Equinoctial, element_table, equinoctial_frame, moved
from models.flight.batch import Batch
from models.flight.pack import Records
from models.flight.variables import history_variables, result_variables
from models.vectors import cross, dot, norm


def _elements(records: Records) -> Equinoctial:
    return Equinoctial(*(np.ascontiguousarray(records[name]) for name in Equinoctial._fields))


def _judged_elements(now: Records) -> dict[str, NDArray[np.float64]]:
    x = moved(_elements(now["orbit"]), -1.0, _elements(now["short_period"]))
    eccentricity = np.hypot(x.l, x.m)
    normal, pole = equinoctial_frame(x.n, x.s)[2], tuple(now["nodes"]["pole"][:, 0].T)
    inclination = np.arctan2(norm(cross(normal, pole)), dot(normal, pole))
    return {
        "judged_semimajor_axis_km": x.p / (1 - eccentricity**2) * DU_KM,
        "judged_eccentricity": eccentricity,
        "judged_inclination_deg": np.degrees(inclination),
    }


def results_of(batch: Batch, flights: Records) -> dict[str, NDArray[np.float64]]:
    now, tally, values = flights["now"], flights["tally"], batch.parameters
    used = flights["craft"]["true_engine"]["flow"] * now["burn_s"]
    exhaust = values["spacecraft.exhaust_velocity_km_s"] * values["errors.exhaust_velocity_factor"]
    settling_time_s = tally["settling_time_s"]
    results = {
        **{
            f"final_{name}": value for name, value in element_table(_elements(now["orbit"])).items()
        },
        **_judged_elements(now),
        "time_of_flight_days": flights["interval"]["start_s"] / DAY_S,
        "final_mass_ratio": 1 - used,
        "propellant_kg": used * values["spacecraft.mass_kg"],
        "delta_v_km_s": -exhaust * np.log1p(-used),
        "min_altitude_km": (tally["min_radius"] - 1) * DU_KM,
        "peak_wheel_speed_deg_s": np.degrees(now["peak_wheel_speed"]),
        "time_saturated_days": now["saturated_s"] / DAY_S,
        "mean_pointing_error_deg": np.degrees(tally["pointing_error_integral"] / now["burn_s"]),
        "settling_time_s": np.where(np.isinf(settling_time_s), np.nan, settling_time_s),
        "unloaded_momentum_n_m_s": now["unloaded_momentum"],
        "time_in_shadow_days": tally["shadow_s"] / DAY_S,
        "longest_eclipse_s": tally["longest_eclipse_s"],
    }
    return {name: np.ascontiguousarray(results[name]) for name in result_variables(batch.design)}


def history_of(batch: Batch, flights: Records, samples: Records) -> dict[str, NDArray[np.float64]]:
    kept = batch.keeps_history
    thrust = batch.parameters["spacecraft.thrust_n"][kept, None, None]
    true_thrust = thrust * batch.parameters["errors.thrust_factor"][kept, None, None]
    history = {
        **element_table(_elements(samples["orbit"])),
        "mass_ratio": 1 - flights["craft"]["true_engine"]["flow"][kept, None] * samples["burn_s"],
        "commanded_thrust_n": thrust * samples["commanded_throttle"],
        "actual_thrust_n": true_thrust * samples["actual_throttle"],
        "in_shadow": np.heaviside(-samples["shadow_margin"], 0.0),
        "quaternion": samples["attitude"],
        "error_quaternion": samples["error"],
        "body_rate_deg_s": np.degrees(samples["rate"]),
        "commanded_torque_n_m": samples["commanded_torque"],
        "actual_torque_n_m": samples["actual_torque"],
        "wheel_speed_deg_s": np.degrees(
            samples["wheel_speeds"][..., : len(batch.design.wheel_axes)]
        ),
    }
    return {name: np.ascontiguousarray(history[name]) for name in history_variables(batch.design)}
