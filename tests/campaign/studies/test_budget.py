"""`budget` on a mission of hours, whose sources are planted."""

import itertools
import json
import math
import shutil

import numpy as np
import pytest

import analysis
import campaign
from campaign.studies.budget.shares import divide

COLUMNS = ("delta_v_km_s", "propellant_kg", "days")
# A pure spiral, whose Δv no outage or engine error changes.
SPIRAL = {
    "cases": 60,
    "max_days": 8,
    "spacecraft": {"mass_kg": 1000, "thrust_n": 0.2, "specific_impulse_s": 2000},
    "departure": {"elements": {"altitude_km": 200}},
    "guidance": {"law": "q-law"},
    "environment": {"gravity_degree": 0, "eclipses": False, "terrain": False},
    "target": {"altitude_km": 100},
    "history": {"cases": 0},
}
PLANTED = {
    "outage.start_days": 0.5,
    "outage.duration_days": {"uniform": [0, 1]},
    "errors.thrust_factor": 0.8,
}


def by_name(found):
    return {row["name"]: row for row in found["rows"]}


def total_of(rows):
    return pytest.approx({name: sum(row[name] for row in rows) for name in COLUMNS}, abs=1e-12)


def columns(row):
    return {name: row[name] for name in COLUMNS}


@pytest.fixture(scope="module")
def planted(made_once):
    return made_once("planted.zarr", lambda out: campaign.run(SPIRAL, out, overrides=PLANTED))


def test_planted_sources_get_their_shares_by_hand_and_no_other_gets_anything(planted):
    cases = analysis.open(planted)
    found = campaign.budget(cases, percentile=90, progress=False)
    rows = by_name(found)
    # To the edge of the tolerance, at 102 km.
    delta_v = math.sqrt(4902.8 / 1839.4) - math.sqrt(4902.8 / 1937.4)
    days = 1e3 * delta_v * 1000 / 0.2 / 86400
    assert rows["nominal"]["delta_v_km_s"] == pytest.approx(delta_v, rel=0.01)
    assert rows["nominal"]["days"] == pytest.approx(days, rel=0.01)
    assert rows["engine errors"]["days"] == pytest.approx(days / 0.8 - days, rel=0.02)
    outage = np.quantile(cases.outage_duration_days, 0.9)
    assert rows["outages"]["days"] == pytest.approx(outage, rel=0.01)
    assert abs(rows["outages"]["delta_v_km_s"]) < 0.01 * delta_v
    for name in ("shadows", "date", "navigation", "safe modes", "failures", "other dispersions"):
        assert columns(rows[name]) == dict.fromkeys(COLUMNS, 0)

    assert columns(found["total"]) == total_of(found["rows"])
    assert found["total"]["days"] == np.quantile(cases.time_of_flight_days, 0.9)
    bound = analysis.tolerance_bound(cases, coverage=0.9)["bound"].item()
    assert found["total"]["bound"]["days"] == bound > found["total"]["days"]


def test_the_shares_are_shapleys_if_no_three_sources_act_together():
    random, names = np.random.default_rng(0), "abcde"
    effects = {
        frozenset(k): random.random(3) for k in itertools.combinations_with_replacement(names, 2)
    }
    subsets = (frozenset(s) for n in range(6) for s in itertools.combinations(names, n))
    levels = {s: np.ones(3) + sum(v for k, v in effects.items() if k <= s) for s in subsets}
    shares = divide(levels, names)
    for name in names:
        assert shares[name] == pytest.approx(
            sum(v / len(k) for k, v in effects.items() if name in k)
        )


def test_a_mission_has_each_phase_at_its_percentile_on_any_workers(mission_store, client):
    cases = analysis.open(mission_store)
    found = campaign.budget(cases, progress=False)
    assert found == campaign.budget(cases, client, progress=False)
    assert columns(found["total"]) == total_of(found["rows"])
    assert columns(found["total"]) == total_of(found["sources"])
    for phase in found["phases"]:
        own = [row for row in found["rows"] if row["phase"] == phase["name"]]
        assert columns(phase) == total_of(own)
        assert phase["propellant_kg"] == np.quantile(cases[f"{phase['name']}.propellant_kg"], 0.99)
    # The stay lasts 3 to 4 days.
    rows = by_name(found)
    assert rows["stay: nominal"]["days"] == pytest.approx(3.5)
    longest = np.quantile(cases.phases_stay_days, 0.99)
    assert rows["stay: other dispersions"]["days"] == pytest.approx(longest - 3.5)
    assert (found["total"]["bound"]["days"], found["total"]["cases_needed"]) == (None, 299)


def test_cases_that_ran_dry_count_at_what_they_need(tmp_path):
    def budget(name, tank_kg):
        changes = {"errors.exhaust_velocity_factor": {"uniform": [0.8, 1.2]}, "cases": 16}
        changes["spacecraft.propellant_kg"] = tank_kg
        return campaign.budget(campaign.run(SPIRAL, tmp_path / name, overrides=changes))

    small, ample = budget("small", 2.1), budget("ample", 50)
    assert small["overdrawn"] > 3
    assert small["total"]["propellant_kg"] > 2.3
    assert small["rows"] == ample["rows"]


def test_a_budget_says_when_its_misses_leave_it_short(perilune):
    campaign.run(SPIRAL, "short.zarr", overrides=PLANTED | {"max_days": 3.4}, cases=16)
    text = perilune("budget", "short.zarr").stdout
    assert "of 16 cases that arrived" in text
    assert "too many for these figures to cover 99 % of flights" in text
    assert "No bound holds" in text


def test_the_report_has_the_budget_until_the_cases_change(perilune, planted):
    shutil.copytree(planted, "own.zarr")
    assert "divides these figures" in analysis.report("own.zarr", "r.html").read_text()
    found = json.loads(perilune("budget", "own.zarr", "--percentile", 90, "--json").stdout)
    assert analysis.summary("own.zarr")["budget"] == found
    page = analysis.report("own.zarr", "r.html").read_text()
    assert ">outages<" in page
    assert ">navigation<" not in page
    assert analysis.summary(analysis.open("own.zarr").isel(case=slice(30)))["budget"] is None
    campaign.run(SPIRAL, "own.zarr", overrides=PLANTED, cases=61)
    assert analysis.summary("own.zarr")["budget"] is None


def test_what_has_no_one_budget_is_refused(refused, planted):
    assert "such as 99" in refused("budget", planted, "--percentile", 0.99)
    assert "such as 99" in refused("budget", planted, "--percentile", 100)
    assert "at least 1" in refused("budget", planted, "--cases", 0)
    cases = campaign.run(SPIRAL, "swept.zarr", overrides={"max_days": {"sweep": [1, 8]}}, cases=1)
    assert "max_days is swept" in refused("budget", "swept.zarr")
    assert campaign.budget(cases.isel(case=[1]))["total"]["days"] == cases.time_of_flight_days[1]
    with pytest.raises(campaign.InputError, match="nothing to budget"):
        campaign.budget(cases.isel(case=[0]))
