"""A variable that a user adds to a dataset counts as a result."""

import numpy as np
import pytest

import analysis
import campaign
from analysis import figures
from models.errors import InputError


@pytest.fixture
def cases(flown):
    cases = flown.copy()
    cases["margin_kg"] = 900 - cases.propellant_kg
    cases["propellant_g"] = 1000 * cases.propellant_kg
    cases["outage_hours"] = 24 * cases.outage_duration_days
    cases["is_late"] = cases.time_of_flight_days > 42
    cases["plain"] = "case", np.arange(cases.sizes["case"])
    cases["cost"] = (3 * cases.propellant_kg).assign_attrs(long_name="price", units="k$")
    return cases


def test_it_is_summarised_under_no_name_or_unit_that_xarray_copied_from_another(cases):
    statistics = analysis.summary(cases)["statistics"]
    labels = {
        "margin_kg": ("margin kg", "kg"),
        "propellant_g": ("propellant g", ""),
        "outage_hours": ("outage hours", ""),
        "is_late": ("is late", ""),
        "plain": ("plain", ""),
        "cost": ("price", "k$"),
        "propellant_kg": ("propellant used", "kg"),
    }
    arrivals = cases.isel(case=cases.outcome.values == 1)
    for name, label in labels.items():
        assert (statistics[name]["long_name"], statistics[name]["units"]) == label
        assert statistics[name]["mean"] == pytest.approx(arrivals[name].mean())
    assert "outage_hours" not in set(analysis.drivers(cases)["input"])
    assert (
        cases.margin_kg.attrs["long_name"] == "propellant used"
    )  # The user's dataset is as it was.


def test_requirements_figures_reports_and_exports_take_it(cases, tmp_path):
    limit = float(cases.margin_kg.median())
    requirements = {"reserve": {"min": {"margin_kg": limit}, "probability": 0.9}}
    passed = campaign.verify(cases, requirements)["requirements"]["reserve"]["passed"]
    assert passed == ((cases.margin_kg >= limit) & (cases.outcome == 1)).sum()
    assert figures.histogram(cases, "cost").panels[0].xlabel == "Price (k$)"
    assert "Price (k$)" in analysis.report(cases, tmp_path / "a.html").read_text("utf-8")
    assert analysis.table(cases)["margin_kg"].tolist() == cases.margin_kg.values.tolist()

    assert campaign.replay(cases, 0, tmp_path / "again").attrs["replay"] == "exact"
    with pytest.raises(InputError, match=r"under \[results\.margin_kg\]"):
        campaign.explain(cases, requirements=requirements)


def test_it_does_not_make_copies_of_one_flight_look_like_separate_trials(flown):
    copies = flown.copy().isel(case=[0] * 8).assign_coords(case=np.arange(8))
    copies["label"] = "case", np.arange(8.0)
    assert analysis.summary(copies)["arrival_probability"]["lower"] is None
