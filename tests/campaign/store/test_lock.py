"""One process writes a store, even where the file system has no locks."""

import errno
import shutil
import socket
import subprocess
import sys

import pytest

from campaign.store.disk import claim


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_without_flock_a_dead_writer_does_not_block_the_store(
    flown, quick_file, perilune, refused, monkeypatch, tmp_path
):
    def no_flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    copy = shutil.copytree(flown, tmp_path / "quick.zarr")
    monkeypatch.setattr("fcntl.flock", no_flock)
    with claim(copy):
        assert "is being written by another process" in refused("run", quick_file)
    writer = copy.with_name(".quick.zarr.writer")
    writer.write_text("process 1 on another-node")
    assert f"if process 1 on another-node has ended, delete {writer}" in refused("run", quick_file)
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        writer.write_text(f"process {ended.pid} on {socket.gethostname()}")
    assert perilune("run", quick_file).exit_code == 0
    assert not writer.exists()
