"""Fixtures that tests of every package share."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside files, beside the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def client():
    """Two worker processes for all tests to share, so none may kill them."""
    from cluster.local import local_cluster

    with local_cluster(2) as opened:
        yield opened


@pytest.fixture
def perilune(tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    from typer.testing import CliRunner

    from campaign.cli.app import app

    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def refused(perilune):
    """Run a command that must be refused as bad input, and give its one line."""

    def run(*words):
        result = perilune(*words)
        assert (result.exit_code, result.stdout) == (2, ""), result.stderr
        (line,) = result.stderr.splitlines()
        return line

    return run
