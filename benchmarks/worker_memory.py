"""The most memory that a worker holds, which `cluster.memory` must allow for. It takes some
minutes, on Linux.

    python benchmarks/worker_memory.py
"""

import os
import re
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import campaign
from cluster.local import local_cluster


def peak_mb(job: partial) -> float:
    """Of a new worker on a machine that has compiled nothing yet."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        with mock.patch.dict(os.environ, PERILUNE_CACHE_DIR=f"{folder}/cache"):  # For it alone.
            client = stack.enter_context(local_cluster(1))
        job(Path(folder) / "store.zarr", client)
        (status,) = client.run(Path("/proc/self/status").read_text).values()
    return int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0]) * 1024 / 1e6


def main() -> None:
    def run(example: str, cases: int, histories: int) -> partial:
        overrides = {"history.cases": histories, "cluster.batch_size": cases}
        return partial(campaign.run, example, cases=cases, overrides=overrides, progress=False)

    jobs = {
        "operational, with no histories": run("operational", 16, 0),
        "paper, in the largest batches of histories": run("paper", 1024, 1024),
        "optimize": partial(
            campaign.optimize, "paper-nominal", overrides={"spacecraft.thrust_n": 10}
        ),
    }
    for name, job in jobs.items():
        print(f"{name}: {peak_mb(job):.0f} MB", flush=True)


if __name__ == "__main__":
    main()
