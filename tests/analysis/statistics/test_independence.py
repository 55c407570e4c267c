"""Intervals come only from separate trials."""

import json

import pytest

import analysis
from analysis import figures
from models.errors import InputError

DAYS = "time_of_flight_days"


def text(dataset):
    return analysis.format_summary(analysis.summary(dataset))


def test_copies_of_one_flight_give_no_interval_and_no_bound(make_cases):
    dataset = make_cases({DAYS: [40, 38] * 60}, sweep={"thrust": [7.0, 8.0] * 60})
    summary = analysis.summary(dataset)
    for part in (summary, *summary["sweep"]):
        chance, days = part["arrival_probability"], part["statistics"][DAYS]
        assert {chance["lower"], chance["upper"], days["mean_lower"], days["std_upper"]} == {None}
        assert days["percentiles"]["50"]["upper"] is None
        assert {bound["bound"] for bound in part["tolerance_bounds"][DAYS]} == {None}
    assert "94.0" not in text(dataset)
    assert "repeat the same flight" in text(dataset)
    bounds = analysis.tolerance_bound(dataset, coverage=0.95)
    assert bounds["bound"].isna().all()
    assert set(bounds["status"]) == {"copies"}
    assert analysis.convergence(dataset).filter(regex="lower|upper").isna().all(axis=None)
    assert analysis.compare(dataset, dataset)[["lower", "p_value"]].isna().all(axis=None)
    for figure in (figures.sweep(dataset), figures.cdf(dataset.isel(case=slice(0, None, 2)))):
        assert "band" not in {mark.shape for mark in figure.panels[0].drawn}


def test_what_else_repeats_a_flight(make_cases, random):
    def has_interval(dataset):
        return analysis.summary(dataset)["arrival_probability"]["lower"] is not None

    drawn = make_cases({DAYS: random.normal(40, 1, 60)}, {"x": random.random(60)})
    assert has_interval(drawn)
    assert not has_interval(drawn.isel(case=[0, 1, 2] * 20))
    assert not has_interval(make_cases({DAYS: [40] * 60}, {"idle": random.random(60)}))
    # These are trials: each drew a deadline, and none came to it.
    assert has_interval(make_cases({DAYS: [40] * 60}, {"max_days": 50 + random.random(60)}))
    chosen = make_cases({DAYS: [40, 41, 42] * 20}, {"x": [1.0, 2.0, 3.0] * 20})
    assert has_interval(chosen)
    chosen["x"].attrs["variation"] = "table"
    assert not has_interval(chosen)


@pytest.mark.parametrize(
    ("misses", "status", "needed", "sentence"),
    [
        # As for a requirement. Wilks's 473 holds only for a count that was chosen beforehand.
        (1, "undecided", 985, "undecided: it needs 985 cases, with no further miss."),
        (9, "ruled out", None, "No bound holds for 99 % of flights"),
    ],
)
def test_a_bound_is_ruled_out_only_if_the_interval_of_arrival_rules_it_out(
    make_cases, misses, status, needed, sentence
):
    dataset = make_cases({DAYS: range(60)}, outcome=[2] * misses + [1] * (60 - misses))
    bound = analysis.summary(dataset)["tolerance_bounds"][DAYS][1]
    assert (bound["coverage"], bound["status"], bound["cases_needed"]) == (0.99, status, needed)
    assert sentence in text(dataset)


@pytest.mark.parametrize(
    ("drawn", "same"),
    [
        ({"navigation": {"position_sigma_km": 1}}, False),
        ({"safe_modes": {"model": "imken"}}, False),
        ({"departure": {"covariance": [[1]]}}, False),
        ({"navigation": {"position_sigma_km": 0}}, True),
    ],
)
def test_two_seeds_share_their_draws_only_if_nothing_is_drawn(make_cases, random, drawn, same):
    first, second, again = (
        make_cases({DAYS: random.normal(40, 1, 20)}, settings=drawn | {"seed": seed})
        for seed in (1, 2, 1)
    )
    assert set(analysis.compare(first, second)["same_draws"]) == {same}
    assert analysis.compare(first, again)["same_draws"].all()


def test_the_flights_of_a_risk_study_are_not_counted(make_cases, random, tmp_path):
    dataset = make_cases({DAYS: random.random(40)}, {"x": random.random(40)}, [1, 2] * 20)
    dataset.attrs["kind"] = "risk"
    assert "unfinished" in text(dataset)
    way = {"way": "impact", "estimate": 2e-6}
    risk = {"estimate": 2e-6, "lower": 1e-6, "upper": 4e-6, "allowed": 1e-5, "ways": [way]}
    risk |= {"likeliest": [{"case": 1, "way": "impact", "inputs": []}], "notes": []}
    risk["failing_flights"] = 20
    found = {"flights": 40, "confidence": 0.95, "requirements": {"delivery": risk}}
    dataset.attrs["risk"] = json.dumps(found)
    assert "arrival_probability" not in analysis.summary(dataset)
    page = analysis.report(dataset, tmp_path / "report.html").read_text(encoding="utf-8")
    for shown in (text(dataset), page):
        assert "The probability of failing delivery is 2.0e-06" in shown
        assert "20 of 40" not in shown
    for function in (analysis.tolerance_bound, analysis.drivers, analysis.convergence, figures.cdf):
        with pytest.raises(InputError, match="not a fair sample"):
            function(dataset)
