"""What is valid, but has no effect or cannot be meant, is named before the run."""

import json
import re

import pytest

import analysis
import campaign
from campaign.examples import example_names
from campaign.settings import to_toml

POINT_MASS = {"model": "point-mass"}
WIDE = {
    "target.semimajor_axis_tolerance_km": 2,
    "target.eccentricity_tolerance": 0.003,
    "target.inclination_tolerance_deg": 0.1,
}
STIFF = {"attitude.a_s2": 1250, "attitude.b_s": 50}
IDLE = {
    "errors.thrust_yaw_deg": {"uniform": [40, 80]},
    "errors.inertia_x_factor": 1.1,
    "wheels.failure_days": {"uniform": [1, 2]},
    "wheels.failed_wheel": 1,
    "navigation.attitude_sigma_deg": 1,
    "spacecraft.area_m2": {"sweep": [100, 900]},
    "spacecraft.thrust_offset_y_m": 0.1,
    "environment.gravity_file": __file__,
    "environment.body_frame": "NO_SUCH_FRAME",
    "environment.gravity_gradient": True,
    "guidance.q_law.eccentricity_weight": 2,
    "outages.late.start_days": 80,
    "outages.late.duration_days": 1,
    "outage.start_days": 3,
}


def warnings(overrides, source=None):
    return campaign.check(source or {"base": "paper-defaults"}, overrides=overrides)["warnings"]


@pytest.mark.parametrize("name", example_names())
def test_no_bundled_example_warns(name, tmp_path):
    assert warnings({}, name) == []
    # Nor when a program has spelt out every default, as `tune` does.
    (tmp_path / "whole.toml").write_text(to_toml(campaign.load_settings(name)))
    assert warnings({}, tmp_path / "whole.toml") == []


def test_idle_settings_are_named_and_claim_no_effect():
    found = campaign.check(POINT_MASS, overrides=IDLE, cases=1)
    idle = " ".join(w.partition(" no effect without ")[0] for w in found["warnings"])
    assert [key for key in IDLE if key not in idle] == []
    assert found["effects"] == []


def test_effects_are_those_that_act():
    errors = {"errors.thrust_factor": 1.01, "errors.inertia_x_factor": 1.1}
    assert campaign.check(POINT_MASS, overrides=errors)["effects"] == ["engine errors"]
    assert campaign.check({}, overrides=errors | {"wheels.failure_days": 0})["effects"] == [
        "attitude dynamics and wheels",
        "engine and inertia errors",
        "a wheel failure",
    ]


def test_a_case_tables_columns_count_as_given(tmp_path):
    table = tmp_path / "cases.csv"
    table.write_text("attitude.b_s,outage.duration_days\n90,0\n110,2\n")
    overrides = {"case_table": table, "outage.start_days": 3}
    found = campaign.check(POINT_MASS, overrides=overrides)
    assert found["warnings"] == ['attitude.b_s has no effect without model = "6dof".']
    assert found["effects"] == ["engine outages"]
    (overruled,) = warnings(overrides | {"attitude.b_s": {"uniform": [80, 90]}})
    assert overruled.startswith("attitude.b_s: its uniform has no effect")


@pytest.mark.parametrize(
    ("doubtful", "cure", "words"),
    [
        ({"guidance.k1": 0.05, "guidance.law": "q-law"}, {"guidance.law": "lyapunov"}, "k1 has no"),
        ({"cases": 60}, {"navigation.attitude_sigma_deg": 0.01}, "cases: .* copies"),
        (STIFF | {"attitude.period_s": 60}, {"attitude.period_s": 30}, "period_s: .* under 50 s"),
        ({"attitude.b_s": {"sweep": [2, 100]}}, {"attitude.b_s": 3}, "unstable in 1 of 2 cases"),
        ({"wheels.spin_inertia_kg_m2": 0.2}, {"wheels.max_speed_deg_s": 18000}, "will saturate"),
        (
            {"environment.gravity_gradient": True},
            {"wheels.unloading_torque_n_m": 0.2},
            "environment.gravity_gradient: nothing sheds",
        ),
        ({"environment.gravity_degree": 8}, WIDE, "too fine .* environment.gravity_degree"),
        (
            WIDE | {"navigation.position_sigma_km": 20},
            {"navigation.position_sigma_km": 1},
            "target.semimajor_axis_tolerance_km: too fine",
        ),
        (
            {"target.semilatus_rectum_km": 1745.4},
            {"target.semilatus_rectum_km": 1750},
            "target.semilatus_rectum_km: .* 8.0 km .* 10.8 km",
        ),
        ({"environment.radiation_pressure": True}, {"guidance.law": "q-law"}, "too fine"),
        ({"wheels.unloading_torque_n_m": 1}, {"environment.gravity_gradient": True}, "no effect"),
        ({"max_days": 30}, {"max_days": 0.5}, "max_days is too short"),
        ({"spacecraft.propellant_kg": 600}, {"spacecraft.propellant_kg": 900}, "too little"),
        (
            {"spacecraft.thrust_n": 3.6, "max_days": 300},
            {"guidance.law": "predictive"},
            "guidance.law .* hit the Moon .*predictive",
        ),
        ({"spacecraft.thrust_n": 60}, {"spacecraft.thrust_n": 14}, "guidance.law .* waste"),
        ({"target.inclination_deg": 0, "max_days": 200}, {"guidance.k3": 5}, "known to miss"),
    ],
)
def test_a_doubt_is_raised_until_it_is_cured(doubtful, cure, words):
    (warning,) = warnings(doubtful)
    assert re.search(words, warning)
    assert warnings(doubtful | cure) == []


