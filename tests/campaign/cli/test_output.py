"""What the commands print: each warning once, and a result that could not be written."""

import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

import campaign

OPTIMUM = (
    "--set=optimization.initial_costate=[0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148]",
    "--set=optimization.initial_time_of_flight_days=36.2364",
)
SLIGHT = "--set=tuning={cases=2, validation_cases=2, candidates=4, generations=1}"
IDLE = "guidance.q_law.inclination_weight"


def full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextmanager
def files_of_at_most(size):
    """The system's own refusal, which reaches each library as a full disk's does."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        # An import in the block would leave its bytecode cut short, and break every later run.
        with mock.patch.object(sys, "dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.nc", "a.oem", "a.html"])
def test_a_full_disk_is_status_1_and_leaves_nothing(name, flown, perilune, tmp_path):
    words = {"a.html": ["report"], "a.oem": ["export", "--case=0"]}.get(name, ["export"])
    with files_of_at_most(1000):
        result = perilune(*words, flown, "--out", name)
    assert result.exit_code == 1
    assert result.stderr.splitlines()[-1].startswith(f"cannot write {name}: ")
    assert not list(tmp_path.iterdir())


def test_a_disk_that_is_full_from_the_start_is_no_bad_input(quick, tmp_path, monkeypatch):
    monkeypatch.setattr("campaign.store.disk.holding", full)
    with pytest.raises(campaign.RunError, match="No space left"):
        campaign.run(quick, tmp_path / "x.zarr")


def test_optimize_and_tune_print_what_they_cannot_write(perilune, monkeypatch):
    monkeypatch.setattr("campaign.store.arrays.consolidate", full)
    monkeypatch.setattr(Path, "write_text", full)
    for words, shown in (
        (("optimize", "paper-nominal", *OPTIMUM), "36.2"),
        (("tune", "paper-nominal", "--set=model=point-mass", SLIGHT), "Change in time of flight"),
    ):
        result = perilune(*words, "--workers=1")
        assert result.exit_code == 1
        assert shown in result.stdout
        assert "No space left" in result.stderr.splitlines()[-1]


def test_each_warning_is_printed_once(quick_file, perilune):
    changes = (f"--set={IDLE}=2", "--set=model=point-mass", "--set=max_days=0.11")
    for words in (
        ("run", quick_file, *changes),
        ("run", quick_file, *changes),
        ("run", quick_file, *changes, "--cases=41"),
        ("replay", "quick.zarr", 0, "--out", "y.zarr"),
        ("summary", "quick.zarr"),
        ("risk", quick_file, *changes, "--flights=3000"),
        ("summary", "quick-risk.zarr"),
    ):
        result = perilune(*words)
        said = [line for line in (result.stdout + result.stderr).splitlines() if "Warning" in line]
        assert len(said) == len(set(said)), words
        assert sum(IDLE in line for line in said) == 1, words
