"""Departure windows, on simulated days and on real flights."""

import holoviews as hv
import numpy as np
import pytest
from scipy.stats import norm

import analysis
import campaign
from analysis import figures
from models.environment import ephemeris
from models.mechanics.time import utc_to_et

DAYS = "time_of_flight_days"
START = np.datetime64("2028-03-01T00:00:00")
REQUIREMENTS = {"soon": {"max": {DAYS: 100}, "probability": 0.9, "confidence": 0.9}}


@pytest.fixture
def dated(make_cases, random):
    def make(means, step_days=1, samples=30, sigma=1.0, **other_sweeps):
        dates = START + np.arange(len(means)) * np.timedelta64(step_days, "D")
        days = np.tile(means, samples) + sigma * random.standard_normal(samples * len(means))
        sweep = {"departure_epoch": dates} | other_sweeps
        return make_cases(
            {DAYS: days},
            {"x": random.random(len(days))} if sigma else None,
            sweep={name: np.tile(values, samples) for name, values in sweep.items()},
            settings={"requirements": REQUIREMENTS},
        )

    return make


def spans(dataset):
    found = analysis.summary(dataset)["departure_windows"]["windows"]
    return [(each["first"][5:10], each["last"][5:10]) for each in found]


def test_a_window_is_a_run_of_dates_that_are_met(dated, tmp_path):
    dataset = dated([90, 90, 90, 110, 90, 110, 90, 90])
    assert spans(dataset) == [("03-01", "03-03"), ("03-05", "03-05"), ("03-07", "03-08")]
    text = analysis.format_summary(analysis.summary(dataset))
    assert "3 departure windows meet every requirement." in text
    assert "2028-03-07 00:00  2028-03-08 00:00" in text
    assert figures.windows(dataset).save(tmp_path / "dates.png").stat().st_size
    assert hv.render(figures.windows(dataset).interactive())
    assert "No departure window" in analysis.format_summary(analysis.summary(dated([110, 110])))


def test_a_listed_date_is_seldom_lost_on_another_seed_though_a_met_one_often_is(dated):
    means = np.linspace(95.5, 99.5, 400)
    summary = analysis.summary(dated(means))
    met_again = norm.cdf(100 - means) ** 30
    points = summary["requirements"]["soon"]["points"]
    listed = [date for each in summary["departure_windows"]["windows"] for date in each["dates"]]
    is_listed = np.isin([each["point"]["departure_epoch"] for each in points], listed)
    is_met = np.array([each["verdict"] == "met" for each in points])
    assert not (is_listed & ~is_met).any()
    assert met_again[is_listed].mean() > 0.95 > 0.8 > met_again[is_met & ~is_listed].mean()
    assert norm.cdf(100 - means[is_listed]).min() > 0.9


def test_dates_far_apart_claim_nothing_for_those_between(dated):
    summary = analysis.summary(dated([90, 90, 90], step_days=7))
    assert not summary["departure_windows"]["windows"][0]["is_unbroken"]
    assert "just for the dates that were flown" in analysis.format_summary(summary)


def test_with_nothing_dispersed_each_date_is_its_one_flight(dated):
    assert spans(dated([90, 101, 99], samples=1, sigma=0)) == [("03-01",) * 2, ("03-03",) * 2]


def test_each_design_of_a_grid_has_its_own_windows(dated):
    dataset = dated([90, 110, 90, 90], array=[1.0, 1, 2, 2])
    dataset["departure_epoch"].values[:] = np.resize(dataset["departure_epoch"][:2], 120)
    found = analysis.summary(dataset)["departure_windows"]["windows"]
    assert [(each["label"], len(each["dates"])) for each in found] == [
        ("array = 1", 1),
        ("array = 2", 2),
    ]
    assert "At array = 2" in figures.windows(dataset).note


def test_the_folds_begin_at_the_true_perilune_and_new_moon(tmp_path):
    dates = {"sweep": {"from": "2031-06-01", "to": "2031-07-01", "step": 0.25}}
    changes = {"departure.epoch": dates, "max_days": 0.001, "history.cases": 0}
    cases = campaign.run({}, tmp_path / "dates", overrides=changes)
    cases["outcome"].values[:] = 1
    gateway, month = (panel.marks[0].data["x"] for panel in figures.windows(cases).panels[1:3])
    radius = np.linalg.norm(cases.initial_position_km, axis=1)
    assert abs(gateway[radius.argmax()] - 6.56 / 2) < 0.3
    assert np.minimum(gateway, 6.56 - gateway)[radius < 15_000].max() < 0.3
    # At new Moon, the Earth and the Sun lie on opposite sides of the Moon.
    et = utc_to_et(cases.departure_epoch.values)
    sunward = ephemeris.mci_to_synodic(ephemeris.sun_position(et), et)[:, 0]
    assert abs(month[sunward.argmin()] - 29.53 / 2) < 0.8


def test_a_date_from_a_window_of_real_flights_is_met_on_another_seed(tmp_path):
    """An orbit that is fixed in space passes into a season of shadows, which slow the flight."""
    settings = {
        "spacecraft": {"mass_kg": 1000, "thrust_n": 0.1, "specific_impulse_s": 2000},
        "departure": {"elements": {"altitude_km": 120, "raan_deg": 90}},
        "guidance": {"law": "q-law"},
        "environment": {"gravity_degree": 0, "terrain": False},
        "target": {"altitude_km": 100},
        "errors": {"thrust_factor": {"normal": [1, 0.02]}},
        "requirements": {"soon": REQUIREMENTS["soon"] | {"max": {DAYS: 1.15}}},
        "history": {"cases": 0},
        "cases": 24,
    }
    dates = {"departure.epoch": {"sweep": {"from": "2028-03-20", "to": "2028-04-29", "step": 2}}}
    swept = campaign.run(settings, tmp_path / "swept", overrides=dates)
    (window,) = analysis.summary(swept)["departure_windows"]["windows"]
    assert window["first"] == "2028-03-20T00:00:00Z" < window["last"] < "2028-04-20"
    picked = {"departure.epoch": window["last"], "seed": 7}
    assert campaign.verify(campaign.run(settings, tmp_path / "again", overrides=picked))["met"]
    assert "<h2>Departure windows" in analysis.report(swept, tmp_path / "r.html").read_text()
