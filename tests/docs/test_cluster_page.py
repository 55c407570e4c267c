"""Follow the page on clusters, with Dask's commands on loopback and a stand-in for SLURM."""

import os
import runpy
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask
import pytest
import trustme

import campaign

PAGES = runpy.run_path(str(Path(__file__).with_name("test_pages.py")))
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


class ClusterReader(PAGES["Reader"]):
    """Also leaves `dask` commands running, and adds a table to the end of the campaign file."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.running = []

    def do(self, block):
        if block.language == "toml":
            with Path("study.toml").open("a", encoding="utf-8") as file:
                file.write(f"\n{block.text}")
        else:
            super().do(block)

    def command(self, line):
        program, *words = shlex.split(line)
        if program != "dask":
            return super().command(line)
        words += [*LOOPBACK, *["--port", "0"] * (words[0] == "scheduler")]
        process = subprocess.Popen([sys.executable, "-m", "dask", *words], start_new_session=True)
        self.running.append(process)
        file = Path("scheduler.json")
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert process.poll() is None
            time.sleep(0.1)
        return ""


@pytest.fixture
def reader(perilune, capsys):
    reader = ClusterReader(perilune, capsys)
    yield reader
    for process in reader.running:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def save_tls_config(text, folder):
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    (folder / "tls.yaml").write_text(text.replace("/path", str(folder)))
    return str(folder / "tls.yaml")


def test_one_campaign_grows_on_each_kind_of_cluster(queue, reader, tmp_path, monkeypatch):
    page = PAGES["ROOT"] / "docs" / "how-to" / "cluster.md"
    blocks = list(PAGES["blocks"](page.read_text(encoding="utf-8")))
    # The page says to set up TLS before the cluster starts.
    (tls,) = (block for block in blocks if block.language == "yaml")
    monkeypatch.setenv("DASK_CONFIG", file := save_tls_config(tls.text, tmp_path))
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    site = {f"jobqueue.slurm.{key}": value for key, value in queue.loopback.items()}
    given = dask.config.merge(dask.config.config, dask.config.collect([file], env={}))
    with dask.config.set(given), dask.config.set(site):
        reader.follow(block for block in blocks if block is not tls)
    assert '"tls://127.0.0.1:' in Path("scheduler.json").read_text()
    assert " tls://127.0.0.1:" in (queue.folder / "job.sh").read_text()
    assert len(queue.ids) == 1
    assert campaign.status("study.zarr")["finished"] == 8
