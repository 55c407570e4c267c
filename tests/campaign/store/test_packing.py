"""Histories that workers compress are the files that Zarr itself would write."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import campaign
from campaign.flying.batch import Group
from campaign.flying.preflight import prepare
from campaign.store import layout as layouts
from campaign.store.cases import CaseStore
from campaign.store.disk import claim
from campaign.store.packing import ChunkShape


@pytest.fixture
def writes(monkeypatch):
    """Counts the batches that came packed, and the chunks that Zarr wrote."""
    spies = mock.Mock()
    for name in ("write_packed", "write_histories"):
        spy = mock.create_autospec(write := getattr(CaseStore, name), side_effect=write)
        monkeypatch.setattr(CaseStore, name, spy)
        setattr(spies, name, spy)
    return lambda: (spies.write_packed.call_count, spies.write_histories.call_count)


@pytest.mark.parametrize("points", [65_536, 400], ids=["whole times", "times in chunks"])
def test_packed_files_are_zarrs_own(points, quick, tmp_path, contents, writes, monkeypatch):
    monkeypatch.setattr(layouts, "_HISTORY_CHUNK_POINTS", points)
    campaign.run(quick, tmp_path / "packed.zarr", overrides={"cluster.batch_size": 16})
    assert writes() == (2, 0)
    campaign.run(quick, tmp_path / "plain.zarr", overrides={"cluster.batch_size": 3})
    assert writes()[0] == 2
    assert contents(tmp_path / "packed.zarr") == contents(tmp_path / "plain.zarr")
    assert (tmp_path / "packed.zarr/history/quaternion/c.2.2.0").exists() == (points == 400)


@pytest.mark.parametrize("first", [5, 8])
def test_an_extension_keeps_the_histories_that_share_a_chunk(
    first, quick, flown, tmp_path, contents
):
    campaign.run(quick, out := tmp_path / "x.zarr", cases=first)
    campaign.run(quick, out)
    assert contents(out) == contents(flown)


def test_a_store_keeps_the_chunks_that_it_began_with(quick, tmp_path, contents, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(layouts, "_HISTORY_CHUNK_CASES", 16)
        campaign.run(quick, whole := tmp_path / "whole.zarr")
        campaign.run(quick, out := tmp_path / "x.zarr", cases=8)
    campaign.run(quick, out)
    assert contents(out) == contents(whole)


def test_only_rows_that_fill_their_chunks_are_packed(quick, tmp_path):
    plan, layout = prepare(quick)
    with claim(tmp_path / "x.zarr") as claimed, claimed.create() as draft:
        store = CaseStore.create(draft, layout)
        store.extend(plan.total, plan.blocks())
    for rows in (np.r_[0:20], np.r_[8:16], np.r_[0:8, 16:20]):
        assert store.packing(rows) == (8, len(layout.history_times_s))
    for rows in (np.r_[0:0], np.r_[0:7], np.r_[4:12], np.r_[0:19], np.r_[0:4, 12:16]):
        assert store.packing(rows) is None


def test_only_parts_that_fill_their_chunks_are_packed(quick):
    plan, layout = prepare(quick)
    whole = Group(plan.settings, layout.design, plan.cases(), layout.history_times_s, 20)
    whole = replace(whole, packing=ChunkShape(8, 10))
    assert all(whole.part(*each).packing for each in [(0, 8), (8, 21), (16, 20), (0, 40)])
    assert not any(whole.part(*each).packing for each in [(0, 4), (4, 16), (16, 18), (24, 32)])
    assert not whole.part(16, 24).part(0, 2).packing
