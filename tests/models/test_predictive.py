"""The predictive law arrives with its defaults. `benchmarks/guidance.py` flies hundreds of each."""

from dataclasses import replace

import numpy as np
import pytest

import campaign
from models.flight.outcome import Outcome
from models.mechanics.constants import HIGHEST_GROUND_KM
from models.mission.sequence import fly

LAW = {"guidance.law": "predictive", "seed": 5}
IN_2028 = {"departure.epoch": {"uniform": ["2028-01-01T00:00:00Z", "2029-01-01T00:00:00Z"]}}
POINT_MASS = (
    LAW
    | IN_2028
    | {
        "model": "point-mass",
        "departure.orbit": "gateway",
        "target.semimajor_axis_tolerance_km": 2,
        "target.eccentricity_tolerance": 0.003,
        "target.inclination_tolerance_deg": 0.1,
        "max_days": 200,
    }
)


def final_orbit(flights):
    """From the final position and velocity alone: a, e, and i, node and periapsis in degrees."""
    r, v = flights.results["final_position_km"], flights.results["final_velocity_km_s"]
    radius, h = np.linalg.norm(r, axis=1), np.cross(r, v)
    apse = np.cross(v, h) / 4902.8 - r / radius[:, None]
    normal = h / np.linalg.norm(h, axis=1, keepdims=True)
    node = np.cross([0, 0, 1], normal)
    periapsis = np.arctan2((np.cross(node, apse) * normal).sum(1), (node * apse).sum(1))
    angles = np.degrees([np.arccos(normal[:, 2]), np.arctan2(node[:, 1], node[:, 0]), periapsis])
    return 1 / (2 / radius - (v * v).sum(1) / 4902.8), np.linalg.norm(apse, axis=1), *angles


@pytest.mark.parametrize(
    ("acceleration", "most_km_s"), [(4e-5, 1.65), (1e-4, 1.65), (7e-4, 1.65), (4e-3, 1.5)]
)
def test_weak_and_strong_engines_arrive_on_little_propellant(flown, acceleration, most_km_s):
    engine = {"spacecraft.thrust_n": 15_000 * acceleration, "max_days": 700}
    flights = flown(POINT_MASS | engine, cases=8)
    assert (flights.outcome == Outcome.ARRIVED).all()
    assert flights.results["delta_v_km_s"].mean() < most_km_s


@pytest.mark.parametrize(
    ("target", "wanted"),
    [
        (
            {"periapsis_altitude_km": 878.6, "apoapsis_altitude_km": 8726.6}
            | {"inclination_deg": 56, "raan_deg": -100, "argument_of_periapsis_deg": 90},
            (6540, 0.6, 56, -100, 90),
        ),
        ({"altitude_km": 100, "raan_deg": 75}, (1837.4, 0, 90, 75)),
        *(({"altitude_km": 100, "inclination_deg": i}, (1837.4, 0, i)) for i in (0, 27, 170)),
    ],
)
def test_targets_are_reached_as_users_state_them(flown, target, wanted):
    flights = flown(POINT_MASS | {f"target.{key}": value for key, value in target.items()}, cases=8)
    assert (flights.outcome == Outcome.ARRIVED).all()
    tolerances = (2, 0.003, 0.1, 1, 1)
    for found, value, tolerance in zip(final_orbit(flights), wanted, tolerances, strict=False):
        assert np.abs(found - value).max() <= tolerance * (1 + 1e-6)


def test_it_beats_the_perilune_law_on_the_papers_campaign(flown):
    ours, older = (
        flown(LAW | {"guidance.law": law}, example="paper", cases=24)
        for law in ("predictive", "perilune")
    )
    assert (ours.outcome == Outcome.ARRIVED).all()
    for result in ("time_of_flight_days", "propellant_kg"):
        assert ours.results[result].mean() < older.results[result].mean()


def test_it_arrives_on_three_wheels_after_an_early_outage(flown):
    faults = {
        "wheels.failure_days": {"uniform": [0, 40]},
        "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
        "wheels.unloading_torque_n_m": 0.2,
        "outage.start_days": {"uniform": [0, 7]},
    }
    assert (flown(LAW | faults, example="operational", cases=16).outcome == Outcome.ARRIVED).all()


