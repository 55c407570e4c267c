import json
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest
import xarray as xr

import analysis
import campaign
from campaign.flying.preflight import prepare
from campaign.settings import stored_settings
from campaign.store.disk import claim


@pytest.fixture
def copy(flown, tmp_path):
    return shutil.copytree(flown, tmp_path / "quick.zarr")


def test_one_worker_gives_the_same_store_as_two_from_a_folder_of_the_users_modules(
    quick_file, flown, tmp_path, contents
):
    for name in ("models", "analysis", "cluster"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user module ran')")
    command = [sys.executable, "-m", "campaign", "run", quick_file.name, "--workers", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout == analysis.format_summary(analysis.summary(flown)) + "\n"
    assert "Flying 40/40" in done.stderr
    assert done.stderr.endswith("Stored in quick.zarr\n")
    assert "Traceback" not in done.stderr
    assert contents(tmp_path / "quick.zarr") == contents(flown)


def test_workers_start_though_the_temporary_folder_is_too_deep_for_a_socket(
    quick_file, flown, launch, tmp_path, contents
):
    (deep := tmp_path / ("deep" * 30)).mkdir()
    process = launch("campaign", "run", quick_file, "--workers", 1, TMPDIR=str(deep))
    assert process.wait(300) == 0, process.errors()
    assert contents(tmp_path / "quick.zarr") == contents(flown)


def test_a_refusal_stands_alone_though_workers_were_asked_for(launch):
    process = launch("campaign", "run", "paper", "--workers", 2, PERILUNE_LANES="3")
    assert process.wait(60) == 2
    assert len(process.errors().splitlines()) == 1


def test_a_script_needs_no_main_guard_and_keeps_its_own_default_scheduler(
    quick_file, flown, tmp_path, contents
):
    (tmp_path / "study.py").write_text(
        "import campaign, dask\n"
        "campaign.run('quick.toml', 'x.zarr', workers=1, progress=False)\n"
        "print(dask.config.get('scheduler', None))\n"
    )
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (done.stdout, done.stderr) == ("None\n", "")
    assert contents(tmp_path / "x.zarr") == contents(flown)


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_the_batch_size_changes_no_byte(size, quick, flown, client, tmp_path, contents):
    campaign.run(quick, tmp_path / "x.zarr", client, overrides={"cluster.batch_size": size})
    assert contents(tmp_path / "x.zarr") == contents(flown)


def test_whole_transfers_are_identical_in_any_batch_and_in_replay(client, tmp_path):
    first, second = (
        campaign.run("paper", tmp_path / f"{size}.zarr", client, cases=20, overrides=changes)
        for size, changes in enumerate(
            [{"history.cases": 0, "cluster.batch_size": 20}, {"cluster.batch_size": 11}]
        )
    )
    assert (first.outcome == 1).all()
    xr.testing.assert_equal(first, second)
    replayed = campaign.replay(tmp_path / "0.zarr", 18, tmp_path / "replay.zarr")
    xr.testing.assert_equal(replayed, first.sel(case=[18]))
    xr.testing.assert_equal(analysis.history(replayed), analysis.history(second).sel(case=[18]))


def test_replay_is_exact_with_the_real_moon_noise_named_outages_and_swept_epochs(client, tmp_path):
    settings = {
        "cases": 4,
        "sampling": "sobol",
        "max_days": {"choice": [0.25, 0.5]},
        "departure": {"epoch": {"sweep": ["2025-05-25", "2025 MAY 27 01:00 TDB"]}},
        "environment": {"gravity_degree": 4, "eclipses": True},
        "outages": {"early": {"start_days": {"uniform": [0.1, 0.2]}, "duration_days": 0.02}},
        "navigation": {"position_sigma_km": {"normal": [1, 0.1]}},
        "wheels": {"axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, -1, 1]]},
    }
    dataset = campaign.run(settings, tmp_path / "x.zarr", client)
    replayed = campaign.replay(tmp_path / "x.zarr", 5, tmp_path / "y.zarr")
    assert len(set(dataset.outages_early_start_days.values)) == 4
    xr.testing.assert_equal(replayed, dataset.sel(case=[5]))
    history = analysis.history(replayed)
    assert history.sizes["wheel"] == 5
    original = analysis.history(dataset).sel(case=[5], time_days=history.time_days)
    xr.testing.assert_equal(history, original)


def test_replay_at_another_step_changes_no_result(flown, perilune, tmp_path):
    assert perilune("replay", flown, 33, "--out", "a.zarr", "--step-s", 20).exit_code == 0
    xr.testing.assert_equal(analysis.open("a.zarr"), analysis.open(flown).sel(case=[33]))
    np.testing.assert_allclose(np.diff(analysis.history("a.zarr").time_days) * 86400, 20)
    again = campaign.replay("a.zarr", 33, "b.zarr")
    xr.testing.assert_equal(again, analysis.open("a.zarr"))


def test_a_bad_replay_is_refused(flown, refused, tmp_path):
    assert "Give a case from 0 to 39" in refused("replay", flown, 40, "--out", "a.zarr")
    assert "--step-s" in refused("replay", flown, 0, "--out", "a.zarr", "--step-s", 0)
    assert "limit" in refused("replay", flown, 0, "--out", "a.zarr", "--step-s", 0.001)
    assert "already exists" in refused("replay", flown, 0, "--out", flown)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("group", [None, "history"])
def test_plain_xarray_opens_the_store_and_every_variable_explains_itself(group, flown):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        dataset = xr.open_zarr(flown, group=group).load()
    assert dataset.sizes["case"] == (20 if group else 40)
    for name, variable in dataset.variables.items():
        assert variable.attrs["long_name"], name
        assert variable.attrs.get("units") or variable.encoding["units"], name
        if variable.ndim > 1 and "xyz" in variable.dims:
            assert variable.attrs["frame"], name


def test_the_manuals_call_opens_every_group_though_few_cases_keep_a_history(flown):
    groups = xr.open_groups(flown, engine="zarr")
    assert {path: each.sizes["case"] for path, each in groups.items()} == {"/": 40, "/history": 20}


def test_a_name_with_two_colons_is_a_path_and_no_chain_of_urls(perilune, tmp_path):
    assert perilune("run", "paper-nominal", "--set=max_days=1", "--out=a::b.zarr").exit_code == 0
    for store in ("a::b.zarr", (tmp_path / "a::b.zarr").as_uri()):
        assert json.loads(perilune("summary", store, "--json").stdout)["finished"] == 1


def test_the_store_holds_the_sampled_inputs_and_its_settings(quick, flown):
    dataset, cases = xr.open_zarr(flown), prepare(quick)[0].cases()
    assert stored_settings(json.loads(dataset.attrs["settings"])) == quick
    assert dataset.outcome.dtype == np.int8
    assert dataset.outcome.flag_meanings.split()[:2] == ["pending", "arrived"]
    np.testing.assert_array_equal(dataset.departure_epoch, cases.epoch)
    np.testing.assert_array_equal(dataset.outage_start_days, cases.varied["outage.start_days"])
    start = xr.open_zarr(flown, group="history").position_km.isel(time_days=0)
    np.testing.assert_allclose(start, dataset.initial_position_km[:20], rtol=0, atol=1e-6)


def test_a_complete_store_is_left_untouched(copy, quick_file, perilune, monkeypatch):
    monkeypatch.setattr("campaign.jobs.run.open_executor", None)
    before = {path: path.stat().st_mtime_ns for path in copy.rglob("*")}
    result = perilune("run", quick_file, "--set", "cluster.batch_size=3")
    assert result.exit_code == 0
    assert "nothing to fly" in result.stderr
    assert {path: path.stat().st_mtime_ns for path in copy.rglob("*")} == before


@pytest.mark.parametrize(
    "changes", [{}, {"sampling": "sobol", "spacecraft.thrust_n": {"sweep": [7, 8]}}]
)
def test_an_extended_store_is_that_of_one_run(changes, quick, client, tmp_path, contents, capsys):
    campaign.run(quick, tmp_path / "whole.zarr", client, cases=30, overrides=changes)
    for cases in (7, 30):
        campaign.run(quick, tmp_path / "grown.zarr", client, cases=cases, overrides=changes)
    assert "Flying the rest" in capsys.readouterr().err
    assert contents(tmp_path / "grown.zarr") == contents(tmp_path / "whole.zarr")


def test_a_latin_hypercube_is_not_extended(quick, client, tmp_path):
    options = {"overrides": {"sampling": "latin-hypercube"}}
    campaign.run(quick, tmp_path / "x.zarr", client, cases=4, **options)
    with pytest.raises(campaign.InputError, match="Latin hypercube cannot be extended"):
        campaign.run(quick, tmp_path / "x.zarr", client, cases=8, **options)


def test_another_campaign_is_refused_with_the_difference_named(
    copy, quick_file, refused, contents, monkeypatch
):
    before, run = contents(copy), ["run", quick_file]
    line = refused(*run, "--set", "spacecraft.thrust_n=7")
    assert "spacecraft.thrust_n was 7.3545 and is now 7.0" in line
    assert "seed was 2025 and is now 1" in refused(*run, "--set", "seed=1", "--cases", 80)
    assert "already holds 40" in refused(*run, "--cases", 10)
    with claim(copy):
        assert "is being written by another process" in refused(*run)
    monkeypatch.setattr("campaign.store.provenance.MODEL_VERSION", 999)
    assert "this Perilune has 999" in refused(*run)
    assert "this Perilune has 999" in refused("replay", copy, 0, "--out", "a.zarr")
    assert contents(copy) == before


def test_an_input_file_may_move_but_not_change(quick, client, tmp_path):
    table, out = tmp_path / "cases.csv", tmp_path / "x.zarr"
    table.write_text("spacecraft.thrust_n\n7\n8\n")
    campaign.run(quick, out, client, cases=1, overrides={"case_table": table})
    table = table.rename(tmp_path / "moved.csv")
    dataset = campaign.run(quick, out, client, cases=2, overrides={"case_table": table})
    assert dataset.spacecraft_thrust_n.values.tolist() == [7, 8]
    table.write_text("spacecraft.thrust_n\n7\n9\n")
    with pytest.raises(campaign.InputError, match="case_table: the file's content has changed"):
        campaign.run(quick, out, client, cases=2, overrides={"case_table": table})
    table.unlink()
    xr.testing.assert_equal(campaign.replay(out, 1, tmp_path / "y.zarr"), dataset.sel(case=[1]))


def test_init_check_status_and_summary_agree(perilune, flown, quick_file):
    assert perilune("init", "--example", "wheel-sizing").exit_code == 0
    assert "1,000 (100 at each of 10 points" in perilune("check", "campaign.toml").stdout
    preview = json.loads(perilune("check", quick_file, "--json").stdout)
    dataset, history = xr.open_zarr(flown), xr.open_zarr(flown, group="history")
    drawn = dataset.outage_start_days.values[:10].tolist()
    assert preview["first_cases"]["outage.start_days"] == drawn
    assert preview["store_bytes"] == pytest.approx(dataset.nbytes + history.nbytes, rel=0.01)
    assert "40 of 40 cases finished: 40 timeout" in perilune("status", flown).stdout
    assert json.loads(perilune("summary", flown, "--json").stdout)["outcomes"]["timeout"] == 40


def test_help_loads_no_heavy_library():
    code = (
        "import atexit, sys; from campaign.cli import main; "
        "atexit.register(lambda: print(*sys.modules)); main()"
    )
    output = subprocess.check_output([sys.executable, "-c", code, "--help"], text=True)
    assert "replay" in output
    loaded = {name.partition(".")[0] for name in output.splitlines()[-1].split()}
    assert not loaded & {"numba", "dask", "distributed", "bokeh", "hvplot", "matplotlib", "xarray"}


def test_a_script_beside_its_own_models_is_told_why_it_cannot_work(tmp_path):
    (tmp_path / "models.py").touch()
    command = [sys.executable, "-c", "import campaign; campaign.run"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "models.py hides Perilune's package" in done.stderr


def test_the_wheel_sizing_example_shows_where_arrival_fails(client, tmp_path):
    dataset = campaign.run("wheel-sizing", tmp_path / "x.zarr", client, cases=16)
    arrived = (dataset.outcome == 1).groupby(dataset.wheels_spin_inertia_kg_m2).mean()
    assert arrived.sel(wheels_spin_inertia_kg_m2=0.3) < 0.5
    assert (arrived.sel(wheels_spin_inertia_kg_m2=slice(0.6, 1.0)) == 1).all()
