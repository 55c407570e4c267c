"""Whatever flies for a store first checks that the store's cases still fly as they did."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

import analysis
import campaign
from models.guidance.custom import compile_law

LAW = """
THROTTLE = float(open({file!r}).read())
def steer(s, gains):
    throttle = THROTTLE if gains.reads else 1.0
    return 0.0, -throttle * s.max_acceleration_km_s2, 0.0
"""
DIFFERS = "flies differently now: propellant_kg was"


@pytest.fixture
def throttled(tmp_path):
    """A campaign whose law reads its throttle from a second file, and that file."""
    (file := tmp_path / "throttle.txt").write_text("1.0")
    (tmp_path / "law.py").write_text(LAW.format(file=str(file)))
    custom = {"file": tmp_path / "law.py", "gains": {"reads": 1}}
    return {
        "model": "point-mass",
        "max_days": 0.2,
        "cases": 4,
        "history": {"cases": 0},
        "errors": {"thrust_factor": {"normal": [1, 0.03]}},
        "guidance": {"law": "custom", "custom": custom},
    }, file


def test_every_command_notices_that_a_laws_second_file_has_changed(
    throttled, client, perilune, contents, tmp_path
):
    """In this process and on workers that have the old law compiled, by half a percent, and only
    at the sweep's second point.
    """
    settings, file = throttled
    settings["guidance"]["custom"]["gains"] = {"reads": {"sweep": [0, 1]}}
    burnt = float(campaign.run(settings, "x.zarr", client).propellant_kg[1])
    stored = contents(tmp_path / "x.zarr")
    file.write_text("0.995")
    for fly in (
        lambda: campaign.run(settings, "x.zarr", client),
        lambda: campaign.run(settings, "x.zarr", client, cases=6),
        lambda: campaign.explain("x.zarr", client=client, trust_code=True),
    ):
        with pytest.raises(campaign.InputError, match=f"case 1 {DIFFERS}"):
            fly()
    assert contents(tmp_path / "x.zarr") == stored

    difference = f"propellant_kg was {burnt:.6g} and is now {0.995 * burnt:.6g}"
    with pytest.raises(campaign.InputError, match=difference):
        campaign.export("x.zarr", "y.oem", case=1, trust_code=True)
    result = perilune("replay", "x.zarr", 1, "--out", "y.zarr", "--trust-code")
    assert (result.exit_code, (result.stdout + result.stderr).count(difference)) == (1, 1)
    assert difference in json.loads(analysis.open("y.zarr").attrs["warnings"])[-1]


def test_the_client_compiles_a_law_once_however_many_executors_fly_it(throttled, client):
    before = compile_law.cache_info().misses
    for cases in (4, 6):
        campaign.run(throttled[0], throttled[1].with_name("x.zarr"), client, cases=cases)
    assert compile_law.cache_info().misses == before + 1


def test_a_risk_is_neither_repeated_nor_resumed_under_a_changed_law(throttled, client, tmp_path):
    settings, file = throttled
    campaign.risk(settings, whole := tmp_path / "whole", client, flights=3000)
    begun = shutil.copytree(whole, tmp_path / "begun")
    del zarr.open_group(begun, mode="r+").attrs["risk"]
    file.write_text("0.9")
    for store in (whole, begun):
        with pytest.raises(campaign.InputError, match=DIFFERS):
            campaign.risk(settings, store, client, flights=3000)


def test_a_pending_case_is_not_replayed_beside_cases_that_fly_differently(flown, tmp_path):
    cases = analysis.open(flown)
    cases["outcome"].values[0] = 0
    assert campaign.replay(cases, 0, tmp_path / "a").attrs["replay"] == "unchecked"
    cases["propellant_kg"].values[:] *= 2
    with pytest.raises(campaign.InputError, match=DIFFERS):
        campaign.replay(cases, 0, tmp_path / "b")


def test_a_store_whose_departures_would_now_be_others_is_not_extended(descent, client, tmp_path):
    campaign.run(descent, store := tmp_path / "x.zarr", client, cases=2)
    positions = zarr.open_array(store / "initial_position_km", mode="r+")
    positions[:] = positions[:] + np.array([0.5, 0, 0])
    with pytest.raises(campaign.InputError, match=r"case 0 now departs 0\.5 km from where it did"):
        campaign.run(descent, store, cases=3)


def test_a_store_is_extended_on_a_processor_that_finds_the_gateway_a_little_ahead(
    flown, quick, client, advance_gateway, tmp_path
):
    store = shutil.copytree(flown, tmp_path / "x.zarr")
    advance_gateway(7200)
    with pytest.raises(campaign.InputError, match="now departs"):
        campaign.run(quick, store, client, cases=41)
    advance_gateway(2000)
    longer = campaign.run(quick, store, client, cases=41)
    assert longer.outcome[40] > 0
    xr.testing.assert_equal(longer.isel(case=slice(40)), analysis.open(flown))


@pytest.mark.parametrize("lost", ["initial_position_km", "initial_velocity_km_s"])
def test_half_of_a_departure_state_is_not_made_again_on_such_a_processor(
    flown, quick, client, advance_gateway, lost, tmp_path
):
    store = shutil.copytree(flown, tmp_path / "x.zarr")
    (store / lost / "c.0.0").unlink()
    advance_gateway(60)
    with pytest.raises(campaign.InputError, match=f"Part of {lost} is lost.*where it was made"):
        campaign.run(quick, store, client)
    advance_gateway(0)
    xr.testing.assert_equal(campaign.run(quick, store, client), analysis.open(flown))
