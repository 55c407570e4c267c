"""The bundled examples fly as the paper and the manual say."""

import numpy as np
import pytest

from models.flight.outcome import Outcome

LAW = {"guidance.law": "predictive", "seed": 5}


def test_the_campaign_matches_the_papers_table(flights_of):
    flights = flights_of(example="paper", cases=400)
    arrived = flights.outcome == Outcome.ARRIVED
    results = {name: values[arrived] for name, values in flights.results.items()}
    assert arrived.mean() >= 0.99
    assert results["time_of_flight_days"].mean() == pytest.approx(42.098, abs=0.6)
    assert results["time_of_flight_days"].std(ddof=1) == pytest.approx(1.674, abs=0.35)
    assert results["final_mass_ratio"].mean() == pytest.approx(0.9467, abs=0.001)

    assert np.abs(results["final_semilatus_rectum_km"] / 1737.4 - 1837.4 / 1737.4).max() <= 1e-7
    assert results["final_eccentricity"].max() ** 2 <= 1e-6
    tilt = np.tan(np.radians(results["final_inclination_deg"]) / 2)
    assert np.abs(tilt**2 - 1).max() <= 1e-8 + 1e-15


def test_our_law_is_sooner_and_thriftier_than_the_papers_even_on_slow_wheels(flights_of):
    papers = flights_of(example="paper", cases=32).results
    for inertia in (0.6, 0.4):
        settings = {"guidance.law": "perilune", "wheels.spin_inertia_kg_m2": inertia}
        ours = flights_of(settings, example="paper", cases=32)
        assert (ours.outcome == Outcome.ARRIVED).all()
        # The campaign's mean is to fall from 42.1 days to 39.5 or less.
        assert (papers["time_of_flight_days"] - ours.results["time_of_flight_days"]).mean() > 2.6
        assert ours.results["propellant_kg"].mean() < papers["propellant_kg"].mean()


def test_the_operational_example_arrives_within_its_tolerances(flights_of):
    flights = flights_of(example="operational", cases=32)
    assert (flights.outcome == Outcome.ARRIVED).all()
    results = flights.results
    assert np.abs(results["judged_semimajor_axis_km"] - 1837.4).max() <= 2 + 1e-9
    assert results["judged_eccentricity"].max() <= 0.003
    assert np.abs(results["judged_inclination_deg"] - 90).max() <= 0.1
    assert results["time_in_shadow_days"].max() > 1


def test_predictive_beats_the_perilune_law_on_the_papers_campaign(flights_of):
    ours, older = (
        flights_of(LAW | {"guidance.law": law}, example="paper", cases=24)
        for law in ("predictive", "perilune")
    )
    assert (ours.outcome == Outcome.ARRIVED).all()
    for result in ("time_of_flight_days", "propellant_kg"):
        assert ours.results[result].mean() < older.results[result].mean()


def test_predictive_arrives_on_three_wheels_after_an_early_outage(flights_of):
    faults = {
        "wheels.failure_days": {"uniform": [0, 40]},
        "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
        "wheels.unloading_torque_n_m": 0.2,
        "outage.start_days": {"uniform": [0, 7]},
    }
    assert (
        flights_of(LAW | faults, example="operational", cases=16).outcome == Outcome.ARRIVED
    ).all()


@pytest.mark.parametrize("example", ["cubesat", "tug", "cargo"])
def test_the_real_spacecraft_arrive(flights_of, example):
    flights = flights_of(LAW, example=example, cases=8)
    assert (flights.outcome == Outcome.ARRIVED).all()
    assert flights.results["mean_array_cosine"].min() > 0.97


def test_the_gimbal_saves_most_of_the_hydrazine_that_an_offset_costs(flights_of):
    def hydrazine_kg(offset_m, **tables):
        offsets = {"spacecraft.thrust_offset_y_m": offset_m, "spacecraft.thrust_offset_z_m": 0}
        results = flights_of(LAW | offsets | tables, example="tug", cases=4).results
        return results["reaction_control_propellant_kg"].mean()

    cost = hydrazine_kg(0.01, gimbal={}) - hydrazine_kg(0, gimbal={})
    assert cost > 15
    assert hydrazine_kg(0.01) - hydrazine_kg(0) < 0.02 * cost


def test_the_mapper_completes_its_mission(flights_of):
    flights = flights_of({"seed": 5}, example="mapper", cases=8)
    assert (flights.outcome == Outcome.ARRIVED).all()
    assert (flights.results["map.time_of_flight_days"] == 365).all()
    assert flights.results["map.min_clearance_km"].min() > 5
    assert flights.results["map.mean_array_cosine"].min() > 0.97


def test_the_round_trip_leaves_its_cargo_and_comes_back(flights_of):
    flights = flights_of({"seed": 5}, example="round-trip", cases=8)
    assert (flights.outcome == Outcome.ARRIVED).all()
    results = flights.results
    left_kg = 3500 - results["propellant_kg"] - results["reaction_control_propellant_kg"]
    assert 5000 * results["final_mass_ratio"] == pytest.approx(left_kg)
    assert results["stay.min_altitude_km"].max() < 100
    assert results["final_distance_km"].max() < 50
    assert results["back.closest_approach_km"].min() > 10
