"""Errors act on the truth, as large as they are set, and every setting matters."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation


def test_engine_errors_change_the_true_thrust_and_not_the_commanded(flown):
    errors = {"thrust_factor": 0.9, "exhaust_velocity_factor": 1.2, "thrust_yaw_deg": 2}
    flight = flown({"errors": errors, "max_days": 1}, times_s=[40_000])
    assert np.linalg.norm(flight.history["commanded_thrust_n"]) == pytest.approx(7.3545)
    to_body = Rotation.from_quat(flight.history["quaternion"][0, 0], scalar_first=True).inv()
    expected = 0.9 * 7.3545 * np.array([np.cos(np.radians(2)), np.sin(np.radians(2)), 0])
    assert to_body.apply(flight.history["actual_thrust_n"][0, 0]) == pytest.approx(
        expected, abs=1e-9
    )
    assert flight.results["propellant_kg"] == pytest.approx(0.9 * 7.3545 / 36e3 * 86400)
    assert flight.results["mean_pointing_error_deg"] == pytest.approx(2, abs=0.02)


def test_the_controller_does_not_know_the_true_inertia(flown):
    settings = {"attitude.initial": [0, 1, 0, 0], "errors.inertia_y_factor": {"sweep": [1, 1.25]}}
    history = flown(settings | {"max_days": 0.01}, times_s=[0, 10]).history
    assert np.array_equal(*history["commanded_torque_n_m"][:, 0])
    nominal, heavy = history["body_rate_deg_s"][:, 1]
    assert heavy == pytest.approx(nominal / [1, 1.25, 1])


def test_attitude_knowledge_errors_have_their_sigma(flown):
    settings = {
        "navigation": {"attitude_sigma_deg": 0.5, "correlation_time_s": 7200},
        "max_days": 1,
    }
    history = flown(settings, cases=200, times_s=[43_200, 46_000]).history
    sine = (
        np.linalg.norm(np.cross(history["commanded_thrust_n"], history["actual_thrust_n"]), axis=-1)
        / 7.3545**2
    )
    # Two axes mispoint the thrust. 200 cases give their root mean square to 3.5 %.
    assert np.degrees(np.sqrt((sine**2).mean(axis=0))) == pytest.approx(0.5 * np.sqrt(2), rel=0.12)


def test_navigation_errors_reach_the_law_and_not_the_truth(flown, coasting, in_orbit):
    settings = coasting | in_orbit(1838) | {"max_days": 0.1}
    exact = flown(settings, times_s=[3000])
    for key, sigma in (("position_sigma_km", 1.0), ("velocity_sigma_km_s", 1e-3)):
        noisy = flown(settings | {f"navigation.{key}": sigma}, cases=8, times_s=[3000])
        assert np.array_equal(
            noisy.results["final_position_km"][5], exact.results["final_position_km"][0]
        )
        assert len(np.unique(noisy.history["commanded_thrust_n"][:, 0, 0])) == 8


def test_outages_add_up_and_overlaps_count_once(flown):
    outages = {
        "second": {"start_days": 0.3, "duration_days": 0.3},
        "third": {"start_days": 0.81, "duration_days": 0.0501},
    }
    flight = flown(
        {"outage": {"start_days": 0.2, "duration_days": 0.2}, "outages": outages, "max_days": 1}
    )
    assert flight.results["propellant_kg"] == pytest.approx((1 - 0.4501) * 86400 * 7.3545 / 30e3)


def test_there_is_no_thrust_in_shadow(flown, in_orbit):
    flight = flown(
        in_orbit(2200) | {"environment.eclipses": True, "max_days": 1},
        times_s=np.arange(0, 86400, 100),
    )
    thrust = np.linalg.norm(flight.history["actual_thrust_n"][0], axis=1)
    assert thrust == pytest.approx(7.3545 * (1 - flight.history["in_shadow"][0]))
    lit_s = (1 - flight.results["time_in_shadow_days"]) * 86400
    assert 0.6 < lit_s / 86400 < 0.8
    assert flight.results["propellant_kg"] == pytest.approx(lit_s * 7.3545 / 30e3, rel=2e-3)


@pytest.mark.parametrize("model", ["point-mass", "6dof"])
def test_sunlight_pushes_as_hard_as_it_should(flown, coasting, model):
    settings = coasting | {
        "model": model,
        "max_days": 0.1,
        "spacecraft.area_m2": 1000,
        "spacecraft.reflectivity": 1.5,
    }
    ends = [
        flown(settings | {"environment.radiation_pressure": on}).results["final_velocity_km_s"]
        for on in (False, True)
    ]
    # On that day the Moon is 1.0106 au from the Sun.
    expected = 4.54e-6 / 1.0106**2 * 1000 * 1.5 / 15000 * 8640
    assert 1e3 * np.linalg.norm(ends[1] - ends[0]) == pytest.approx(expected, rel=0.005)