def test_three_wheels_do_not_stay_on_the_side_where_thrust_is_wanted_only_in_shadow(
    flown, in_orbit
):
    """Turning the plane by a degree takes 45 m/s: two days of thrust on one side of the plane."""
    settings = {
        "model": "6dof",
        "departure.epoch": {"uniform": ["2025-05-25T14:06:08Z", "2025-05-25T16:06:08Z"]},
        "environment.eclipses": True,
        "wheels.failure_days": 0,
        "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
        "attitude.initial": "uniform",
        "max_days": 4,
    }
    flights = flown(
        POINT_MASS | settings | in_orbit(1837.4, i=89) | {"departure.orbit": "state"}, cases=24
    )
    assert (flights.outcome == Outcome.ARRIVED).all()


@pytest.mark.parametrize(
    ("start", "target", "acceleration"),
    [
        ({"p_km": 1837.4}, (500, 10_000, 90), 2.6e-4),
        ({"p_km": 1837.4}, (200, 1000, 90), 2.6e-4),
        ({"p_km": 1837.4, "i": 60}, (878.6, 8726.6, 56), 2.6e-4),
        ({"p_km": 1808, "e": 0.012, "i": 73}, (150, 760, 90), 8e-5),
        ({"p_km": 5170, "e": 0.29, "i": 23}, (50, 10_600, 21), 1.9e-3),
        ({"p_km": 1990, "e": 0.11, "i": 43}, (320, 10_400, 93), 1.8e-3),
    ],
)
def test_it_reaches_a_more_eccentric_orbit_and_stays_off_the_ground(
    flown, in_orbit, start, target, acceleration
):
    keys = ("periapsis_altitude_km", "apoapsis_altitude_km", "inclination_deg")
    settings = {f"target.{key}": value for key, value in zip(keys, target, strict=True)} | {
        "departure.orbit": "state",
        "departure.epoch": "2025-05-25T14:06:08Z",
        "spacecraft.thrust_n": 15_000 * acceleration,
        "environment.gravity_degree": 12,
        "environment.eclipses": True,
    }
    flight = flown(POINT_MASS | in_orbit(**start) | settings)
    assert flight.outcome == Outcome.ARRIVED
    assert flight.results["min_altitude_km"] > HIGHEST_GROUND_KM


def test_a_weak_engine_does_not_let_the_tide_stretch_a_wide_orbit_into_the_ground(flown):
    target = {"target.periapsis_altitude_km": 100, "target.apoapsis_altitude_km": 3000}
    flights = flown(POINT_MASS | target | {"spacecraft.thrust_n": 0.6, "max_days": 600}, cases=4)
    assert (flights.outcome == Outcome.ARRIVED).all()


@pytest.mark.parametrize("example", ["cubesat", "tug", "cargo"])
def test_the_real_spacecraft_arrive(flown, example):
    assert (flown(LAW, example=example, cases=8).outcome == Outcome.ARRIVED).all()


def test_it_knows_nothing_of_an_outage_before_it_starts(flown):
    times = np.arange(12) * 43_200.0
    calm, hit = (
        flown(POINT_MASS | outage | {"max_days": 6}, cases=2, times_s=times).history["position_km"]
        for outage in ({}, {"outage.start_days": 4, "outage.duration_days": 1})
    )
    np.testing.assert_array_equal(calm[:, :9], hit[:, :9])
    assert (calm[:, 9:] != hit[:, 9:]).all()


def test_a_case_is_the_same_to_the_bit_in_any_lane_and_with_a_history(batch):
    whole = batch(LAW | {"max_days": 12}, example="operational", cases=11)
    rows = np.array([9, 2])
    some = replace(
        whole,
        parameters={key: values[rows] for key, values in whole.parameters.items()},
        keeps_history=np.ones(2, bool),
        history_times_s=np.arange(0, 1e6, 777.0),
        **{
            name: getattr(whole, name)[rows]
            for name in ("departure_et", "state", "quaternion", "noise_seed")
        },
    )
    together, apart = fly(whole).results, fly(some).results
    for name, values in apart.items():
        np.testing.assert_array_equal(values, together[name][rows])


def test_a_law_that_cannot_aim_for_an_angle_says_so():
    with pytest.raises(campaign.InputError, match=r"target\.raan_deg.*predictive"):
        campaign.check("paper", overrides={"target.raan_deg": 30})
