"""Campaigns on `dask scheduler` and `dask worker` processes, over TLS on loopback."""

import json
import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import pytest
import trustme

import models

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

LOOPBACK = ["--host", "127.0.0.1", "--protocol", "tls", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def tls(tmp_path):
    """Dask's configuration, as an environment for other processes."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    issued = authority.issue_cert("127.0.0.1")
    issued.private_key_and_cert_chain_pem.write_to_path(tmp_path / "both.pem")
    roles = {
        role: {"cert": str(tmp_path / "both.pem")} for role in ("client", "scheduler", "worker")
    }
    config = {"ca-file": str(tmp_path / "ca.pem"), **roles}
    comm = {"require-encryption": True, "tls": config}
    file = tmp_path / "dask.yaml"
    file.write_text(json.dumps({"distributed": {"comm": comm}}))
    return {"DASK_CONFIG": str(file)}


@pytest.fixture
def securely(tls, perilune):
    """Run the command in this process, with that configuration."""

    def run(*words):
        given = json.loads(Path(tls["DASK_CONFIG"]).read_text())
        with dask.config.set(dask.config.merge(dask.config.config, given)):
            return perilune(*words)

    return run


@pytest.fixture
def scheduler(tls, launch, wait_until, tmp_path):
    file = tmp_path / "scheduler.json"
    words = ["--port", 0, "--no-dashboard", "--scheduler-file", file, *LOOPBACK]
    process = launch("distributed.cli.dask_scheduler", *words, **tls)
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    process.file, process.address = file, json.loads(file.read_text())["address"]
    return process


@pytest.fixture
def start_worker(scheduler, tls, launch, tmp_path):
    """In a folder of its own, which holds a user's models.py."""
    folder = tmp_path / "node"
    folder.mkdir()
    (folder / "models.py").write_text("raise SystemExit('the user module ran')")
    words = [scheduler.address, "--nthreads", 1, "--no-nanny", "--no-dashboard", *LOOPBACK]
    return lambda **variables: launch(
        "distributed.cli.dask_worker", *words, cwd=folder, **tls, **variables
    )


def test_a_campaign_waits_for_workers_refuses_other_code_and_flies_over_tls(
    scheduler, start_worker, securely, quick_file, flown, tmp_path, contents, wait_until
):
    assert scheduler.address.startswith("tls://127.0.0.1:")
    run = ["run", quick_file, "--scheduler"]
    alone = securely(*run, scheduler.address, "--set", "cluster.worker_timeout_s=1")
    assert alone.exit_code == 1
    assert "has had no workers for 1 s" in alone.stderr

    other = shutil.copytree(Path(models.__file__).parent, tmp_path / "other" / "models")
    with (other / "constants.py").open("a") as file:
        file.write("MOON_RADIUS_KM = 1738.0\n")
    stranger = start_worker(PYTHONPATH=str(other.parent))
    mixed = securely(*run, scheduler.address)
    assert mixed.exit_code == 1
    assert "has different code" in mixed.stderr
    assert "0 of 40 cases finished" in mixed.stderr
    stranger.kill()

    def join_late():
        wait_until(lambda: scheduler.errors().count("Receive client connection") == 3)
        start_worker(), start_worker()

    with ThreadPoolExecutor(1) as thread:
        joining = thread.submit(join_late)
        early = securely(*run, scheduler.file, "--set", "cluster.batch_size=4")
        joining.result()
    assert early.exit_code == 0, early.stderr
    assert contents(tmp_path / "quick.zarr") == contents(flown)


def test_a_lost_or_absent_scheduler_ends_the_run_with_one_line(
    scheduler, tls, launch, quick_file, perilune, wait_until
):
    words = ["run", quick_file, "--scheduler", scheduler.address]
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        without_certificate = perilune(*words)
    assert without_certificate.exit_code == 1
    assert "distributed.comm.tls" in without_certificate.stderr

    store = quick_file.with_suffix(".zarr")
    process = launch("campaign", *words, "--out", store, **tls)
    wait_until(lambda: "Receive client connection" in scheduler.errors())
    wait_until(store.exists)  # Until then there is nothing to go on with, and it says so.
    os.kill(scheduler.pid, signal.SIGKILL)
    assert process.wait(120) == 1
    assert "scheduler" in process.errors().splitlines()[-1]
    assert "Run the same command again" in process.errors().splitlines()[-1]
    assert "Traceback" not in process.errors()
