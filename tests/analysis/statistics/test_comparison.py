import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import analysis
from models.errors import InputError

DAYS = "time_of_flight_days"


def test_pairing_reveals_a_gain_that_the_scatter_hides(make_cases, random):
    before = random.normal(42, 2, 60)
    after = before - 0.1 + random.normal(0, 0.1, 60)
    inputs = {"x": random.random(60)}
    table = analysis.compare(make_cases({DAYS: before}, inputs), make_cases({DAYS: after}, inputs))
    row, expected = table.set_index("result").loc[DAYS], stats.ttest_rel(after, before)
    assert (row["lower"], row["upper"]) == pytest.approx(tuple(expected.confidence_interval()))
    assert row["p_value"] == pytest.approx(expected.pvalue)
    assert row["upper"] < 0
    assert row["same_draws"]


def test_arrivals_are_compared_by_the_pairs_that_differ(make_cases, random):
    def campaign(outcome):
        return make_cases(
            {DAYS: np.ones(len(outcome))}, {"x": random.random(len(outcome))}, outcome
        )

    table = analysis.compare(campaign([2] * 9 + [1] * 42), campaign([1] * 9 + [4] + [1] * 40 + [0]))
    arrival, days = table.iloc[0], table.iloc[1]
    assert (arrival["pairs"], arrival["difference"], days["pairs"]) == (50, 8 / 50, 40)
    assert arrival["p_value"] == pytest.approx(stats.binomtest(1, 10).pvalue)
    assert 0 < arrival["lower"] < 8 / 50 < arrival["upper"]
    assert not arrival["same_draws"]


def test_each_point_of_a_sweep_is_paired_by_sample(make_cases):
    plain = make_cases({DAYS: [40, 50]})
    sweep = make_cases({DAYS: [41, 43, 51, 53]}, sweep={"size": [1.0, 2.0] * 2})
    sweep = sweep.assign_coords(sample=("case", [0, 0, 1, 1]))
    assert list(analysis.compare(plain, sweep).query("result == @DAYS")["difference"]) == [1, 3]
    assert not analysis.compare(sweep, sweep)["difference"].any()
    with pytest.raises(InputError, match="Only the baseline sweeps size"):
        analysis.compare(sweep, plain)


def test_the_penalty_is_against_the_best_solution_of_the_same_problem(make_cases):
    optimum = xr.Dataset(
        {DAYS: ("solution", [35.0, 36.0]), "final_mass_ratio": ("solution", [0.95, 0.94])},
        attrs={"settings": json.dumps({"spacecraft": {"thrust_n": 7}})},
    )

    def campaign(thrust_n):
        results = {DAYS: [40, 44, 3], "final_mass_ratio": [0.94, 0.93, 0.99]}
        return make_cases(results, None, [1, 1, 2], settings={"spacecraft": {"thrust_n": thrust_n}})

    days = analysis.penalty(campaign(7), optimum).iloc[0]
    assert (days["penalty"], days["penalty_percent"], days["least_penalty"]) == (7, 20, 5)
    with pytest.raises(InputError, match=r"spacecraft\.thrust_n is 14 in the campaign but 7"):
        analysis.penalty(campaign(14), optimum)


def test_two_points_of_one_sweep_are_paired_by_sample(make_cases):
    grid = {"size": [1.0, 1, 2, 2] * 2, "tank": [7.0, 8] * 4}
    sweep = make_cases({DAYS: [40, 41, 43, 47, 50, 51, 53, 57]}, sweep=grid)
    sweep = sweep.assign_coords(sample=("case", np.arange(8) // 4))

    def differences(*sides):
        table = analysis.compare(*(sweep.isel(case=rows) for rows in sides))
        assert (table["pairs"] == 2).all()
        return list(table.query("result == @DAYS")["difference"])

    assert differences([0, 4], [3, 7]) == [7]
    assert differences([0, 4], slice(None)) == [0, 1, 3, 7]
    assert differences(sweep["tank"] == 7, sweep["tank"] == 8) == [1, 4]