def test_check_prints_the_warnings(perilune):
    words = ("check", "paper-nominal", "--set", "guidance.q_law.inclination_weight=2")
    (warning,) = json.loads(perilune(*words, "--json").stdout)["warnings"]
    printed = perilune(*words)
    assert printed.exit_code == 0
    assert f"Warning: {warning}" in printed.stdout


def test_check_and_status_print_a_name_as_text(perilune):
    changes = ("--set", 'name="a\\u001b[2Jb"', "--set", "max_days=0.01")
    perilune("run", "paper-nominal", "--out", "store", *changes)
    for words in (("check", "paper-nominal", *changes), ("status", "store")):
        assert perilune(*words).stdout.startswith("a\\x1b[2Jb: ")


def test_the_estimate_brackets_the_papers_flight(perilune):
    estimate = campaign.check("paper-nominal")["estimate"]
    assert estimate["acceleration_m_s2"] == pytest.approx([4.903e-4] * 2)
    # The paper's nominal flight takes 38.8 days, and its engine uses 21.18 kg a day.
    assert estimate["days"][0] < 38.8 < estimate["days"][1]
    assert estimate["propellant_kg"] == pytest.approx(
        [21.18 * days for days in estimate["days"]], rel=1e-3
    )
    printed = perilune("check", "paper-nominal").stdout
    assert "Thrust:    0.00049 m/s²" in printed
    assert re.search(r"Estimate:  {:.3g} to {:.3g} days .* kg".format(*estimate["days"]), printed)


@pytest.mark.parametrize("thrust_n", [0.12, 0.6, 3])
def test_the_estimate_holds_for_weak_and_strong_engines_around_the_real_moon(thrust_n, tmp_path):
    own = {
        "spacecraft": {"mass_kg": 1000, "thrust_n": thrust_n, "specific_impulse_s": 2000},
        "departure": {"epoch": {"uniform": ["2031-01-01", "2032-01-01"]}},
        "cases": 8,
        "history": {"cases": 0},
    }
    found, flown = campaign.check(own), campaign.run(own, tmp_path / "store", progress=False)
    assert found["world"] == analysis.summary(flown)["world"]
    for name, result in (("days", "time_of_flight_days"), ("propellant_kg", "propellant_kg")):
        least, most = found["estimate"][name]
        assert least < flown[result].min() < flown[result].max() < most


@pytest.mark.parametrize(
    "state",
    [
        {"position_km": [70_000, 0, 0], "velocity_km_s": [0, -0.32, 0]},  # Distant and retrograde.
        {"position_km": [30_000, 0, -70_000], "velocity_km_s": [0, 0.13, 0]},  # A wide halo.
    ],
)
def test_there_is_no_estimate_where_it_would_not_hold(state, perilune):
    given = {"departure.state": state | {"epoch": "2029-01-01"}, "max_days": 40}
    found = campaign.check(POINT_MASS, overrides=given | {"guidance.law": "predictive"})
    assert (found["estimate"]["days"], found["estimate"]["propellant_kg"]) == (None, None)
    assert found["warnings"] == []
    assert "Estimate:  none" in perilune("check", "tug", "--set", "target.altitude_km=9000").stdout
