"""Causes that were planted are found, and each cure does what is claimed for it."""

import json
import shlex

import numpy as np
import pytest
import xarray as xr

import analysis
import campaign
from analysis.pages.studies.explanations import as_options, format_explanation
from analysis.statistics.limits import passes
from campaign.flying.executor import Executor

DRY = {"spacecraft.propellant_kg": 4.0}
SIX_DOF = {"model": "6dof", "guidance.law": "perilune", "cases": 8, "max_days": 1.5}
LONG_OUTAGE = {"outage.start_days": 0.01, "outage.duration_days": 5}
SOON = {"requirements.soon": {"max": {"time_of_flight_days": 0.3}, "probability": 0.9}}

# The changes to a descent that passes, the settings of which the first cure must name one, and
# something that must be said to have happened.
PLANTED = {
    "a dry tank": (DRY, [{"spacecraft.propellant_kg"}], "the tank ran dry"),
    "an outage": (LONG_OUTAGE, [{"outage.duration_days"}], "the outage began"),
    "a dispersed engine": (
        SOON | {"errors.thrust_factor": {"uniform": [0.3, 1.7]}},
        [{"errors.thrust_factor"}],
        "time_of_flight_days above",
    ),
    "a lost thruster": (
        {"thrusters.failure_days": 0.05},
        [{"thrusters.failure_days"}],
        "a thruster failed",
    ),
    "a duty cycle": ({"thrusters.duty_cycle": 0.01}, [{"thrusters.duty_cycle"}], "time ran out"),
    "a thrust offset": (
        SIX_DOF | {"spacecraft.thrust_offset_y_m": 0.05},
        [{"spacecraft.thrust_offset_y_m"}],
        "the wheels filled",
    ),
    "a pair": (
        LONG_OUTAGE | {"thrusters.failure_days": 0.05},
        [{"outage.duration_days", "thrusters.failure_days"}],
        "a thruster failed",
    ),
}


@pytest.fixture
def flown(descent, tmp_path):
    def fly(changes, name="store"):
        campaign.run(descent, tmp_path / name, overrides={"cases": 8} | changes, progress=False)
        return tmp_path / name

    return fly


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_cause_is_the_first_cure_and_every_cure_rescues_what_it_claims(flown, name):
    changes, causes, event = PLANTED[name]
    found = campaign.explain(flown(changes), progress=False)
    assert found["missed"] > 0
    assert found["cures"][0]["set"].keys() in causes
    assert found["cures"][0]["rescued"] == found["missed"]
    assert any(event in each["event"] for each in found["events"])
    for number, cure in enumerate(found["cures"]):
        cured = analysis.open(flown(changes | cure["set"], f"cure-{number}"))
        results = {name: cured[name].values for name in cured}
        requirements = [changes[key] for key in changes if key.startswith("requirements")]
        passed = passes(cured.outcome.values, results, *requirements)
        assert [case for case in found["missed_cases"] if passed[case]] == cure["rescued_cases"]


def test_a_cure_that_cannot_be_built_says_that_it_takes_a_cause_away(flown):
    found = campaign.explain(flown(DRY | LONG_OUTAGE), progress=False)
    best = found["cures"][0]
    assert best["set"].keys() == {"spacecraft.propellant_kg", "outage.duration_days"}
    assert (best["kind"], best["takes_away"]) == ("design", ["outage.duration_days"])
    assert "Take away a cause, and change the design: rescues" in format_explanation(found)
    # Eight cases are rescued by even luck once in 256 times, and one case once in two.
    assert "a cure that does no better" in format_explanation(found | {"luck": 0.5})
    before_cures, _ = format_explanation(found | {"luck": 0.5, "tried": 1}).split("Cures, best")
    assert "so any cure may be luck" in before_cures


def test_the_least_propellant_that_is_enough_is_what_the_hungriest_case_burns(flown):
    needed = analysis.open(flown({}, "ample")).propellant_kg.max().item()
    amount = campaign.explain(flown(DRY))["cures"][0]["amounts"]["spacecraft.propellant_kg"]
    assert amount["not_enough"] < needed <= amount["enough"] < 1.03 * needed


def test_full_wheels_are_blamed_on_the_gravity_gradient_and_not_on_the_epoch(tmp_path):
    """Taking the eclipses away rescues most misses too, so a few cases cannot rank the two."""
    overrides = {"environment.gravity_gradient": True, "history.cases": 0}
    campaign.run("operational", tmp_path / "store", overrides=overrides, cases=32)
    found = campaign.explain(tmp_path / "store", flights=400)
    named = [key for cure in found["cures"] for key in cure["set"]]
    assert named[0] in ("environment.gravity_gradient", "wheels.unloading_torque_n_m")
    assert "departure.epoch" not in named
    assert "the wheels filled" in [each["event"] for each in found["stories"][0]["events"]]


def test_more_days_come_last_and_are_measured(flown):
    needed = analysis.open(flown({}, "ample")).time_of_flight_days.max().item()
    *others, last = campaign.explain(flown({"max_days": 0.7 * needed}))["cures"]
    assert others
    assert needed <= last["set"]["max_days"] < 1.03 * needed


def test_with_no_miss_nothing_flies(flown, perilune, monkeypatch):
    store = flown({})
    monkeypatch.delattr(Executor, "stream")
    assert "nothing to explain" in perilune("explain", store).stdout
    found = json.loads(perilune("explain", store, "--json").stdout)
    assert (found["missed"], found["flights"], found["cures"]) == (0, 0, [])


def test_workers_change_nothing_and_the_flights_stay_as_they_were(flown, client):
    store = flown(LONG_OUTAGE)
    before = analysis.open(store)
    assert campaign.explain(store, client=client) == campaign.explain(store)
    xr.testing.assert_equal(analysis.open(store), before)


def test_the_summary_and_the_report_show_the_findings_and_the_options_work(flown, perilune):
    own = {"target.altitude_km": 100, "spacecraft.specific_impulse_s": 3000}
    store = flown(DRY | own | {"base": "paper-defaults"})
    cure = json.loads(perilune("explain", store, "--json").stdout)["cures"][0]
    assert "rescues 8 of 8" in perilune("summary", store).stdout
    page = analysis.report(store, "report.html").read_text()
    assert "Why cases missed" in page
    assert "driven by" not in page
    assert shlex.split(as_options(cure))[1] in page


def test_the_work_is_bounded(flown):
    hopeless = {"target.inclination_deg": 20, "cases": 200, "max_days": 0.1}
    found = campaign.explain(flown(hopeless), flights=400)
    assert 0 < found["flights"] <= 400
    assert np.isin(found["uncured_cases"], found["missed_cases"]).all()


def test_bad_input_is_refused(flown, refused):
    store = flown(DRY)
    assert "case 99 is not in" in refused("explain", store, 99)
    assert "--flights 3" in refused("explain", store, "--flights", 3)
    assert "does not exist" in refused("explain", "nowhere.zarr")
