"""Job scripts, and jobs in a stand-in queue."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import dask
import pytest

from cluster.errors import ClusterError, SetupError
from cluster.jobqueue import Jobs, check_jobs, job_cluster, job_script, key_file
from cluster.mapping import map_ordered, map_unordered
from cluster.queues import ID_PATTERNS, cancel, still_queued


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p short", "#SBATCH -A moon", "--cpus-per-task=8", "-t 02:00:00"]),
        ("pbs", ["#PBS -q short", "#PBS -A moon", "ncpus=8", "walltime=02:00:00"]),
    ],
)
def test_a_job_script_asks_for_the_resources_and_runs_a_worker_per_core(kind, lines):
    options = {"job_script_prologue": ["module load python"]}
    jobs = Jobs(kind, 3, 8, "02:00:00", queue="short", account="moon", options=options)
    script = job_script(jobs)
    for line in [*lines, "module load python", "--nthreads 1", "--nworkers 8"]:
        assert line in script


def test_jobs_that_cannot_be_submitted_are_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SetupError, match="sbatch is not on the PATH"):
        check_jobs(Jobs("slurm", 1, 1, "01:00:00"))
    with pytest.raises(SetupError, match="colour"):
        job_script(Jobs("slurm", 1, 1, "01:00:00", options={"colour": "red"}))


@pytest.mark.parametrize(("cores", "queue_answers"), [(1, False), (2, True)])
def test_the_only_job_is_replaced_when_it_ends(queue, cores, queue_answers):
    if not queue_answers:
        (queue.folder / "squeue").write_text("#!/bin/sh\nexit 1")
    options = queue.loopback | {"name": "moon", "n_workers": cores, "nanny": cores > 1}
    finished = []
    with job_cluster(Jobs("slurm", cores=cores, options=options)) as client:
        for item, _ in map_unordered(client, time.sleep, [0.1] * 12, worker_timeout_s=100):
            finished.append(item)
            if len(finished) == 2:
                queue.end_job()
    assert (len(finished), len(queue.ids)) == (12, 2)


def test_jobs_that_never_start_a_worker_end_the_run(queue):
    jobs = Jobs("slurm", options=queue.loopback | {"job_script_prologue": "exit 1"})
    with job_cluster(jobs) as client, pytest.raises(ClusterError, match="3 slurm jobs in a row"):
        map_ordered(client, abs, [1], worker_timeout_s=100)
    assert len(queue.ids) == 3


@pytest.mark.parametrize(
    ("calls", "said"),
    [
        ("check()", ""),
        ("check(); assert in_a_thread(check) is None", ""),
        ("print(in_a_thread(check)); check()", "can be loaded only in the main thread"),
    ],
)
def test_ctrl_c_still_interrupts_after_a_job_is_described(calls, said):
    program = f"""
import signal
from concurrent.futures import ThreadPoolExecutor
from cluster.jobqueue import Jobs, job_script
signal.signal(signal.SIGINT, signal.default_int_handler)
check = lambda: job_script(Jobs("slurm"))
in_a_thread = lambda call: ThreadPoolExecutor().submit(call).exception()
{calls}
signal.raise_signal(signal.SIGINT)
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.stderr.splitlines()[-1:] == ["KeyboardInterrupt"]
    assert said in ran.stdout


def test_a_job_that_the_queue_refuses_ends_the_run_with_its_reason(queue, caplog):
    (queue.folder / "sbatch").write_text("#!/bin/sh\necho 'Invalid account.' >&2\nexit 1")
    with (
        pytest.raises(ClusterError, match=r"jobs were not accepted: Invalid account\. Check"),
        job_cluster(Jobs("slurm", options=queue.loopback)),
    ):
        pass
    assert not [record for record in caplog.records if record.name.startswith("tornado")]


@pytest.mark.parametrize(
    ("directives", "variables", "job"),
    [
        (["--clusters=mpp"], {}, "mpp.1"),
        ([], {"SQUEUE_STATES": "running", "SCANCEL_STATE": "running"}, "default.1"),
    ],
)
def test_a_waiting_job_is_waited_for_and_cancelled_at_the_end(
    waiting_queue, monkeypatch, directives, variables, job
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    options = {"job_extra_directives": directives, "scheduler_options": {"host": "127.0.0.1"}}
    with job_cluster(Jobs("slurm", options=options)):
        while waiting_queue.times_asked() < 3:
            time.sleep(0.05)
        assert waiting_queue.jobs() == [job]
    assert waiting_queue.jobs() == []


@pytest.mark.parametrize(
    ("kind", "output", "job"),
    [
        ("slurm", "You have 300 hours left.\nSubmitted batch job 12\n", "12"),
        ("slurm", "Submitted batch job 12 on cluster mpp2\n", "12 on cluster mpp2"),
        ("slurm", "300 hours left\n12;mpp2\n", "12;mpp2"),
        ("slurm", "Job 12 is queued.\n", "12"),
        ("pbs", "300 hours left\n12.pbs-2.example\n", "12.pbs-2.example"),
        ("pbs", "12[].pbs\n", "12[].pbs"),
    ],
)
def test_a_jobs_id_is_found_in_what_the_queue_answers(kind, output, job):
    assert re.search(ID_PATTERNS[kind], output)["job_id"] == job


def test_a_pbs_job_is_sought_on_its_own_server(waiting_queue):
    (waiting_queue.folder / "jobs" / "12.elsewhere").touch()
    assert still_queued("pbs", ["12.elsewhere", "13.elsewhere"]) == {"12.elsewhere"}
    cancel("pbs", "12.elsewhere")
    assert waiting_queue.jobs() == []


def test_the_keys_go_in_the_shared_folder_whatever_else_the_site_says(
    waiting_queue, tmp_path, monkeypatch
):
    (shared := tmp_path / "shared").mkdir()
    monkeypatch.setenv("SHARED", str(shared))
    site = {
        "jobqueue.slurm.shared-temp-directory": "$SHARED",
        "jobqueue.slurm.scheduler-options": {"host": "127.0.0.1", "protocol": "tcp://"},
    }
    with dask.config.set(site), job_cluster(Jobs("slurm")) as client:
        assert client.scheduler.address.startswith("tls://127.0.0.1:")
        assert len(list(shared.iterdir())) == 1
    assert list(shared.iterdir()) == []


def test_keys_that_cannot_be_kept_private_are_not_written(tmp_path, monkeypatch):
    with pytest.raises(ClusterError, match="shared_temp_directory"), key_file(tmp_path / "absent"):
        pass
    monkeypatch.setattr(Path, "stat", lambda *_, **__: os.stat_result((0o100777,) + (0,) * 9))
    with pytest.raises(ClusterError, match="other users could read"), key_file(tmp_path):
        pass
    monkeypatch.undo()
    assert list(tmp_path.iterdir()) == []
