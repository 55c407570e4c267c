"""Probabilities of failing, against problems and flights whose answers are known."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr

import analysis
import campaign
from campaign.studies.rare_events.store import StoredMargins

BENCHMARK = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks" / "rare_events.py"))
SIGMAS = 4.5


@pytest.mark.parametrize("name", BENCHMARK["PROBLEMS"])
def test_known_probabilities_are_found_and_covered(name):
    problem = BENCHMARK["PROBLEMS"][name]
    found = np.array([BENCHMARK["solve"](problem, seed)[0][:3] for seed in range(1000, 1005)])
    estimate, lower, upper = found.T / problem.truth
    assert np.median(estimate) == pytest.approx(1, abs=0.25)
    # A true 95 % interval fails this once in 44 sets of seeds.
    assert ((lower <= 1) & (upper >= 1)).sum() >= 4


@pytest.fixture(scope="module")
def starved(descent):
    """With an exhaust velocity 4.5 sigma low, it burns just what the requirement allows."""
    settings = descent | {"errors": {"exhaust_velocity_factor": {"normal": [1, 0.03]}}}

    def with_limit(folder):
        edge = {"errors.exhaust_velocity_factor": 1 - 0.03 * SIGMAS, "cases": 1}
        limit = campaign.run(settings, folder / "edge", overrides=edge).propellant_kg.item()
        table = {"max": {"propellant_kg": limit}, "probability": 0.9999}
        return settings | {"requirements": {"tank": table}}

    return with_limit


@pytest.fixture(scope="module")
def study(starved, client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("risk")
    settings = starved(folder)
    return (
        settings,
        folder / "store",
        campaign.risk(settings, folder / "store", client, flights=6000),
    )


def test_the_risk_of_real_flights_is_the_normal_tail_that_causes_it(study):
    _, _, found = study
    tank = found["requirements"]["tank"]
    assert tank["lower"] < ndtr(-SIGMAS) < tank["upper"] < 2 * tank["lower"]
    assert found["flights"] <= 6000


def test_the_likeliest_failure_replays_and_is_explained(study, tmp_path):
    settings, store, found = study
    case = found["requirements"]["tank"]["likeliest"][0]["case"]
    replayed = campaign.replay(store, case, tmp_path / "replay")
    assert replayed.attrs["replay"] == "exact"
    assert replayed.propellant_kg > settings["requirements"]["tank"]["max"]["propellant_kg"]
    assert [*campaign.explain(store, case)["cures"][0]["set"]] == ["errors.exhaust_velocity_factor"]


def test_no_plain_statistic_takes_its_flights_for_a_fair_sample(study, perilune, refused):
    _, store, _ = study
    assert "not a fair sample" in refused("verify", store)
    assert "statistics" not in json.loads(perilune("summary", store, "--json").stdout)
    assert "Failing tank" in analysis.report(store, "risk.html").read_text()
    for function in (analysis.drivers, analysis.figures.histogram, analysis.figures.cdf):
        with pytest.raises(campaign.InputError, match="fair sample"):
            function(store)


def test_a_broken_off_study_resumes_on_other_workers_to_the_same_answer(
    study, tmp_path, monkeypatch
):
    settings, store, found = study
    evaluate = StoredMargins.evaluate

    def stopping(margins, points):
        if margins.flown > 500:
            raise KeyboardInterrupt
        return evaluate(margins, points)

    with monkeypatch.context() as patched:
        patched.setattr(StoredMargins, "evaluate", stopping)
        with pytest.raises(KeyboardInterrupt):
            campaign.risk(settings, tmp_path / "store", flights=6000)
    assert "unfinished" in analysis.summary(tmp_path / "store")["notes"][0]
    assert campaign.risk(settings, tmp_path / "store", flights=6000) == found
    xr.testing.assert_equal(analysis.open(tmp_path / "store"), analysis.open(store))


def test_ways_that_add_up_to_more_than_the_estimate_are_pointed_out(study, descent, tmp_path):
    """Every flight breaks both limits."""
    limits = {"max": {"propellant_kg": 0.001, "delta_v_km_s": 1e-6}, "probability": 0.9}
    settings = descent | {"requirements": {"both": limits}}
    both = campaign.risk(settings, tmp_path / "store", flights=3000)["requirements"]["both"]
    assert [both["estimate"], *(each["estimate"] for each in both["ways"])] == [1, 1, 1]
    assert any("add up to more" in note for note in both["notes"])
    assert not any("add up" in note for note in study[2]["requirements"]["tank"]["notes"])


def test_with_no_way_to_fail_it_gives_only_the_bound_of_its_plain_flights(descent, tmp_path):
    found = campaign.risk(descent, tmp_path / "store", flights=3000)
    arrival = found["requirements"]["arrival"]
    assert (arrival["estimate"], arrival["lower"]) == (0, 0)
    assert 3 / found["flights"] < arrival["upper"] < 0.05
    assert arrival["notes"]


def test_an_array_too_weak_to_light_the_thruster_counts_as_failing(descent, tmp_path):
    """Only the two dispersions together reach it. The duty cycle's tail is no true failure."""
    (tmp_path / "levels.csv").write_text("power_kw,thrust_mn,specific_impulse_s\n10,4000,400\n")
    power = {"array_kw": {"normal": [16, 0.8]}, "bus_kw": {"normal": [2, 0.3]}}
    thrusters = {"table": tmp_path / "levels.csv", "duty_cycle": {"normal": [0.96, 0.01]}}
    settings = descent | {"base": "paper-defaults", "power": power, "thrusters": thrusters}
    found = campaign.risk(settings, tmp_path / "store", flights=3000)["requirements"]["arrival"]
    sunlight = (
        1.011**-2
    )  # On that day the Earth is 1.013 au from the Sun, and the Moon is nearly new.
    weak = ndtr((12 - 16 * sunlight) / np.hypot(0.8 * sunlight, 0.3))
    modes = {each["way"]: each["estimate"] for each in found["ways"]}
    assert modes == pytest.approx({"cannot_fly": weak, "out_of_range": ndtr(-4)}, rel=0.25)
    assert found["estimate"] == pytest.approx(sum(modes.values()))
    assert 0.5 * weak < found["lower"] < modes["cannot_fly"]


