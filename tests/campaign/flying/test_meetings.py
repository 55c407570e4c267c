"""A climb ends beside its companion, from any orbit and after mishaps, or says why it does not."""

import numpy as np
import pytest
import spiceypy
from scipy.interpolate import CubicHermiteSpline

from campaign.flying.batch import make_batch
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from models.environment.track import track_block
from models.flight.outcome import Outcome
from models.mechanics.elements import STATE_UNITS
from models.mechanics.time import et_to_utc
from models.mission.meeting.search import Planner
from models.mission.sequence import fly
from models.trajectories.gateway import Gateway

PAPERS_ENGINE = {"spacecraft.thrust_n": 0.49}
BACK = {"name": "back", "meet": "gateway"}
YEAR = {"uniform": ["2029-01-01T00:00:00Z", "2030-01-01T00:00:00Z"]}
JANUARY = {"departure.epoch": {"uniform": ["2029-01-01T00:00:00Z", "2029-01-15T00:00:00Z"]}}


def assert_all_meet(flights, distance_km=50, speed_m_s=1, keep_out_km=10):
    assert [Outcome(each) for each in flights.outcome] == [Outcome.ARRIVED] * len(flights.outcome)
    assert flights.results["back.final_distance_km"].max() < distance_km
    assert flights.results["back.final_relative_speed_m_s"].max() < speed_m_s
    assert flights.results["back.closest_approach_km"].min() > keep_out_km


@pytest.mark.parametrize("thrust_n", [0.06, 0.49, 2])
def test_any_engine_meets_the_gateway_on_about_the_descents_delta_v(flights_of, climb, thrust_n):
    engine = {"spacecraft.thrust_n": thrust_n}
    up = flights_of(engine, example=climb)
    assert_all_meet(up)
    target = {"altitude_km": 100, "raan_deg": {"uniform": [0, 360]}}
    descent = climb | {"phases": [], "departure": {"epoch": YEAR}, "target": target}
    down = flights_of(engine, example=descent)
    assert 1.28 < up.results["delta_v_km_s"].mean() < 1.1 * down.results["delta_v_km_s"].mean()


@pytest.mark.parametrize(
    "elements",
    [
        {"altitude_km": 100, "inclination_deg": 27},
        {"altitude_km": 100, "inclination_deg": 180},
        {
            "periapsis_altitude_km": 30,
            "apoapsis_altitude_km": 180,
            "argument_of_periapsis_deg": 270,
        },
        {"altitude_km": 20_000},
    ],
)
def test_it_starts_from_any_orbit(flights_of, climb, elements):
    departure = {"epoch": YEAR, "elements": {"raan_deg": {"uniform": [0, 360]}, **elements}}
    assert_all_meet(flights_of(PAPERS_ENGINE, example=climb | {"departure": departure}))


@pytest.mark.parametrize("limits", [(2, 0.05, 0.5), (500, 10, 200)])
def test_the_limits_are_the_phases_own(flights_of, climb, limits):
    given = dict(zip(("distance_km", "speed_m_s", "keep_out_km"), limits, strict=True))
    assert_all_meet(flights_of(example=climb | {"phases": [BACK | given]}), *limits)


@pytest.mark.parametrize(
    "mishap",
    [
        {"outage": {"start_days": {"uniform": [25, 36]}, "duration_days": {"uniform": [1, 5]}}},
        {"thrusters": {"duty_cycle": 0.5}},
        {"errors": {"thrust_factor": 0.85}},
    ],
    ids=["outage", "duty cycle", "weak engine"],
)
def test_it_meets_a_later_revolution_when_it_must(flights_of, climb, mishap):
    plain, late = (flights_of(PAPERS_ENGINE, example=climb | each) for each in ({}, mishap))
    assert_all_meet(late)
    assert (late.results["time_of_flight_days"] - plain.results["time_of_flight_days"]).max() > 4


def test_a_tug_that_loses_a_thruster_meets_it_and_its_wheels_follow(flights_of, climb):
    tug = {"base": "tug", "max_days": 400, "departure": climb["departure"], "phases": [BACK]}
    flights = flights_of({"thrusters.failure_days": {"uniform": [40, 75]}}, example=tug, cases=8)
    assert_all_meet(flights)
    assert flights.results["mean_pointing_error_deg"].max() < 2
    assert flights.results["time_saturated_days"].max() < 0.05


def test_it_leaves_and_meets_again(flights_of, climb):
    phases = [
        BACK | {"name": "first"},
        {"name": "down", "target": {"altitude_km": 3000}},
        BACK,
    ]
    flights = flights_of(example=climb | {"phases": phases})
    assert_all_meet(flights)
    assert flights.results["down.final_distance_km"].min() > 1000


@pytest.mark.parametrize(
    "ellipse",
    [(2455, 0.6, 1.2, 1, 1.57), (4738, 0, 1.5, 1, 0), (25_000, 0.02, 2.7, 0, 0)],
    ids=["eccentric", "low circle", "far and retrograde"],
)
def test_it_meets_a_trajectory_unlike_the_gateways(flights_of, climb, oem_of, ellipse):
    start_et = 9.15e8
    path = oem_of(lambda et: [spiceypy.conics([*ellipse, 0, start_et, 4902.8], t) for t in et], 75)
    assert_all_meet(flights_of(JANUARY | {"phases.back.meet": str(path)}, example=climb, cases=4))


