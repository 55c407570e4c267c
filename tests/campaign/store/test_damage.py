"""A store that has lost a file gives the whole answer or says so, and `run` mends it."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import analysis
import campaign
from analysis.store.integrity import Checked, Damage
from analysis.store.reader import loaded

RELEASED = Path(__file__).parents[2] / "released" / "stores" / "8e82900"
HARMS = {
    "deleted": Path.unlink,
    "halved": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "emptied": lambda path: path.write_bytes(b""),
}


@pytest.fixture(scope="module")
def small(quick, tmp_path_factory):
    """A store, and the call that makes or mends it."""
    changes = {"cases": 3, "history.cases": 2, "model": "point-mass"}
    out = tmp_path_factory.mktemp("small") / "small.zarr"
    campaign.run(quick, out, overrides=changes, progress=False)
    return out, lambda at: campaign.run(quick, at, overrides=changes, progress=False)


def unpacked(name, folder):
    with zipfile.ZipFile(RELEASED / f"{name}.zip") as archive:
        archive.extractall(folder)
    return folder / "store.zarr"


def files(store):
    return sorted(path for path in store.rglob("*") if path.is_file())


def is_noticed(store, path):
    """By reading the one array, as every reader does."""
    array = path.parent.relative_to(store).as_posix()
    try:
        checked = Checked(store, "history" * array.startswith("history"))
        checked.array(array)[...]
    except (Damage, ValueError):
        return True
    return False


@pytest.mark.parametrize("released", [False, True])
def test_the_loss_or_truncation_of_each_file_in_turn_is_noticed(released, small, tmp_path):
    store = unpacked("sweep", tmp_path) if released else shutil.copytree(small[0], tmp_path / "x")
    unnoticed = set()
    for path in files(store):
        content = path.read_bytes()
        for harm in ("deleted", "halved"):
            HARMS[harm](path)
            if not is_noticed(store, path):
                unnoticed.add((path.parent.name, harm))
            path.write_bytes(content)
    # The first release wrote no chunk for a result that no case has, as may be so of this one.
    assert unnoticed <= ({("settling_time_s", "deleted")} if released else set())
    assert len(files(store)) > 40


def test_a_lost_chunk_is_noticed_by_zarrs_synchronous_reads_too(small, tmp_path):
    store = shutil.copytree(small[0], tmp_path / "x.zarr")
    (store / "propellant_kg" / "c.0").unlink()
    with pytest.raises(Damage, match="is lost"):
        Checked(store).get_sync("propellant_kg/c.0")


@pytest.mark.filterwarnings("ignore:Object at history")
@pytest.mark.parametrize(
    ("name", "harm"),
    [
        ("time_of_flight_days/c.0", "deleted"),
        ("final_position_km/zarr.json", "deleted"),
        ("outcome/c.0", "deleted"),
        ("outcome/zarr.json", "halved"),
        ("departure_epoch/c.0", "halved"),
        ("xyz/c.0", "emptied"),
        ("history/zarr.json", "deleted"),
        ("history/mass_ratio/c.0.0", "deleted"),
    ],
)
def test_every_reader_says_so_and_run_puts_it_back(name, harm, small, tmp_path, contents):
    whole, run = small
    store = shutil.copytree(whole, tmp_path / "x.zarr")
    HARMS[harm](store / name)
    readers = [lambda at: loaded(analysis.history(at))]
    if name.startswith("history"):
        xr.testing.assert_identical(analysis.open(store), analysis.open(whole))
    else:
        readers += [
            analysis.summary,
            campaign.status,
            lambda at: campaign.replay(at, 0, tmp_path / "y"),
        ]
    for read in readers:
        with pytest.raises(campaign.InputError, match="is damaged"):
            read(store)
    run(store)
    assert contents(store) == contents(whole)


@pytest.mark.parametrize("pattern", ["c.*", "*/zarr.json"])
def test_run_puts_back_every_chunk_or_all_the_arrays_metadata(pattern, small, tmp_path, contents):
    whole, run = small
    store = shutil.copytree(whole, tmp_path / "x.zarr")
    for path in list(store.rglob(pattern)):
        path.unlink()
    run(store)
    assert contents(store) == contents(whole)


def test_a_flipped_bit_an_older_chunk_and_lost_settings_are_noticed(small, tmp_path, contents):
    whole, run = small
    store = shutil.copytree(whole, tmp_path / "x.zarr")
    zarr.open_array(store / "propellant_kg", mode="r+")[1] = np.nan
    with pytest.raises(campaign.InputError, match="1 finished cases have no propellant_kg"):
        analysis.open(store)
    content = bytearray((chunk := store / "delta_v_km_s" / "c.0").read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(campaign.InputError, match="checksum"):
        analysis.open(store)
    run(store)
    assert contents(store) == contents(whole)
    (store / "zarr.json").unlink()
    for read in (run, analysis.open, campaign.status):
        with pytest.raises(campaign.InputError, match="is damaged"):
            read(store)


def test_an_older_chunk_of_a_result_that_few_designs_have_is_noticed(quick, tmp_path):
    changes = {"cases": 2, "model": "point-mass", "safe_modes.model": "imken"}
    campaign.run(quick, store := tmp_path / "x.zarr", overrides=changes, progress=False)
    zarr.open_array(store / "safe_mode_days", mode="r+")[1] = np.nan
    with pytest.raises(campaign.InputError, match="1 finished cases have no safe_mode_days"):
        analysis.open(store)


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*not have a Zarr V3 spec")
def test_a_saved_subset_is_whole_until_it_loses_a_chunk(small, tmp_path):
    analysis.open(small[0]).sel(case=[0]).to_zarr(store := tmp_path / "x.zarr")
    assert campaign.status(store)["finished"] == analysis.open(store).sizes["case"] == 1
    (store / "final_eccentricity" / "c" / "0").unlink()
    with pytest.raises(campaign.InputError, match="is damaged"):
        analysis.open(store)
