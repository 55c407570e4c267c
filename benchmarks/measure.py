"""What the benchmarks share."""

import os
import platform
import time
from pathlib import Path
from typing import Any

import llvmlite.binding

from campaign.flights import make_batch
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from models.flight.batch import Batch
from models.flight.fly import fly, warm_up


def hardware() -> str:
    return f"{os.cpu_count()} cores, {llvmlite.binding.get_host_cpu_name()}, {platform.system()}"


def peers_python() -> Path:
    if "PERILUNE_PEERS_PYTHON" not in os.environ:
        raise SystemExit("PERILUNE_PEERS_PYTHON is not set. Run this through make bench.")
    return Path(os.environ["PERILUNE_PEERS_PYTHON"])


def batch_of(example: str, overrides: dict[str, Any], cases: int) -> Batch:
    settings = load_settings(example, overrides, cases=cases)
    return make_batch(settings, Plan(settings).cases())


def kernel_ms_per_case(example: str, overrides: dict[str, Any], cases: int) -> float:
    """The bare kernel on one thread: the best of three."""
    batch = batch_of(example, overrides, cases)
    warm_up(batch.design)
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        fly(batch)
        seconds.append(time.perf_counter() - started)
    return 1e3 * min(seconds) / cases
