"""A store's histories are the same files, however the cases were batched or added."""

from unittest import mock

import pytest

import campaign
from analysis.store import schema
from campaign.store.cases import CaseStore


@pytest.mark.parametrize("points", [65_536, 400], ids=["whole times", "times in chunks"])
def test_batches_that_split_a_chunk_give_the_same_files(
    points, quick, tmp_path, contents, monkeypatch
):
    monkeypatch.setattr(schema, "_HISTORY_CHUNK_POINTS", points)
    for size in (16, 3):
        campaign.run(quick, tmp_path / f"{size}.zarr", overrides={"cluster.batch_size": size})
    assert contents(tmp_path / "16.zarr") == contents(tmp_path / "3.zarr")
    assert (tmp_path / "16.zarr/history/quaternion/c.2.2.0").exists() == (points == 400)


def test_batches_that_fill_their_chunks_write_each_once(quick, tmp_path):
    write = CaseStore.write_histories
    with mock.patch.object(CaseStore, "write_histories", autospec=True, side_effect=write) as spy:
        campaign.run(quick, tmp_path / "x.zarr", overrides={"cluster.batch_size": 16})
    written = sorted(call.args[1].tolist() for call in spy.call_args_list)
    assert written == [[*range(8)], [*range(8, 16)], [*range(16, 20)]]


@pytest.mark.parametrize("first", [5, 8])
def test_an_extension_keeps_the_histories_that_share_a_chunk(
    first, quick, flown, tmp_path, contents
):
    campaign.run(quick, out := tmp_path / "x.zarr", cases=first)
    campaign.run(quick, out)
    assert contents(out) == contents(flown)
