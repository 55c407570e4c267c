"""Batches, and flights into memory."""

import signal
import subprocess
from contextlib import nullcontext
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import analysis
import campaign
from analysis.store.schema import NOISE_SEED
from campaign.flying import executor
from campaign.flying.batch import Group
from campaign.flying.batch_sizes import BATCH_S, BatchSizer, parts
from campaign.flying.executor import Executor
from campaign.flying.preflight import prepare
from campaign.flying.recording import Recorder, fly_pending
from campaign.sampling.cases import Draws
from campaign.settings import load_settings
from campaign.settings.sections.cluster import Cluster
from campaign.store.cases import CaseStore
from campaign.store.disk import claim
from campaign.store.provenance import root_attributes
from models.compiler import LANES


@pytest.fixture(scope="module")
def many():
    plan, layout = prepare("paper", cases=6400)
    return Group(plan.settings, layout.design, plan.cases())


def planned(group, case_s):
    sizer, found = BatchSizer(), []
    for part in parts([(0, group)], len(group), sizer, threads=lambda: 2):
        sizer.note(len(part.group), case_s * len(part.group))
        found.append(part.group)
    return found


def test_batches_cover_every_case_in_full_lanes_and_shrink_toward_the_end(many):
    batches = planned(many, case_s=0.01)
    np.testing.assert_array_equal(np.concatenate([b.cases.case for b in batches]), np.arange(6400))
    sizes = [len(batch) for batch in batches]
    assert all(size % LANES == 0 for size in sizes)
    assert max(sizes) >= 8 * LANES == 8 * sizes[-1]


@pytest.mark.parametrize("case_s", [0.005, 0.05, 0.2, 1.0])
def test_a_batch_lasts_a_few_seconds_or_one_round_of_the_lanes(many, case_s):
    longest_s = case_s * max(map(len, planned(many, case_s)))
    assert BATCH_S / 2 < longest_s <= max(BATCH_S, case_s * LANES)


@pytest.mark.parametrize("on_workers", [False, True])
def test_flights_into_memory_are_those_of_the_store(on_workers, quick, flown, client):
    plan, layout = prepare(quick)
    whole = Group(plan.settings, layout.design, plan.cases(), layout.history_times_s, 20)
    groups, counted = (whole.part(30, 33), whole, whole.part(0, 0)), []
    few, all_, none = Executor(client if on_workers else None).fly(*groups, advance=counted.append)
    assert (sum(counted), len(none.outcome)) == (43, 0)
    dataset = analysis.open(flown)
    np.testing.assert_array_equal(all_.results["final_position_km"], dataset.final_position_km)
    np.testing.assert_array_equal(few.results["propellant_kg"], dataset.propellant_kg[30:33])
    np.testing.assert_array_equal(all_.history["quaternion"], analysis.history(flown).quaternion)


@pytest.mark.parametrize(("law", "has_workers"), [("lyapunov", False), ("custom", True)])
def test_only_a_users_law_needs_workers_for_short_work(law, has_workers, monkeypatch):
    started, settings = [], load_settings({"guidance": {"law": law, "custom": {"file": __file__}}})
    monkeypatch.setattr(executor, "connect", lambda *_, **__: started.append(1) or nullcontext())
    with executor.open_executor(Cluster(), settings=settings):
        assert bool(started) == has_workers


def test_a_refused_run_ends_the_process_that_was_compiling_for_it(monkeypatch, tmp_path):
    started, start = [], subprocess.Popen
    monkeypatch.setenv("PERILUNE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("models.flight.kernel.fly_all.is_compiled", lambda: False)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    with pytest.raises(campaign.InputError):
        campaign.run("paper", tmp_path / "x.zarr", overrides={"no_such_key": 1})
    assert [helper.returncode for helper in started] == [-signal.SIGKILL]


def test_a_chunk_of_histories_is_written_once_in_whatever_order_its_cases_come(quick, tmp_path):
    plan, layout = prepare(quick, {"history.cases": 38})
    whole = Group(plan.settings, layout.design, plan.cases(), layout.history_times_s, 38)
    bounds = [(22, 40), (0, 5), (20, 22), (5, 20)]
    *pieces, expected = Executor().fly(*(whole.part(*each) for each in bounds), whole)
    with claim(out := tmp_path / "x.zarr") as claimed, claimed.create() as draft:
        store = CaseStore.create(draft, layout)
        store.extend(40, plan.blocks())
        store.publish(root_attributes("campaign", plan.settings))
        store.write_histories = written = mock.Mock(wraps=store.write_histories)
        recorder = Recorder(store)
        for each, flights in zip(bounds, pieces, strict=True):
            recorder.add(np.arange(*each), flights)
        recorder.flush()
    assert sorted(len(call.args[0]) for call in written.call_args_list) == [6, 8, 8, 8, 8]
    np.testing.assert_array_equal(analysis.history(out).quaternion, expected.history["quaternion"])


def test_a_study_chooses_its_rows_and_noise_and_its_store_replays(quick, tmp_path):
    plan, layout = prepare(quick, {"navigation.position_sigma_km": 50, "history.cases": 0})
    rows = np.full((3, len(plan.dimensions)), 0.5)
    rows[:, plan.dimensions.index("outage.start_days")] = [0, 1, 1]
    cases = plan.make(Draws(np.arange(3), rows, np.array([7, 7, 2**32 - 1], np.uint32)))
    assert cases.varied["outage.start_days"] == pytest.approx([0.05, 0.1, 0.1])
    with claim(out := tmp_path / "study.zarr") as claimed, claimed.create() as draft:
        store = CaseStore.create(draft, replace(layout, extra=NOISE_SEED))
        store.extend(3, [cases])
        store.publish(root_attributes("campaign", plan.settings))
        fly_pending(store, out, Executor())
    ends = analysis.open(out).final_position_km
    assert (ends[1] != ends[2]).all()
    replayed = campaign.replay(out, 2, tmp_path / "replay.zarr")
    np.testing.assert_array_equal(replayed.final_position_km[0], ends[2])
