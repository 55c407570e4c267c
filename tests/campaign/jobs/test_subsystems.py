"""The array, the battery and the gimbal, through the commands."""

import json

import numpy as np
import pytest
import zarr

import analysis
import campaign
from analysis import figures
from models.errors import InputError

SHADOWED = {
    "cases": 8,
    "departure.state.position_km": [800, 1676.3, 0],  # In a plane that holds the Sun.
    "environment.eclipses": True,
    "power": {"array_kw": 130, "bus_kw": {"uniform": [1, 2]}, "engine_kw": 110},
}
ARRAY = {"thrusters.table": "aeps", "power.array_kw": 14}


def test_explain_finds_a_battery_that_is_too_small_and_how_large_is_enough(descent, tmp_path):
    overrides = SHADOWED | {"battery.capacity_kwh": 0.9}
    cases = campaign.run(descent, tmp_path / "s", overrides=overrides, progress=False)
    summary = analysis.summary(cases)
    assert f"{summary['outcomes']['out_of_power']} ran out of power" in analysis.format_summary(
        summary
    )
    found = campaign.explain(tmp_path / "s", progress=False)
    cure = found["cures"][0]
    assert (list(cure["set"]), cure["rescued"]) == (["battery.capacity_kwh"], found["missed"])
    assert "the battery ran empty" in [each["event"] for each in found["events"]]

    cured = campaign.run(descent, tmp_path / "t", overrides=overrides | cure["set"], progress=False)
    needed_kwh = (cured.longest_eclipse_s * cured.power_bus_kw).max() / 3600
    assert needed_kwh < cure["amounts"]["battery.capacity_kwh"]["enough"] < 1.03 * needed_kwh


def test_risk_finds_the_chance_of_an_empty_battery(descent, tmp_path):
    overrides = SHADOWED | {"battery.capacity_kwh": 1.5, "errors.thrust_factor": 1}
    found = campaign.risk(
        descent, tmp_path / "s", overrides=overrides, flights=3000, progress=False
    )
    shadow_h = analysis.open(tmp_path / "s").longest_eclipse_s.max().item() / 3600
    risk = found["requirements"]["arrival"]
    assert risk["lower"] < 2 - 1.5 / shadow_h < risk["upper"] < 0.1
    assert "running out of power" in analysis.format_summary(analysis.summary(tmp_path / "s"))


def test_the_figures_stay_legible_over_hundreds_of_shadows(tmp_path):
    stay = [{"name": "stay", "days": 30}]
    orbit = {"epoch": "2028-03-01T00:00:00Z", "elements": {"altitude_km": 200, "raan_deg": 0}}
    settings = {"base": "tug", "cases": 1, "phases": stay, "departure": orbit}
    cases = campaign.run(settings, tmp_path / "s", progress=False)
    history = analysis.history(cases).isel(case=0)
    assert (np.diff(history.in_shadow) > 0).sum() > 300
    drawn = figures.subsystems(cases), figures.propulsion(cases), figures.elements(cases)
    for panel in (*drawn[0].panels, *drawn[1].panels):
        assert max(len(mark.data["x"]) for mark in panel.marks) < 200
    band = drawn[0].panels[0].marks[0]
    assert band.data["y"].min() == history.battery_charge.min()
    page = campaign.report(cases, tmp_path / "a.html").read_text("utf-8")
    assert all(words in page for words in ("Battery charge", "cosine on the array", "Gimbal angle"))


def test_a_store_that_names_no_axis_flew_a_free_array_and_goes_on_as_one(tmp_path):
    settings = ARRAY | {"max_days": 0.1, "attitude.initial": "uniform", "cases": 2}
    free = settings | {"power.array_axis": "free"}
    campaign.run("paper", store := tmp_path / "s", overrides=free, progress=False)
    root = zarr.open_group(store, mode="r+")
    stored = json.loads(root.attrs["settings"])
    del stored["power"]["array_axis"]
    root.attrs["settings"] = json.dumps(stored)
    assert campaign.replay(store, 1, tmp_path / "r").attrs["replay"] == "exact"
    with pytest.raises(InputError, match=r'power\.array_axis was "free"'):
        campaign.run("paper", store, overrides=settings | {"cases": 3})
    assert campaign.run("paper", store, overrides=free | {"cases": 3}).sizes["case"] == 3


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"gimbal.range_deg": 5}, "gimbal.range_deg is given without gimbal.arm_m"),
        ({"gimbal": {"range_deg": 5, "arm_m": 1}, "spacecraft.thrust_offset_x_m": 1}, "behind"),
        (ARRAY | {"power.array_axis": [0, 0, 0]}, "power.array_axis: this is no direction"),
        (ARRAY | {"power.array_axis": "y"}, r"such as \[0, 1, 0\]"),
        ({"power": {"array_kw": 1, "engine_kw": 2}}, "power.engine_kw takes 2 kW"),
    ],
)
def test_hardware_that_cannot_work_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        campaign.check("paper-nominal", overrides=overrides)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"battery.capacity_kwh": 1}, "battery.capacity_kwh has no effect without power.array_kw"),
        (
            {"power": {"array_kw": 2, "bus_kw": 1}, "battery.capacity_kwh": 1},
            "the engine takes no power",
        ),
        (ARRAY | {"power.array_axis": [1, 1, 0]}, "45 degrees from square"),
        (
            {"gimbal": {"range_deg": 1, "arm_m": 1}, "spacecraft.thrust_offset_y_m": 0.02},
            "beyond the gimbal's range",
        ),
    ],
)
def test_hardware_that_is_unlikely_to_be_meant_draws_a_warning(overrides, words):
    assert words in " ".join(campaign.check("paper-nominal", overrides=overrides)["warnings"])
