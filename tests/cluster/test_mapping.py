import gc
import os
import time
import tracemalloc

import dask
import pytest
from distributed import Client, LocalCluster

from cluster.errors import ClusterError
from cluster.mapping import map_ordered, map_unordered


def test_results_come_in_order_from_other_processes(client):
    def slow_square(number):
        time.sleep(0.05 * (number % 3))
        return number**2, os.getpid()

    squares, processes = zip(*map_ordered(client, slow_square, range(12)), strict=True)
    assert squares == tuple(number**2 for number in range(12))
    assert os.getpid() not in processes


def test_items_are_taken_only_as_they_are_needed(client):
    taken = []
    items = (taken.append(number) or number for number in range(10_000))
    results = map_unordered(client, abs, items)
    next(results)
    results.close()
    assert len(taken) <= 5


def test_the_client_and_its_scheduler_let_go_of_finished_items(client):
    # Dask would log a message of up to a megabyte, and drop a larger one of its own accord.
    size, count = 100_000, 100
    map_ordered(client, len, [bytes(size)] * 4)
    tracemalloc.start()
    try:
        assert map_ordered(client, len, [bytes(size)] * count) == [size] * count
        gc.collect()
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < size * count / 4


def test_the_client_still_works_after_work_is_dropped_in_mid_fetch(client):
    for _ in range(20):
        results = map_unordered(client, bytes, [10**6] * 8)
        next(results)
        results.close()
    assert map_ordered(client, abs, [-1, -2]) == [1, 2]


def test_a_task_that_fails_once_is_tried_again(client, tmp_path):
    def fail_first(path):
        if not path.exists():
            path.touch()
            raise MemoryError
        return "second try"

    assert map_ordered(client, fail_first, [tmp_path / "tried"]) == ["second try"]


def test_a_task_that_always_fails_stops_the_work_with_its_error(client):
    with pytest.raises(ClusterError, match="failed twice with ZeroDivisionError"):
        map_ordered(client, lambda number: 1 / number, [1, 0, 2])


def test_a_worker_with_other_code_runs_nothing(client, tmp_path):
    with pytest.raises(ClusterError, match=r"worker at tls://127\.0\.0\.1:\d+ has different code"):
        map_ordered(client, os.mkdir, [tmp_path / "ran"], identify=lambda: str(os.getpid()))
    assert not (tmp_path / "ran").exists()


def test_an_adaptive_cluster_grows():
    # Workers in this process, and times a tenth of Dask's defaults and of a batch's.
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    loopback |= {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": None}
    with (
        dask.config.set({"distributed.adaptive.target-duration": "500ms"}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=1, maximum=6, interval="100ms")
        results = map_unordered(client, time.sleep, [0.15] * 200)
        assert any(len(cluster.plan) == 6 for _ in results)
        results.close()
