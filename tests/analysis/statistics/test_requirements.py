"""Verdicts, against SciPy and against Hanson and Beard's numbers of cases."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import analysis
from analysis.pages.studies.verdicts import format_verdicts
from analysis.statistics import intervals, sequential
from analysis.statistics.requirements import verdicts
from models.flight.outcome import Outcome

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "verdicts.py"))
ANGLES = ["final_raan_deg", "judged_raan_deg", "judged_argument_of_periapsis_deg"]


def simulated(outcomes, days=None, **settings):
    days = 40 + np.linspace(0, 1, len(outcomes)) if days is None else days
    return xr.Dataset(
        {
            "outcome": ("case", np.array(outcomes, np.int8)),
            "time_of_flight_days": ("case", np.array(days, float), {"role": "result"}),
        },
        {"case": np.arange(len(outcomes))},
        {"kind": "campaign", "settings": json.dumps(settings)},
    )


def judged(dataset, probability=0.9, confidence=0.9, **limits):
    table = {"probability": probability, "confidence": confidence, **limits}
    return verdicts(dataset, {"it": table})["it"]


def ended(arrived, missed=0, outcome=Outcome.IMPACT):
    return [Outcome.ARRIVED] * arrived + [outcome] * missed


@pytest.mark.parametrize(("required", "needed"), [((0.99865, 0.9), 1705), ((0.99, 0.95), 299)])
def test_a_run_with_no_failure_needs_hanson_and_beards_cases(required, needed):
    short = judged(simulated(ended(needed - 1)), *required)
    assert (short["verdict"], short["cases_needed"]) == ("undecided", needed)
    enough = judged(simulated(ended(needed)), *required)
    assert (enough["verdict"], enough["lower"]) == ("met", enough["fixed_count_lower"])


@pytest.mark.parametrize("failures", [1, 2, 40])
@pytest.mark.parametrize("required", [(0.99, 0.95), (0.9, 0.9), (0.3, 0.999)])
def test_a_requirement_is_met_at_exactly_the_cases_needed(failures, required):
    needed = judged(simulated(ended(1, failures)), *required)["cases_needed"]
    assert needed == sequential.cases_needed(*required, failures)
    short, enough = (
        judged(simulated(ended(cases - failures, failures)), *required)
        for cases in (needed - 1, needed)
    )
    assert (short["verdict"], enough["verdict"]) == ("undecided", "met")
    assert short["lower"] < required[0] <= enough["lower"]


@pytest.mark.parametrize(
    ("passed", "verdict"), [(0, "not met"), (80, "not met"), (90, "undecided"), (100, "met")]
)
def test_the_limits_for_a_fixed_count_are_scipys_and_lie_within_the_others(passed, verdict):
    found = judged(simulated(ended(passed, 100 - passed)))
    above, below = (
        stats.binomtest(passed, 100, alternative=side).proportion_ci(0.9)
        for side in ("greater", "less")
    )
    exact = found["fixed_count_lower"], found["fixed_count_upper"]
    assert exact == pytest.approx((above.low, below.high), abs=1e-10)
    assert found["lower"] <= exact[0] < exact[1] <= found["upper"]
    assert (found["verdict"], found["passed"], found["cases"]) == (verdict, passed, 100)


def test_a_user_who_extends_to_the_cases_needed_keeps_the_confidence():
    rate = BENCHMARK["following_the_advice"]
    assert 0.045 < rate(0.9899, 0.99, 0.95, users=50_000) <= 1.1 * 0.05
    # The simulation does catch the limits for a fixed count, and a good design does get through.
    assert rate(0.9899, 0.99, 0.95, users=2000, most=3000, rule=intervals) > 0.15
    assert rate(0.995, 0.99, 0.95, users=2000) > 0.99


@pytest.mark.parametrize(
    ("probability", "confidence", "most", "first"),
    [(0.99, 0.95, 5000, 0), (0.99, 0.95, 5000, 473), (0.9, 0.9, 500, 52), (0.5, 0.75, 100, 0)],
)
def test_so_does_one_who_looks_after_every_case(probability, confidence, most, first):
    # Either verdict is most often false where the truth is at the requirement itself.
    chances = BENCHMARK["looking_after_every_case"](probability, confidence, most, first)
    met, not_met = chances / (1 - confidence)
    assert 0.9 < met <= 1.1
    assert 0.3 < not_met <= 1.1


def with_nodes(degrees):
    """As a store holds them, from -180 to 180."""
    stored = (np.array(degrees) + 180.0) % 360 - 180
    dataset = simulated(ended(len(degrees)))
    return dataset.assign({name: ("case", stored, {"role": "result"}) for name in ANGLES})


@pytest.mark.parametrize("name", ANGLES)
@pytest.mark.parametrize(
    ("least", "most", "middle"),
    [(268, 272, 270), (-92, -88, 270), (358, 2, 0), (-2, 2, 0), (358, 362, 0), (178, -178, 180)],
)
def test_limits_on_an_angle_wrap(name, least, most, middle):
    limits = {"min": {name: least}, "max": {name: most}}
    upper, lower = judged(with_nodes([middle - 0.5, middle + 0.25]), **limits)["limits"]
    assert (upper["margin"], upper["worst"], upper["worst_case"]) == (1.75, most - 1.75, 1)
    assert (lower["margin"], lower["worst"], lower["worst_case"]) == (1.5, least + 1.5, 0)
    around = judged(with_nodes(np.arange(360)), **limits)
    assert around["passed"] == 5
    assert sum(limit["broken"] for limit in around["limits"]) == 355


def test_a_wide_arc_and_a_lone_limit_wrap_too():
    name, around = ANGLES[0], with_nodes(np.arange(360))
    assert judged(around, min={name: 10}, max={name: 350})["passed"] == 341
    assert judged(around, min={name: 0}, max={name: 360})["passed"] == 360
    assert judged(with_nodes([270, 271]), min={name: 268})["limits"][0]["margin"] == 2
    assert judged(with_nodes([359, 1]), max={name: 0})["passed"] == 1


def test_a_case_must_keep_every_limit_at_once():
    dataset = simulated(ended(5, 1), [39, 40, 45, 47, np.nan, 42])
    days = "time_of_flight_days"
    assert judged(dataset, max={days: 45}, min={days: 40})["passed"] == 2
    (limit,) = judged(dataset.drop_sel(case=4), max={days: 45})["limits"]
    assert (limit["margin"], limit["worst_case"], limit["broken"]) == (-2, 3, 1)


@pytest.mark.parametrize("unknown", [Outcome.PENDING, Outcome.ERROR])
def test_a_case_with_no_known_end_supports_neither_verdict(unknown):
    found = judged(simulated(ended(50, 50, unknown)))
    assert (found["verdict"], found["upper"]) == ("undecided", 1)
    assert found["lower"] == judged(simulated(ended(50, 50)))["lower"]


def test_copies_and_tables_show_no_probability():
    copies, table = simulated(ended(500), [40] * 500), simulated(ended(500), case_table="a.csv")
    for found in (judged(copies), judged(table)):
        assert (found["verdict"], found["cases_needed"]) == ("undecided", None)
        assert found["lower"] < 0.11
        assert found["notes"]


def swept(outcomes, days, tanks, **settings):
    attributes = {"role": "input", "variation": "sweep", "setting": "tank"}
    return simulated(outcomes, days, **settings).assign(
        tank=("case", np.array(tanks, float), attributes)
    )


def test_each_figure_of_a_sweep_says_what_it_is_over(tmp_path):
    """The small tank runs dry on the slow flights, and the middle one is late on them."""
    days = np.arange(12.0) + 40
    outcomes = ended(6, 6, Outcome.OUT_OF_PROPELLANT) + ended(24)
    table = {"probability": 0.8, "confidence": 0.9, "max": {"time_of_flight_days": 42.5}}
    dataset = swept(
        outcomes, [*days, *days, *days - 10], np.repeat([1, 2, 3], 12), requirements={"it": table}
    )
    found = verdicts(dataset)
    (limit,) = found["it"]["limits"]
    assert (limit["broken"], limit["arrivals"], limit["worst"]) == (12, 30, 51)
    assert (limit["label"], found["it"]["met_at"]) == ("tank = 2", ["tank = 3"])
    headline = "is met at 1 of 3 points of the sweep: tank = 3. It is not met at 2."
    margin = (
        "over the whole sweep: margin -8.5, as case 23 (tank = 2) has 51. Broken by 12 of the 30"
    )
    summary = analysis.format_summary(analysis.summary(dataset))
    page = analysis.report(dataset, tmp_path / "sweep.html").read_text()
    assert headline in format_verdicts(found)
    assert margin in format_verdicts(found)
    assert "whole sweep, case 23 at tank = 2, has 51, which misses it by 8.5. 12 of the 30" in page
    for text in (summary, page):
        assert headline in text
        assert text.count(" (only 6)") == 1


def test_the_settings_are_parsed_no_more_often_for_more_points(monkeypatch):
    def parsings(points):
        table = {"probability": 0.8, "confidence": 0.9}
        dataset = swept(
            ended(2 * points), None, np.arange(2 * points) // 2, requirements={"it": table}
        )
        calls, loads = [], json.loads
        with monkeypatch.context() as patched:
            patched.setattr(json, "loads", lambda text: calls.append(text) or loads(text))
            assert len(analysis.summary(dataset)["requirements"]["it"]["points"]) == points
        return len(calls)

    assert parsings(200) <= parsings(2)
