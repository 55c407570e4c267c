"""Settings become the batch that they describe, in which no case depends on its neighbours."""

import dataclasses
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import campaign
from models.flight.outcome import Outcome
from models.mission.sequence import fly

DAY, G0 = 86400, 9.80665


def test_the_tests_of_the_models_fly_the_papers_defaults(batch_of):
    listed = tomllib.loads((Path(__file__).parents[2] / "models" / "paper.toml").read_text())
    parameters = batch_of().parameters
    for key, value in pd.json_normalize(listed).iloc[0].items():
        np.testing.assert_equal(parameters[key][0], value, key)


def test_a_law_that_cannot_aim_for_an_angle_says_so():
    with pytest.raises(campaign.InputError, match=r"target\.raan_deg.*predictive"):
        campaign.check("paper", overrides={"target.raan_deg": 30})


def test_a_specific_impulse_is_an_exhaust_velocity(flights_of):
    flight = flights_of({"max_days": 1, "spacecraft.specific_impulse_s": 2800})
    assert flight.results["propellant_kg"] == pytest.approx(7.3545 * DAY / (2800 * G0))


def test_a_wheel_flies_the_same_by_its_data_sheet(flights_of):
    spin_inertia = 100 / (6000 * 2 * np.pi / 60)
    sheet = {"max_momentum_n_m_s": 100, "max_torque_n_m": 0.2, "max_speed_rpm": 6000}
    keys = {
        "spin_inertia_kg_m2": spin_inertia,
        "max_speed_deg_s": 36000,
        "max_acceleration_deg_s2": np.degrees(0.2 / spin_inertia),
    }
    tumbled = {"max_days": 0.2, "attitude.initial": [0, 0, 0.6, 0.8]}
    one, other = (
        flights_of(tumbled | {"wheels": wheels}, times_s=np.arange(0, 3000, 10))
        for wheels in (sheet, keys)
    )
    for name, values in one.results.items():
        assert values == pytest.approx(other.results[name], rel=1e-9), name
    torques = spin_inertia * np.radians(np.diff(one.history["wheel_speed_deg_s"][0], axis=0)) / 10
    assert np.abs(torques).max() == pytest.approx(0.2)


def part(batch, rows):
    arrays = ("departure_et", "state", "quaternion", "noise_seed", "keeps_history")
    parameters = {key: values[rows] for key, values in batch.parameters.items()}
    return dataclasses.replace(
        batch, parameters=parameters, **{name: getattr(batch, name)[rows] for name in arrays}
    )


MIXED = {
    "max_days": {"uniform": [1, 3]},
    "guidance.period_s": {"uniform": [30, 90]},
    "attitude.period_s": {"uniform": [5, 20]},
    "outage.start_days": {"uniform": [0, 1]},
    "outage.duration_days": {"uniform": [0, 0.5]},
    "wheels.failure_days": {"uniform": [0, 4]},
    "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
    "guidance.q_law.absolute_effectivity": {"choice": [0, 0.5]},
    "departure.orbit": "state",
    "departure.epoch": "2025-05-25T14:06:08Z",
}


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("paper", {}),
        ("paper", {"model": "point-mass", "guidance.law": "q-law"}),
        ("operational", {"environment.gravity_gradient": True, "wheels.unloading_torque_n_m": 0.2}),
    ],
)
def test_a_case_is_the_same_to_the_bit_in_any_company(batch_of, in_orbit, example, changes):
    cases = batch_of(
        MIXED | in_orbit(1850) | changes,
        example=example,
        cases=40,
        times_s=np.arange(0, 2e5, 7777.0),
    )
    together = fly(cases)
    assert {Outcome.ARRIVED, Outcome.TIMEOUT} <= set(together.outcome)
    for rows in (np.arange(40)[::-1], np.array([17]), np.arange(3, 40, 5)):
        apart = fly(part(cases, rows))
        assert np.array_equal(apart.outcome, together.outcome[rows])
        for name, values in together.results.items():
            assert np.array_equal(apart.results[name], values[rows], equal_nan=True), name
        for name, values in together.history.items():
            assert np.array_equal(apart.history[name], values[rows], equal_nan=True), name
    plain = fly(dataclasses.replace(cases, keeps_history=np.zeros(40, bool)))
    assert np.array_equal(plain.results["final_position_km"], together.results["final_position_km"])


def test_a_case_sums_its_own_degrees_of_gravity_whatever_its_neighbours_need(batch_of):
    cases = batch_of({"max_days": 7}, example="operational", cases=20)
    together = fly(cases).results
    for row in (0, 13):
        for name, values in fly(part(cases, np.array([row]))).results.items():
            assert np.array_equal(values[0], together[name][row], equal_nan=True), name


def test_a_predictive_case_is_the_same_to_the_bit_in_any_lane_and_with_a_history(batch_of):
    whole = batch_of(
        {"guidance.law": "predictive", "seed": 5} | {"max_days": 12},
        example="operational",
        cases=11,
    )
    rows = np.array([9, 2])
    some = dataclasses.replace(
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


def test_a_fault_in_the_moons_orientation_names_its_setting(batch_of, tmp_path):
    (kernel := tmp_path / "empty.tf").write_text("KPL/FK\n\\begindata\nUNUSED = 1\n\\begintext\n")
    with pytest.raises(campaign.InputError, match="orientation_kernels: they define no frame"):
        batch_of({"environment": {"gravity_degree": 4, "orientation_kernels": [kernel]}})
