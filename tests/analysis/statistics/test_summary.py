import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import analysis
from analysis.pages import sentences

DAYS = "time_of_flight_days"


def text(dataset):
    return analysis.format_summary(analysis.summary(dataset))


def test_misses_stay_in_the_denominator_and_out_of_the_statistics(make_cases):
    dataset = make_cases({DAYS: [40, 42, 44, 3, 70, np.nan]}, outcome=[1, 1, 1, 2, 4, 0])
    summary = analysis.summary(dataset)
    assert summary["arrival_probability"]["estimate"] == 3 / 5
    assert (summary["statistics"][DAYS]["mean"], summary["statistics"][DAYS]["std"]) == (42, 2)
    assert text(dataset).splitlines()[0] == (
        "2 of 5 finished cases missed the target: 1 hit the Moon, 1 ran out of time; 1 pending."
    )
    assert "Provisional" in text(dataset)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 6), st.floats(0, 1e6) | st.just(np.nan)), min_size=1))
def test_any_mix_of_outcomes_gives_strict_json_and_text_without_nan(make_cases, cases):
    outcome, days = zip(*cases, strict=True)
    summary = analysis.summary(make_cases({DAYS: days}, outcome=outcome))
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert sum(summary["outcomes"].values()) == len(cases)
    assert not {"nan", "None"} & set(analysis.format_summary(summary).split())


def test_nothing_is_estimated_from_nothing(make_cases):
    waiting = analysis.summary(make_cases({DAYS: [np.nan] * 3}, outcome=[0] * 3))
    crashed = analysis.summary(make_cases({DAYS: [1, 2, 3]}, outcome=[2] * 3))
    single = analysis.summary(make_cases({DAYS: [40]}))
    assert waiting["arrival_probability"]["estimate"] is None
    assert crashed["arrival_probability"]["estimate"] == 0
    assert crashed["statistics"][DAYS]["mean"] is None
    assert single["statistics"][DAYS]["std"] is None


def test_samples_that_are_not_independent_are_flagged(make_cases):
    assert "Sobol" in text(make_cases({DAYS: [1, 2]}, settings={"sampling": "sobol"}))
    assert "same flight" in text(make_cases({DAYS: [1, 1]}))
    assert analysis.summary(make_cases({DAYS: [1, 2]}))["notes"] == []


def test_each_point_of_a_grid_has_its_own_figures(make_cases):
    grid = {"a": [1.0, 2.0, 1.0, 2.0] * 2, "b": [5.0, 5.0, 6.0, 6.0] * 2}
    dataset = make_cases({DAYS: np.arange(8)}, sweep=grid, outcome=[1] * 7 + [2])
    points = analysis.summary(dataset)["sweep"]
    assert [tuple(p["point"].values()) for p in points] == [(1, 5), (1, 6), (2, 5), (2, 6)]
    assert [p["statistics"][DAYS]["mean"] for p in points] == [2, 4, 3, 3]
    assert [p["arrival_probability"]["estimate"] for p in points] == [1, 1, 1, 0.5]


def test_the_node_is_averaged_across_the_cut(make_cases):
    node = analysis.summary(make_cases({"final_raan_deg": [178, -178, 177]}))["statistics"]
    assert node["final_raan_deg"]["mean"] == pytest.approx(179)


def test_a_printed_bound_is_rounded_up(make_cases):
    dataset = make_cases({DAYS: np.linspace(35, 45.001, 59)})
    assert "95 % of flights arrive within 45.01 d (at 95 % confidence)." in text(dataset)


def test_one_miss_in_a_million_is_not_rounded_away():
    assert sentences.percent(1 - 1e-6).startswith("99.9999")


def test_a_summary_and_a_report_import_no_compiler_and_no_plotting():
    heavy = "{'numba', 'scipy.stats', 'holoviews', 'matplotlib', 'bokeh'}"
    script = (
        "import sys; from analysis import open, summary, format_summary, report;"
        f"print(sorted({heavy} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_convergence_ends_on_the_summary_and_narrows(make_cases, random):
    dataset = make_cases({DAYS: random.normal(42, 2, 900)}, outcome=[1, 1, 2] * 300)
    table, summary = analysis.convergence(dataset), analysis.summary(dataset)
    last, early = table.iloc[-1], table[table["cases"] >= 100].iloc[0]
    assert (last["cases"], last["arrival_probability"]) == (900, 2 / 3)
    assert last["mean"] == summary["statistics"][DAYS]["mean"]
    assert early["mean"] == pytest.approx(
        dataset[DAYS].where(dataset["outcome"] == 1)[: int(early["cases"])].mean()
    )
    assert last["mean_upper"] - last["mean"] < (early["mean_upper"] - early["mean"]) / 2


def test_the_worst_cases_are_each_kind_of_miss_then_the_slowest(make_cases):
    dataset = make_cases({DAYS: [40, 45, 9, 3, 70, 41, np.nan]}, outcome=[1, 1, 2, 2, 4, 1, 0])
    dataset.encoding["source"] = "/data/my runs/a.zarr"
    worst = analysis.worst_cases(dataset, count=2)
    assert list(worst["case"]) == [3, 4, 1, 5]
    assert worst["replay"][0] == "perilune replay '/data/my runs/a.zarr' 3 --out case-3.zarr"
