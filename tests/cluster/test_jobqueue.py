"""Job scripts, and jobs in a stand-in queue."""

import re
import shlex
import signal
import subprocess
import sys
import time
import tomllib

import dask
import pytest

import campaign
from campaign.settings import to_toml
from cluster.errors import ClusterError, SetupError
from cluster.jobqueue import Jobs, check_jobs, job_cluster, job_script
from cluster.mapping import map_ordered, map_unordered
from cluster.queues import ID_PATTERNS, cancel, still_queued


def script(**table):
    return campaign.check({"cluster": {"kind": "slurm"} | table})["job_script"]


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
    (warning,) = campaign.check({"cluster": {"kind": "slurm"}})["warnings"]
    assert warning.startswith("cluster.kind: sbatch is not on the PATH")


def test_the_sites_values_hold_unless_the_file_sets_them():
    def has(script, *words):
        return all(word in script for word in words)

    assert has(script(), "-t 01:00:00", "--mem=2G", "--cpus-per-task=1")
    site = {
        "env-extra": ["module load site"],
        "walltime": "08:00:00",
        "memory": "64GiB",
        "cores": 4,
    }
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        assert has(script(), "\nmodule load site\n", "-t 08:00:00", "--mem=64G", "--nworkers 4")
        options = {"job_script_prologue": "module load mine", "name": "moon", "n_workers": 4}
        mine = script(walltime="01:00:00", memory="8GiB", cores=1, options=options)
        table = {"kind": "slurm", "walltime": "01:00:00"}
        loaded = campaign.load_settings({"cluster": table})
        assert has(campaign.check(loaded)["job_script"], "-t 01:00:00", "--nworkers 4")
    assert tomllib.loads(to_toml(loaded))["cluster"] == table
    assert has(mine, "\nmodule load mine\n", "-t 01:00:00", "--mem=8G", "--cpus-per-task=1")
    assert "site" not in mine


def test_a_sites_half_hour_is_not_taken_for_the_librarys(monkeypatch):
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__WALLTIME", "00:30:00")
    assert "-t 00:30:00" in script()


def test_paths_with_spaces_are_quoted(monkeypatch, tmp_path):
    (python := tmp_path / "my python").touch()
    monkeypatch.setattr(sys, "executable", str(python))
    words = shlex.split(script(options={"local-directory": "/my scratch"}).splitlines()[-1])
    assert words[0] == str(python)
    assert "/my scratch" in words


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"memory": "16000"}, "cluster.memory: .* has no unit"),
        ({"memory": 16}, "cluster.memory: .* has no unit"),
        ({"memory": "16KB"}, "cluster.memory: .* not enough"),
        *(({"memory": f"{mb}MB"}, "cluster.memory: .* 1 GB") for mb in (160, 215, 400, 999)),
        ({"memory": "16GB", "cores": 32}, "cluster.memory: .* at least 32 GB"),
        ({"options": {"name": "a$(b)"}}, "options.name: .* not one word"),
        ({"options": {"death_timeout": "60;b"}}, "options.death_timeout: .* not one word"),
        ({"options": {"security": False}}, "options.security: .* bypass the keys"),
        ({"options": {"protocol": "tcp://"}}, "options.protocol: .* bypass the keys"),
        ({"options": {"scheduler_options": {"protocol": "tcp"}}}, "options.protocol: .* bypass"),
        ({"options": {"scheduler_options": {"jupyter": True}}}, "options.jupyter: .* bypass"),
        ({"options": {"memory": 16000}}, "cluster.options.memory: .* has no unit"),
        ({"account": "moon\necho"}, "cluster.account: .* line break"),
        ({"options": {"job_extra_directives": ["--qos=a\nb"]}}, "directives: .* line break"),
        ({"queue": "short long"}, "cluster.queue: .* not one word"),
        ({"walltime": "2h"}, "cluster.walltime: .* not a time"),
        ({"jobs": 2, "options": {"n_workers": 5}}, "n_workers makes 5 jobs"),
        ({"kind": "local", "scheduler": "nowhere.json"}, "neither a scheduler's address"),
    ],
)
def test_what_would_break_a_job_is_refused(table, words):
    with pytest.raises(campaign.InputError, match=words):
        script(**table)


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


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
@pytest.mark.parametrize(
    ("folder", "received"),
    [
        *((text, text) for text in ("a;b", "a&b|c>d", "it's", 'a"b', "`b`", "a$(b)", "*", "a\\")),
        ("$SCRATCH/a;b", "/big disk/a;b"),
        ("${UNSET:-/tmp}/${SCRATCH}x", "/tmp//big diskx"),
        ("~/a b", "/home/me/a b"),
        ('"$SCRATCH/a b"', "/big disk/a b"),
    ],
)
def test_the_shell_hands_a_worker_its_folder_as_one_word(folder, received, tmp_path):
    text = script(options={"python": "printf '%s\\n'", "local_directory": folder})
    variables = {"SCRATCH": "/big disk", "HOME": "/home/me"}
    (tmp_path / "a file").touch()
    ran = subprocess.run(
        ["/bin/sh", "-c", text], env=variables, cwd=tmp_path, capture_output=True, text=True
    )
    words = ran.stdout.splitlines()
    assert (words[words.index("--local-directory") + 1], ran.stderr) == (received, "")


@pytest.mark.parametrize(("kind", "line"), [("slurm", "-o {}/dask-"), ("pbs", "-o {}/\n")])
def test_check_makes_no_log_folder_and_no_keys(kind, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mine = script(kind=kind, options={"log_directory": "logs/mine", "security": True})
    with dask.config.set({f"jobqueue.{kind}.log-directory": "logs/site"}):
        assert line.format("logs/site") in script(kind=kind)
    assert line.format("logs/mine") in mine
    assert "--tls-key KEY_FILE" in mine
    assert list(tmp_path.iterdir()) == []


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


def test_ctrl_c_in_tune_cancels_the_jobs_and_removes_the_keys(waiting_queue, tmp_path):
    (tmp_path / "c.toml").write_text(
        'model = "point-mass"\n[cluster]\nkind = "slurm"\n'
        'options = { scheduler_options = { host = "127.0.0.1" } }'
    )
    with subprocess.Popen(
        [sys.executable, "-m", "campaign", "tune", "c.toml", "--out", "tuned.toml"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not waiting_queue.jobs() and process.poll() is None:
            time.sleep(0.1)
        assert list(tmp_path.glob(".perilune-keys-*"))
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert (waiting_queue.jobs(), list(tmp_path.glob(".perilune-keys-*"))) == ([], [])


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