def test_risk_and_explain_wrap_a_limit_on_an_angle(descent, tmp_path):
    """The node stays at 0°, and a store holds it from -180° to 180°."""
    arcs = {"kept": (358, 362), "broken": (350, 355)}
    tables = {
        name: {
            "min": {"final_raan_deg": least},
            "max": {"final_raan_deg": most},
            "probability": 0.9,
        }
        for name, (least, most) in arcs.items()
    }
    found = campaign.risk(descent | {"requirements": tables}, tmp_path / "store", flights=3000)
    kept, broken = (found["requirements"][name] for name in arcs)
    assert (kept["estimate"], broken["estimate"]) == (0, 1)
    assert [each["way"] for each in broken["ways"]] == ["max.final_raan_deg"]
    assert not campaign.explain(tmp_path / "store", 0, requirements={"a": tables["kept"]})["missed"]

    # A finding that was made without wrapping is not shown.
    dataset = analysis.open(tmp_path / "store")
    assert analysis.summary(dataset)["risk"] == found
    kept["failing_flights"] = found["flights"]
    assert analysis.summary(dataset.assign_attrs(risk=json.dumps(found)))["risk"] is None


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["paper-nominal"], "nothing random"),
        (["wheel-sizing"], "is swept"),
        (["paper", "--flights=10"], "--flights 10"),
        (["paper", "--set=requirements.a={max={colour=1}, probability=0.9}"], "colour"),
        (["paper", "--set=requirements.a={probability=1}"], "probability"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_stored(refused, tmp_path, words, named):
    assert named in refused("risk", *words)
    assert not list(tmp_path.glob("*.zarr"))
