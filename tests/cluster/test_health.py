"""A lack of memory is named, and no case takes the blame for it."""

import os
import signal
import sys
import time

import pytest

from cluster.errors import ClusterError
from cluster.jobqueue import Jobs, job_cluster
from cluster.local import local_cluster
from cluster.mapping import map_ordered, map_unordered

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals")


def test_one_kill_is_survived_and_a_pause_that_lasts_stops_the_work(
    users_cluster, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("cluster.health._LOOK_FOR_PAUSES_S", 0.7)

    def swell_once(marker):
        if not marker.exists():
            marker.touch()
            held = b"x" * 500_000_000
            time.sleep(60)
            return len(held)
        return "done"

    def swell_for_good(share):
        import psutil

        sys.held = b"x" * max(int(share * 500e6) - psutil.Process().memory_info().rss, 0)
        time.sleep(0.5)

    with users_cluster("500MB") as client:
        assert map_ordered(client, swell_once, [tmp_path / "tried"]) == ["done"]
        assert "killed for memory" in capsys.readouterr().err
        with pytest.raises(ClusterError, match="paused for memory, near its limit of 500 MB"):
            map_ordered(client, swell_for_good, [0.87] * 4)


def test_a_kill_by_the_system_is_not_blamed_on_the_item(tmp_path, monkeypatch):
    (counters := tmp_path / "vmstat").write_text("pgfault 5\noom_kill 7\n")
    monkeypatch.setattr("cluster.health._KERNEL_COUNTERS", str(counters))

    def die_as_if_out_of_memory(_):
        counters.write_text(f"pgfault 5\noom_kill {int(counters.read_text().split()[-1]) + 1}\n")
        os.kill(os.getpid(), signal.SIGKILL)

    with local_cluster(1) as client, pytest.raises(ClusterError, match="for lack of memory"):
        list(map_unordered(client, die_as_if_out_of_memory, [1]))


def test_the_end_of_its_job_is_not_blamed_on_the_item(queue, monkeypatch):
    monkeypatch.setattr("cluster.mapping._LONE_DEATHS_TO_BLAME", 1)
    jobs = Jobs("slurm", options=queue.loopback | {"nanny": False})
    with job_cluster(jobs) as client, pytest.raises(ClusterError, match="the jobs end before"):
        list(map_unordered(client, lambda _: os.kill(os.getpid(), signal.SIGKILL), [1]))
