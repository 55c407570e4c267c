"""A store may be anyone's: it runs no code unasked, and the limits on input hold for it."""

import gzip
import json
import os
import pickle
import shutil
from pathlib import Path

import pytest
import zarr

import analysis
import campaign

SMALL = {"cases": 3, "history.cases": 1, "model": "point-mass"}
FLYING = [
    ("replay", "x.zarr", 2, "--out", "y.zarr"),
    ("export", "x.zarr", "--case", 2, "--out", "y.oem"),
    ("explain", "x.zarr"),
]


@pytest.fixture
def store(quick, made_once, tmp_path):
    made = made_once("foreign.zarr", lambda out: campaign.run(quick, out, overrides=SMALL))
    return shutil.copytree(made, tmp_path / "x.zarr")


def edit(path, change):
    metadata = json.loads(path.read_text())
    change(metadata)
    path.write_text(json.dumps(metadata))


def with_settings(store, changes):
    def change(root):
        settings = json.loads(root["attributes"]["settings"])
        for key, value in changes.items():
            table, _, name = key.rpartition(".")
            (settings[table] if table else settings)[name] = value
        root["attributes"]["settings"] = json.dumps(settings)

    edit(store / "zarr.json", change)


def test_a_law_that_a_store_names_runs_only_when_trusted(
    quick, client, tmp_path, perilune, refused
):
    mark, law = tmp_path / "ran", tmp_path / "law.py"
    law.write_text(
        f"open({str(mark)!r}, 'w').close()\ndef steer(s, gains):\n    return 0.0, -1.0, 0.0\n"
    )
    guidance = {"guidance": {"law": "custom", "custom": {"file": law}}}
    dataset = campaign.run(quick, "x.zarr", client, overrides=SMALL | guidance)
    mark.unlink()
    for words in FLYING:
        line = refused(*words)
        assert str(law) in line
        assert "--trust-code" in line
    for fly in (
        lambda: campaign.replay(dataset, 0, "y.zarr"),
        lambda: campaign.export(dataset, "y.csv", case=0, step_s=60),
        lambda: campaign.explain(dataset.sel(case=[1]), client=client),
    ):
        with pytest.raises(campaign.InputError, match="trust_code=True"):
            fly()
    # These only read.
    assert perilune("export", "x.zarr", "--case", 0, "--out", "stored.csv").exit_code == 0
    assert perilune("summary", "x.zarr").exit_code == 0
    assert not mark.exists()
    assert perilune(*FLYING[1], "--trust-code").exit_code == 0
    assert mark.exists()


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="needs Linux's special files")
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"environment.gravity_file": "/dev/zero"}, "gravity_file: /dev/zero is not a file"),
        ({"environment.orientation_kernels": ["pipe"]}, "pipe is not a file"),
        ({"environment.gravity_file": "/proc/self/status"}, "is empty"),
        ({"environment.gravity_file": "huge"}, "the limit is 4,000 MB"),
        ({"guidance.period_s": 1e-9}, "limit of 1,000,000,000 steps"),
        ({"cases": 2e9}, "cases"),
    ],
)
def test_the_limits_on_a_campaign_file_hold_for_a_stores_settings(changes, cause, store, refused):
    os.mkfifo("pipe")
    with Path("huge").open("wb") as sparse:
        sparse.truncate(5 * 10**9)
    with_settings(store, changes)
    for words in FLYING:
        assert cause in refused(*words)


def test_a_file_of_which_the_store_has_no_fingerprint_is_not_flown_with(store, refused):
    Path("field.txt").write_text("any field")
    with_settings(store, {"environment.gravity_file": "field.txt"})
    assert "keeps no fingerprint" in refused(*FLYING[0])


def test_a_stored_input_is_held_to_its_settings_range(store, refused):
    zarr.open_array(store / "outage_duration_days", mode="r+")[2] = -1
    for words in FLYING:
        assert "outage.duration_days must be" in refused(*words)


def array(name="outcome", **changes):
    return lambda store: edit(store / name / "zarr.json", lambda each: each.update(changes))


def chunks(*shape):
    return {"name": "regular", "configuration": {"chunk_shape": shape}}


def pickled(store):
    """Zarr's format 2 has a codec that unpickles."""

    class Touch:
        def __reduce__(self):
            return Path.touch, (store.with_name("ran"),)

    array(
        zarr_format=2,
        chunks=[3],
        dtype="|O",
        order="C",
        compressor=None,
        filters=[{"id": "pickle"}],
    )(store)
    (store / "outcome" / "0").write_bytes(pickle.dumps(Touch()))


def piped(store):
    (store / "outcome" / "zarr.json").unlink()
    os.mkfifo(store / "outcome" / "zarr.json")


def listing_outside(store):
    def change(root):
        listed = root["consolidated_metadata"]["metadata"]
        listed["../ran"] = listed["outcome"]

    edit(store / "zarr.json", change)


def attribute(name, text):
    return lambda store: edit(store / "zarr.json", lambda it: it["attributes"].update({name: text}))


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (array(shape=[2 * 10**9]), "2,000,000,000 long in case, and the limit is 10,000,000"),
        (array("final_position_km", shape=[3, 10**9]), "bytes to read at once"),
        (array("history/time_days", shape=[10**9]), "long in time_days"),
        (array(chunk_grid=chunks(10**12)), "bytes in a chunk"),
        (array(shape=[10**7], chunk_grid=chunks(1)), "10,000,000 chunks"),
        (array(chunk_grid=chunks(0)), "not metadata that Perilune"),
        (array(codecs=[{"name": "numcodecs.pickle"}]), "encoded by numcodecs.pickle"),
        (pickled, "not in Zarr's format 3"),
        (piped, "outcome/zarr.json is not a regular file"),
        (listing_outside, "../ran, which is not inside it"),
        (attribute("settings", "[]"), "attribute settings"),
        (attribute("warnings", "[" * 10**5), "not metadata that Perilune"),
    ],
)
def test_what_a_store_declares_is_refused_before_it_is_read(harm, cause, store, quick, refused):
    harm(store)
    assert cause in refused("export", "x.zarr", "--case", 0, "--out", "y.csv")
    with pytest.raises(campaign.InputError, match=cause):
        campaign.run(quick, store, overrides=SMALL)
    if "time_days" not in cause:
        assert cause in refused("status", "x.zarr")
        assert cause in refused(*FLYING[0])
    assert not Path("ran").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/zero")
def test_a_chunk_without_end_is_refused(store):
    (chunk := store / "propellant_kg" / "c.0").unlink()
    chunk.symlink_to("/dev/zero")
    with pytest.raises(campaign.InputError, match="is not a regular file"):
        analysis.open(store)
    chunk.unlink()
    chunk.write_bytes(gzip.compress(bytes(10**6)) * 600)
    with pytest.raises(campaign.InputError, match="unpacks to over 500 MB"):
        analysis.open(store)
