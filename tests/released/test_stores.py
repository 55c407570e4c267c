"""Stores of both releases open and replay. Those of the last also resume and extend."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oem import OrbitEphemerisMessage

import analysis
import campaign

CAMPAIGNS = ("six-dof", "operational", "sobol", "sweep", "half-finished")
FIRST, LAST = "8e82900", "400946c"
BEGUN_EARLIER = f"{LAST}/begun-earlier"
FLOWN = [f"{release}/{name}" for release in (FIRST, LAST) for name in (*CAMPAIGNS, "replay")]
FLOWN.append(BEGUN_EARLIER)
STORES = (*FLOWN, f"{FIRST}/optimum", f"{LAST}/optimum")
# A whole transfer magnifies the last bits, which differ between processors. These are the
# integration errors, by which results may move from one release to the next.
WHOLE_TRANSFER = {"time_of_flight_days": 0.02, "final_mass_ratio": 1e-5}
# The releases paced the command by the true orbit, and a flight now knows only its estimate. Under
# the huge navigation errors of these stores, that moves the final orbit by 2e-5 and the pointing
# error by 1.4e-3 of their values. Another noise seed would move them by 7e-3 and 0.5.
NAVIGATED, NAVIGATED_POINTING = 1e-4, 5e-3


def as_recorded(dataset, recorded):
    return {name: np.array(values, dataset[name].dtype) for name, values in recorded.items()}


def assert_flown_alike(dataset, recorded, rows=slice(None)):
    """Draws agree to rounding. So, nearly, do the results of flights of a day or less."""
    wanted = as_recorded(dataset, recorded)
    is_short = wanted["time_of_flight_days"][rows] <= 1
    is_navigated = json.loads(dataset.attrs["settings"])["navigation"].get("position_sigma_km")
    for name, values in wanted.items():
        found = dataset[name].values
        values = values[rows] if "case" in dataset[name].dims else values
        if values.dtype.kind != "f":
            np.testing.assert_array_equal(found, values, name)
        elif dataset[name].attrs.get("role") != "result":
            # The Gateway's orbit is itself integrated, so its states carry more than one rounding.
            bound = 1e-6 if name in ("initial_position_km", "initial_velocity_km_s") else 1e-12
            np.testing.assert_allclose(found, values, bound, bound, err_msg=name)
        else:
            bound = 1e-5
            if is_navigated:
                bound = NAVIGATED_POINTING if name == "mean_pointing_error_deg" else NAVIGATED
            np.testing.assert_allclose(found[is_short], values[is_short], bound, 1e-6, err_msg=name)
            if name in WHOLE_TRANSFER:
                np.testing.assert_allclose(found, values, 0, WHOLE_TRANSFER[name], err_msg=name)


def assert_has_keys(found, recorded):
    for key, value in recorded.items():
        assert key in found
        if isinstance(value, dict) and found[key] is not None:
            assert_has_keys(found[key], value)


def assert_same_layout(new, old):
    for group in (None, "history") if (old / "history").exists() else (None,):
        now, then = (xr.open_zarr(store, group=group) for store in (new, old))
        assert now.attrs.keys() >= then.attrs.keys()
        for name, variable in then.variables.items():
            assert (now[name].dims, now[name].dtype) == (variable.dims, variable.dtype), name
            for key in variable.attrs.keys() & {"units", "frame", "role", "setting", "variation"}:
                assert now[name].attrs[key] == variable.attrs[key], name


@pytest.mark.parametrize("name", STORES)
def test_it_opens_whole_and_summarises(released, name):
    store, expected = released(name)
    groups = {"root": analysis.open(store)}
    if "history" in expected:
        groups["history"] = analysis.history(store).compute()
    for group, dataset in groups.items():
        for variable, values in as_recorded(dataset, expected[group]).items():
            np.testing.assert_array_equal(dataset[variable], values, variable)

    assert campaign.status(store).items() >= expected["status"].items()
    summary, then = analysis.summary(groups["root"]), expected["summary"]
    assert_has_keys(summary, then)
    for key in then.keys() & {"kind", "name", "cases", "finished", "outcomes"}:
        assert summary[key] == then[key]
    for result, statistics in then.get("statistics", {}).items():
        assert summary["statistics"][result]["max"] == pytest.approx(statistics["max"])
    missed = then.get("outcomes", {}).get("timeout", 0) > 0
    assert ("ran out of time" in analysis.format_summary(summary)) == missed


@pytest.mark.parametrize("name", STORES)
def test_it_reports_and_exports(released, name, tmp_path):
    store, expected = released(name)
    page = campaign.report(store, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Bokeh" in page
    assert expected["summary"]["name"].split("'")[-1] in page

    table = pd.read_csv(campaign.export(store, tmp_path / "cases.csv"))
    assert set(table.columns) >= set(expected["columns"])
    days = np.array(expected["root"]["time_of_flight_days"])
    np.testing.assert_allclose(table.time_of_flight_days, days)

    row = int(np.isfinite(days).argmax())
    case = expected["root"].get("case", [0])[row]
    oem = OrbitEphemerisMessage.open(campaign.export(store, tmp_path / "flight.oem", case=case))
    first, *_, last = oem.states
    assert (last.epoch - first.epoch).jd == pytest.approx(days[row], abs=1e-6)


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_it_resumes_and_extends_with_the_same_draws(released, name, client):
    store, expected = released(f"{LAST}/{name}")
    before, longer = analysis.open(store), expected["extended"]
    for rows in (before.sizes["case"], len(longer["case"])):
        samples = longer["sample"][rows - 1] + 1
        after = campaign.run(
            expected["example"], store, client, cases=samples, overrides=expected["overrides"]
        )
        assert_flown_alike(after, longer, slice(rows))
    finished = before.case[before.outcome > 0].values
    xr.testing.assert_equal(after[list(before)].sel(case=finished), before.sel(case=finished))


def test_it_extends_with_the_gateway_orbit_that_this_processor_finds(released, client):
    store, expected = released(f"{LAST}/operational")
    after = campaign.run(
        expected["example"], store, client, cases=6, overrides=expected["overrides"]
    )
    moved = after.initial_position_km.values - expected["extended"]["initial_position_km"]
    moved_s = np.linalg.norm(moved, axis=1) / np.linalg.norm(after.initial_velocity_km_s, axis=1)
    assert not moved_s[:4].any()
    assert moved_s.max() < 3600


@pytest.mark.parametrize("name", [*(f"{FIRST}/{name}" for name in CAMPAIGNS), BEGUN_EARLIER])
def test_one_that_the_first_release_began_is_refused_and_left_as_it_is(released, name):
    store, expected = released(name)

    def files():
        return {path: path.is_file() and path.read_bytes() for path in store.parent.rglob("*")}

    before, held = files(), expected["root"]["sample"][-1] + 1
    for cases in (held, held + 1):
        with pytest.raises(campaign.InputError, match=r"first release.*another --out"):
            campaign.run(expected["example"], store, cases=cases, overrides=expected["overrides"])
    assert files() == before


def test_run_is_not_offered_as_the_cure_for_a_store_that_it_would_refuse(released, refused):
    for release in (FIRST, LAST):
        store, _ = released(f"{release}/sweep")
        (store / "propellant_kg" / "c.0").unlink()
        assert ("perilune run" in refused("summary", store)) == (release == LAST)
        assert ("first release" in refused("run", "paper", "--out", store)) == (release == FIRST)


def test_run_mends_it(released):
    store, expected = released(f"{LAST}/sweep")
    before = analysis.open(store)
    (store / "propellant_kg" / "c.0").unlink()
    shutil.rmtree(store / "initial_position_km")
    samples = int(before.sample[-1]) + 1
    after = campaign.run(expected["example"], store, cases=samples, overrides=expected["overrides"])
    xr.testing.assert_allclose(after, before, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("release", [FIRST, LAST])
def test_it_is_verified(released, release):
    store, _ = released(f"{release}/sweep")  # Half of its cases run out of time.
    requirements = {"requirements": {"arrival": {"probability": 0.9}}}
    assert campaign.verify(store, requirements)["requirements"]["arrival"]["verdict"] == "not met"


@pytest.mark.parametrize("name", FLOWN)
def test_it_replays(released, name, tmp_path):
    store, expected = released(name)
    row = int(np.flatnonzero(expected["root"]["outcome"])[-1])
    again = campaign.replay(store, expected["root"]["case"][row], tmp_path / "again.zarr")
    assert_flown_alike(again, expected["root"], slice(row, row + 1))


@pytest.mark.parametrize("name", ["operational", "sobol", "optimum"])
def test_a_new_store_has_every_released_variable(released, name, client, tmp_path):
    store, expected = released(f"{LAST}/{name}")
    job, more = (campaign.optimize, {}) if name == "optimum" else (campaign.run, {"cases": 4})
    new = job(expected["example"], tmp_path / "new", client, overrides=expected["overrides"] | more)
    assert_same_layout(tmp_path / "new", store)
    if name == "operational":
        assert_flown_alike(new, expected["root"])
    if name == "optimum":
        days = expected["root"]["time_of_flight_days"]
        assert new.time_of_flight_days.values == pytest.approx(days, abs=1e-4)


UPGRADE = 'base = "paper-defaults"'


@pytest.mark.parametrize("name", ["three-numbers", "mass-only"])
def test_a_file_that_relied_on_the_papers_defaults_goes_on_after_the_step_that_it_is_given(
    released, name, refused, tmp_path
):
    store, expected = released(f"{LAST}/{name}")
    file = store.with_name("campaign.toml")
    replayed = campaign.replay(store, 1, tmp_path / "again.zarr")
    assert replayed.attrs["replay"] != "different"
    assert_flown_alike(replayed, expected["extended"], slice(1, 2))
    assert UPGRADE in refused("run", file, "--out", store, "--cases", 4)
    file.write_text(f"{UPGRADE}\n{file.read_text()}")
    assert_flown_alike(campaign.run(file, store, cases=4), expected["extended"])


def test_the_upgrade_step_is_given_only_where_it_helps(released, refused):
    store, _ = released(f"{LAST}/three-numbers")
    file, reseeded = store.with_name("campaign.toml"), "seed was 2025 and is now 1"
    both = refused("run", file, "--out", store, "--set=seed=1")
    assert UPGRADE in both
    assert f"what else differs: {reseeded}." in both

    campaign.run(file, new := store.with_name("new.zarr"))
    for change in ("seed=1", "guidance.law=lyapunov"):
        assert "base" not in refused("run", file, "--out", new, "--set", change)
    file.write_text(f"{UPGRADE}\n{file.read_text()}")
    assert refused("run", file, "--out", store, "--set=seed=1").endswith(
        f"other settings: {reseeded}. Restore them, or choose another --out."
    )
