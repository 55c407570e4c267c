import runpy
import sys
from pathlib import Path

import pytest

STAND_IN = runpy.run_path(str(Path(__file__).with_name("stand_in_queue.py")))


@pytest.fixture
def use_queue(tmp_path, monkeypatch):
    if sys.platform != "linux":
        pytest.skip("the stand-in queues need Linux")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cluster.queues._POLL_S", 0.05)
    monkeypatch.setattr("cluster.queues._FIRST_ASK_S", 0.2)
    monkeypatch.setattr("cluster.queues._RESTART_S", 0.5)

    def use(queue):
        monkeypatch.setenv("PATH", queue.path)
        return queue

    return use


@pytest.fixture
def queue(use_queue, tmp_path):
    queue = use_queue(STAND_IN["StandInQueue"](tmp_path / "queue", walltime_s=300))
    yield queue
    queue.end_job()


@pytest.fixture
def waiting_queue(use_queue, tmp_path):
    return use_queue(STAND_IN["WaitingQueue"](tmp_path / "queue"))
