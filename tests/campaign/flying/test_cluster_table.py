"""The batch jobs that a campaign's [cluster] table asks for."""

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


def script(**table):
    return campaign.check({"cluster": {"kind": "slurm"} | table})["job_script"]


def test_check_only_warns_that_this_machine_has_no_queue(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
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
