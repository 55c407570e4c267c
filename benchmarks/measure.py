"""What the benchmarks share."""

import os
import platform
import time
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding

from campaign.flying.batch import make_batch
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from models.mission.batch import Batch
from models.mission.sequence import fly, warm_up

# An installed package has its bytecode, so the commands that are timed keep theirs.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    """Of the client and its workers together."""
    peak_mb: float = 0.0
    """Of the largest process, so a bound on the client's."""

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s ({self.cpu_s:.1f} s of CPU)"


def hardware() -> str:
    return f"{os.cpu_count()} cores, {llvmlite.binding.get_host_cpu_name()}, {platform.system()}"


def peers_python() -> Path:
    if "PERILUNE_PEERS_PYTHON" not in os.environ:
        raise SystemExit("PERILUNE_PEERS_PYTHON is not set. Run this through make bench.")
    return Path(os.environ["PERILUNE_PEERS_PYTHON"])


def batch_of(example: str, overrides: dict[str, Any], cases: int) -> Batch:
    settings = load_settings(example, overrides, cases=cases)
    return make_batch(settings, Plan(settings).cases())


def bare_kernel(batch: Batch) -> Usage:
    warm_up(batch.design)
    started, cpu_started = time.perf_counter(), time.process_time()
    fly(batch)
    return Usage(time.perf_counter() - started, time.process_time() - cpu_started)


def kernel_ms_per_case(
    example: str, overrides: dict[str, Any], cases: int, repeats: int = 3
) -> float:
    """The bare kernel on one thread, in its quickest run."""
    batch = batch_of(example, overrides, cases)
    return 1e3 * min(bare_kernel(batch).wall_s for _ in range(repeats)) / cases
