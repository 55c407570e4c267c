"""Every case ends with the outcome that it earned, and alone."""

import dataclasses

import numpy as np
import pytest

from models.flight.outcome import Outcome
from models.mission.sequence import fly


@pytest.mark.parametrize("model", ["point-mass", "6dof"])
def test_a_non_finite_state_ends_that_case_alone(batch, model):
    cases = batch({"model": model, "max_days": 1, "attitude.initial": "uniform"}, cases=20)
    state = cases.state.copy()
    state[3, 0], state[7, 3:] = np.nan, 0
    sound, broken = fly(cases), fly(dataclasses.replace(cases, state=state))
    assert list(np.flatnonzero(broken.outcome == Outcome.ERROR)) == [3, 7]
    for name, values in broken.results.items():
        assert np.isnan(values[[3, 7]]).all() == (name != "time_of_flight_days"), name
    others = broken.outcome != Outcome.ERROR
    assert np.array_equal(
        broken.results["final_position_km"][others], sound.results["final_position_km"][others]
    )


def test_a_dip_below_the_surface_between_two_steps_is_an_impact(flown, coasting, in_orbit):
    def end(periapsis_km):
        orbit = in_orbit(periapsis_km * 1.5, e=0.5, anomaly=-40)
        return flown(coasting | orbit | {"max_days": 0.1, "guidance.period_s": 300})

    assert end(1737.2).outcome == Outcome.IMPACT
    clear = end(1737.6)
    assert clear.outcome == Outcome.TIMEOUT
    assert clear.results["min_altitude_km"] == pytest.approx(0.2, abs=0.05)


def test_a_crash_within_the_tolerances_is_not_an_arrival(batch, coasting, in_orbit):
    wide = {"semilatus_rectum_tolerance_km": 500, "eccentricity_tolerance": 0.5}
    cases = batch(coasting | in_orbit(1900, e=0.09, anomaly=0) | {"target": wide})
    assert fly(cases).outcome == Outcome.ARRIVED
    assert fly(dataclasses.replace(cases, state=0.99 * cases.state)).outcome == Outcome.IMPACT


def test_an_open_orbit_escapes(flown, coasting, in_orbit):
    flight = flown(coasting | in_orbit(6000, e=2.0))
    assert flight.outcome == Outcome.ESCAPE
    assert np.linalg.norm(flight.results["final_position_km"]) == pytest.approx(200_000, abs=100)


@pytest.mark.parametrize("model", ["point-mass", "6dof"])
def test_the_flight_ends_with_the_last_of_the_propellant(flown, model):
    flight = flown({"model": model, "spacecraft.propellant_kg": 50})
    assert flight.outcome == Outcome.OUT_OF_PROPELLANT
    assert flight.results["propellant_kg"] == pytest.approx(50, rel=1e-12)
    assert flight.results["time_of_flight_days"] * 86400 == pytest.approx(
        50 * 30e3 / 7.3545, abs=60
    )
    assert flight.results["delta_v_km_s"] == pytest.approx(30 * np.log(15000 / 14950))


def test_time_runs_out_exactly_and_the_history_stops_there(flown):
    flight = flown({"max_days": 1.2345}, times_s=[0, 106_000, 107_000])
    assert flight.outcome == Outcome.TIMEOUT
    assert flight.results["time_of_flight_days"] == pytest.approx(1.2345, abs=1e-12)
    for name, values in flight.history.items():
        assert np.isfinite(values[0, :2]).all(), name
        assert np.isnan(values[0, 2]).all(), name


def test_a_fall_that_the_engine_ends_far_out_is_no_periapsis(flown, in_orbit):
    """Nearly at rest 40,000 km out, on an orbit whose periapsis lies deep inside the Moon."""
    changes = {"model": "point-mass", "max_days": 0.5, "spacecraft.thrust_n": 150}
    start = in_orbit(400, e=0.99, anomaly=-179.9) | {"target.semilatus_rectum_km": 40_000}
    flight = flown(changes | start, times_s=np.arange(0, 43_200, 60))
    radius = np.linalg.norm(flight.history["position_km"][0], axis=1)
    assert flight.outcome == Outcome.TIMEOUT
    assert flight.results["min_altitude_km"] == pytest.approx(radius.min() - 1737.4, abs=5)