def test_the_gateways_track_is_true_between_its_knots():
    gateway = Gateway()
    track = track_block(gateway.states, gateway.coverage_et, 331)
    knots, et = track.states * STATE_UNITS, np.linspace(*track.et[[0, -1]], 5000)
    cubics = CubicHermiteSpline(track.et, knots[:, :3], knots[:, 3:])
    errors = (np.c_[cubics(et), cubics(et, 1)] - gateway.states(et)).reshape(-1, 2, 3)
    assert (np.linalg.norm(errors, axis=2) < (3e-3, 3e-6)).all()


def test_a_case_has_the_same_bits_in_any_batch(climb):
    outage = {"outage.start_days": {"uniform": [0, 12]}, "outage.duration_days": 2}
    settings = load_settings(climb, outage | {"navigation.position_sigma_km": 0.3}, cases=11)
    plan = Plan(settings)
    whole = fly(make_batch(settings, plan.cases())).results
    for first, last in ((0, 1), (3, 6), (10, 11)):
        for name, values in fly(make_batch(settings, plan.cases(first, last))).results.items():
            np.testing.assert_array_equal(values, whole[name][first:last], name)


def test_without_a_plan_it_parks_and_then_says_so(flights_of, climb, monkeypatch):
    monkeypatch.setattr(Planner, "can_fly", lambda *_: False)
    flights = flights_of({"max_days": 400}, example=climb, cases=2)
    assert (flights.outcome == Outcome.NO_PLAN).all()
    assert flights.results["max_altitude_km"].max() < 15_000
    assert flights.results["final_eccentricity"].max() < 0.1


def test_a_trajectory_that_ends_too_soon_is_named(flights_of, climb, oem_of):
    changes = {"departure.epoch": "2029-01-01T00:00:00Z"}
    changes["phases.back.meet"] = str(oem_of(Gateway().states, 8, frame="MCI"))
    flights = flights_of(changes, example=climb, cases=2)
    assert (flights.outcome == Outcome.TRAJECTORY_ENDED).all()
    assert flights.results["time_of_flight_days"] == pytest.approx([8, 8], abs=0.01)


def beside_the_gateway(offset):
    state = Gateway().states(np.array([9.15e8]))[0] + offset
    given = {"position_km": list(state[:3]), "velocity_km_s": list(state[3:]), "frame": "MCI"}
    return {"state": given | {"epoch": f"{et_to_utc(9.15e8)}Z"}}


@pytest.mark.parametrize("side", [*np.eye(3), *-np.eye(3)], ids=str)
def test_from_close_by_it_ends_on_a_side_that_it_can_reach(flights_of, climb, side):
    departure = beside_the_gateway([*(100 * side), *(-0.002 * side)])
    flights = flights_of(example=climb | {"departure": departure}, cases=1)
    assert_all_meet(flights)
    assert flights.results["time_of_flight_days"][0] < 2.5 * 6.56, "revolutions of the Gateway"


def test_a_drift_into_the_keep_out_sphere_ends_the_flight(flights_of, climb):
    """It starts 200 km behind the Gateway, and closes at 20 m/s with its engine out."""
    departure = beside_the_gateway([200, 0, 3, -0.02, 0, 0])
    drift = climb | {"departure": departure, "outage": {"duration_days": 1}}
    flights = flights_of(example=drift, cases=1)
    assert flights.outcome[0] == Outcome.TOO_CLOSE
    assert 86400 * flights.results["time_of_flight_days"][0] == pytest.approx(9520, rel=0.03)
    assert 8.5 < flights.results["closest_approach_km"][0] < 10


def test_leaving_is_a_push_against_the_velocity_and_has_a_closest_approach(batch_of, climb):
    leaving = climb | {"departure": {"epoch": YEAR}, "phases": [{"name": "drift", "days": 14}]}
    times_s = np.arange(0, 14 * 86400, 60.0)
    batch = batch_of({"departure.separation_speed_m_s": 0.5}, example=leaving, times_s=times_s)
    gateway = Gateway().states(batch.departure_et)
    backward = -gateway[:, 3:] / np.linalg.norm(gateway[:, 3:], axis=1, keepdims=True)
    np.testing.assert_allclose(
        batch.state - gateway, np.c_[0 * backward, 5e-4 * backward], atol=1e-9
    )

    flights = fly(batch)
    assert np.isfinite(flights.results["closest_approach_km"]).sum() >= 6
    for et, path, closest_km in zip(
        batch.departure_et,
        flights.history["position_km"],
        flights.results["closest_approach_km"],
        strict=True,
    ):
        distance = np.linalg.norm(path - Gateway().states(et + times_s)[:, :3], axis=1)
        closing = distance[np.maximum.accumulate(np.diff(distance, prepend=0) < -1e-6)]
        expected = closing.min() if len(closing) else np.nan
        assert closest_km == pytest.approx(expected, abs=0.1, nan_ok=True)
