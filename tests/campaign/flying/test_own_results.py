"""Results of the user's own: their values, and that every command treats them as built in."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import analysis
import campaign
from models.errors import InputError
from models.flight.situation import TrueSituation
from models.guidance.custom import Situation

SOURCE = """
import math
import numba

def one(s): return 1
def altitude(s): return s.altitude_km
def eccentricity(s): return s.eccentricity
def shadow(s): return s.in_shadow
def charge(s): return s.battery_charge
def mass(s): return s.mass_kg
def phase(s): return s.phase
def acceleration(s): return 86.4 * s.thrust_n / s.mass_kg

@numba.njit
def is_low(s): return s.altitude_km < 110

def beta(s):
    x, y, z = s.sun_position_km
    return math.degrees(math.atan2(z, math.hypot(x, y)))

def cosine(s):
    sun, axis = s.sun_position_km, s.body_axes[1]
    along = sun[0] * axis[0] + sun[1] * axis[1] + sun[2] * axis[2]
    return math.sqrt(1 - along**2 / (sun[0] ** 2 + sun[1] ** 2 + sun[2] ** 2))

def fails_once(s):
    if s.phase == 1:
        raise ValueError
    return -1
"""
POWERED = {
    "power": {"array_kw": 14, "bus_kw": 1, "engine_kw": 10},
    "battery": {"capacity_kwh": 3, "max_charge_kw": 1},
}


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    (file := tmp_path_factory.mktemp("own") / "mine.py").write_text(SOURCE)

    def tables(**ways):
        return {
            f"results.{name}": {"file": str(file), "function": function, "reduce": reduce}
            for name, (function, reduce) in ways.items()
        }

    return tables


def test_its_situation_has_all_that_a_law_has():
    assert TrueSituation._fields[: len(Situation._fields)] == Situation._fields


def test_one_that_repeats_a_built_in_result_equals_it_and_changes_no_flight(
    flights_of, mission, own
):
    # With the built-in result and a bound. The wide bounds allow for what lies between two calls.
    repeats = {
        "days": (("one", "integral_days"), "time_of_flight_days", 1e-9),
        "highest": (("altitude", "max"), "max_altitude_km", 1e-9),
        "lowest_charge": (("charge", "min"), "min_battery_charge", 6e-3),
        "shape": (("eccentricity", "last"), "final_eccentricity", 1e-12),
        "dark": (("shadow", "integral_days"), "time_in_shadow_days", 0.01),
        "sun": (("beta", "last"), "final_sun_angle_deg", 1e-9),
        "speed": (("acceleration", "integral_days"), "delta_v_km_s", 5e-4),
    }
    ways = {name: way for name, (way, _, _) in repeats.items()}
    tables = own(**ways, number=("phase", "mean"), broken=("fails_once", "min"))
    plain = flights_of(POWERED, example=mission, cases=4).results
    results = flights_of(POWERED | tables, example=mission, cases=4).results
    for name, values in plain.items():
        np.testing.assert_array_equal(results[name], values, name)
    for prefix in ("", "down.", "stay.", "end."):
        for name, (_, built_in, bound) in repeats.items():
            found, wanted = results[prefix + name], results[prefix + built_in]
            assert found == pytest.approx(wanted, abs=bound), prefix + name

    days = np.array([results[f"{name}.time_of_flight_days"] for name in ("down", "stay", "end")])
    assert results["end.number"] == pytest.approx(2)
    assert results["number"] == pytest.approx(np.arange(3) @ days / days.sum(axis=0))
    assert (results["down.broken"] == -1).all()
    assert np.isnan([results["stay.broken"], results["broken"]]).all()


def test_it_sees_the_true_attitude_and_not_the_estimate(flights_of, own):
    settings = {
        "max_days": 0.3,
        "navigation.attitude_sigma_deg": 5,
        "navigation.position_sigma_km": 50,
    }
    settings |= own(facing=("cosine", "last"), lowest=("altitude", "min"))
    flights = flights_of(settings, example="tug", cases=2, times_s=[0.3 * 86400 - 1e-3])
    results = flights.results
    assert results["lowest"] == pytest.approx(results["min_altitude_km"], abs=1e-6)
    assert results["facing"] == pytest.approx(flights.history["array_cosine"][:, 0], abs=1e-4)
    assert results["facing"].min() < 0.999


@pytest.fixture(scope="module")
def limited(descent, own):
    requirement = {"max": {"time_low_days": 0.085}, "probability": 0.9}
    tables = own(time_low_days=("is_low", "integral_days"))
    tables["results.time_low_days"]["units"] = "d"
    return campaign.load_settings(descent, tables | {"requirements.low": requirement})


def test_the_summary_the_verdict_the_report_and_an_export_know_it(limited, client, tmp_path):
    cases = campaign.run(limited, tmp_path / "s", client)
    values = cases.time_low_days.values
    assert 0 < (values <= 0.085).sum() < len(values)
    summary = analysis.summary(tmp_path / "s")
    statistics = summary["statistics"]["time_low_days"]
    assert (statistics["mean"], statistics["units"]) == (pytest.approx(values.mean()), "d")
    assert summary["requirements"]["low"]["passed"] == (values <= 0.085).sum()
    assert "Time low days (d)" in campaign.report(cases, tmp_path / "a.html").read_text("utf-8")
    table = pd.read_csv(campaign.export(tmp_path / "s", tmp_path / "a.csv"))
    assert table.time_low_days.values == pytest.approx(values)

    for job in (campaign.explain, lambda store: campaign.replay(store, 0, tmp_path / "r")):
        with pytest.raises(InputError, match=r"mine\.py as its result time_low_days.*--trust-code"):
            job(tmp_path / "s")
    found = campaign.explain(tmp_path / "s", client=client, trust_code=True, progress=False)
    assert found["missed"] == found["cures"][0]["rescued"] == (values > 0.085).sum()
    assert campaign.replay(cases, 0, tmp_path / "r", trust_code=True).attrs["replay"] == "exact"


def test_risk_takes_a_limit_on_it(limited, client, tmp_path):
    found = campaign.risk(limited, tmp_path / "s", client, flights=3000, progress=False)
    assert "max.time_low_days" in json.dumps(found["requirements"]["low"])


def test_a_store_is_refused_once_the_file_has_changed(descent, client, tmp_path):
    (file := tmp_path / "mine.py").write_text("def odd(s): return math.nan\nimport math")
    overrides = {"results.odd": {"file": file, "reduce": "max"}, "cases": 2}
    cases = campaign.run(descent, tmp_path / "s", client, overrides=overrides)
    assert "results.odd has no value in 2 of 2 arrivals" in analysis.summary(cases)["warnings"][0]
    file.write_text("def odd(s): return 1")
    with pytest.raises(InputError, match=r"results\.odd\.file: the file's content has changed"):
        campaign.run(descent, tmp_path / "s", client, overrides=overrides | {"cases": 4})
    with pytest.raises(InputError, match="has changed"):
        campaign.replay(cases, 0, tmp_path / "r", trust_code=True)
    xr.testing.assert_identical(analysis.open(tmp_path / "s"), cases)


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("mine", "def mine(s) return 1", r"results\.mine\.file: .* does not run: SyntaxError"),
        ("mine", "def other(s): return 1", r"results\.mine\.function: .* has no function mine"),
        ("mine", "def mine(s): return s.height_km", "cannot compile mine.*height_km"),
        ("mine", "def mine(s): return s.position_km", "cannot compile.*return one number"),
        ("mine", "import random\ndef mine(s): return random.random()", "draws random numbers"),
        ("propellant_kg", "pass", "uses the name propellant_kg itself"),
        ("outcome", "pass", "uses the name outcome itself"),
        ("errors_thrust_factor", "pass", "keeps errors.thrust_factor under that name"),
    ],
)
def test_one_that_cannot_be_kept_is_refused_before_any_flight(name, source, message, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        campaign.check({"results": {name: {"file": tmp_path / "mine.py", "reduce": "max"}}})


def test_a_base_in_another_folder_keeps_its_own_file(tmp_path):
    (tmp_path / "lib").mkdir()
    for folder in (tmp_path, tmp_path / "lib"):
        (folder / "mine.py").write_text("def mine(s): return 1")
    (tmp_path / "lib" / "base.toml").write_text('[results.mine]\nfile = "mine.py"\nreduce = "max"')
    (tmp_path / "a.toml").write_text('base = "lib/base.toml"')
    found = campaign.load_settings(tmp_path / "a.toml").results["mine"].file
    assert found == tmp_path / "lib" / "mine.py"
