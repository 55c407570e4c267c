"""What Dask and the store cost, and how a campaign scales with workers and with cases.

    python benchmarks/scaling.py [start] [workers] [size] [length] [million] [costs]

With no part named, all run. `size` flies 100,000 cases and takes several minutes. Needs POSIX.
"""

import argparse
import dataclasses
import multiprocessing
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measure import Usage, bare_kernel

import analysis
import campaign
from analysis.store.schema import CHUNK_CASES
from campaign.flying.batch import make_batch
from campaign.flying.batch_sizes import BatchSizer
from campaign.flying.preflight import prepare
from campaign.store.cases import CaseStore
from campaign.store.disk import claim
from campaign.store.provenance import root_attributes
from cluster.local import local_cluster
from cluster.mapping import map_unordered
from models.mission.batch import Batch, Flights
from models.mission.sequence import fly

_HISTORIES = 1000

# A process's peak memory starts from its parent's, so the parent has to be a small one.
_METER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def perilune(*words: object) -> Usage:
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "campaign", *map(str, words)]
    wall_s, cpu_s, peak = map(float, subprocess.check_output(command).split())
    return Usage(wall_s, cpu_s, peak / (1e6 if sys.platform == "darwin" else 1e3))


def run_paper(folder: Path, cases: int, workers: int) -> Usage:
    out = Path(tempfile.mkdtemp(dir=folder))
    usage = perilune("run", "paper", "--cases", cases, "--workers", workers, "--out", out)
    shutil.rmtree(out)
    return usage


def warm_paper(folder: Path) -> tuple[Usage, Usage]:
    """The example as it comes, and its report: each the median of three."""
    stores = [Path(tempfile.mkdtemp(dir=folder)) for _ in range(3)]
    runs = [perilune("run", "paper", "--out", store) for store in stores]
    reports = [perilune("report", store, "--out", f"{store}.html") for store in stores]
    return sorted(runs)[1], sorted(reports)[1]


def paper_batch(cases: int, *, histories: bool) -> Batch:
    plan, layout = prepare("paper", cases=cases)
    inputs = plan.cases()
    keeps = inputs.case < (layout.history_cases if histories else 0)
    return make_batch(plan.settings, inputs, keeps, layout.history_times_s, layout.design)


def show(label: str, figure: str) -> None:
    print(f"{label:<62}{figure}", flush=True)


def start(folder: Path, cases: int) -> None:
    show("perilune --help", f"{min(perilune('--help').wall_s for _ in range(3)):.2f} s")
    for command, usage in zip(("run paper", "report"), warm_paper(folder), strict=True):
        show(f"Warm perilune {command}, median of 3", str(usage))


def workers(folder: Path, cases: int) -> None:
    batch = paper_batch(cases, histories=True)
    # In turns, so that a slow minute of the machine falls on all.
    turns = [[bare_kernel(batch), *(run_paper(folder, cases, n) for n in (1, 2))] for _ in range(3)]
    bare, one, two = (sorted(runs)[1] for runs in zip(*turns, strict=True))
    ratios = ", ".join(f"{first.wall_s / second.wall_s:.2f}" for _, first, second in turns)
    show(f"Bare kernel, {cases:,} cases in one batch, median of 3", str(bare))
    show("perilune run, one worker, median of 3", str(one))
    show("perilune run, two workers, median of 3", str(two))
    show("Two workers against one", f"{one.wall_s / two.wall_s:.2f} times; by turn {ratios}")
    show("Start-up, Dask and storage over the kernel, wall", f"{one.wall_s / bare.wall_s - 1:.1%}")
    show("Start-up, Dask and storage over the kernel, CPU", f"{one.cpu_s / bare.cpu_s - 1:.1%}")

    sample = paper_batch(cases // 5, histories=False)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        together_s = max(pool.map(bare_kernel, [sample, sample])).wall_s
    ceiling = 2 * bare_kernel(sample).wall_s / together_s
    show("Two bare kernels against one: this machine's ceiling", f"{ceiling:.2f} times")


def size(folder: Path, cases: int) -> None:
    per_case_ms = []
    for count in (cases, 10 * cases):
        usage = run_paper(folder, count, 2)
        per_case_ms.append(1e3 * usage.wall_s / count)
        figure = f"{per_case_ms[-1]:.2f} ms per case, at most {usage.peak_mb:.0f} MB in the client"
        show(f"{count:,} cases on two workers", figure)
    show("Difference in time per case", f"{per_case_ms[1] / per_case_ms[0] - 1:+.1%}")


def length(folder: Path, cases: int) -> None:
    campaign.run("cargo", folder / "compiles.zarr", cases=1, progress=False)
    for days in (30, 300):
        out = Path(tempfile.mkdtemp(dir=folder))
        changes = ("--set", "history.cases=0", "--set", f"max_days={days}")
        usage = perilune("run", "cargo", "--cases", 16, *changes, "--out", out)
        flown = float(analysis.open(out).time_of_flight_days.median())
        show(f"Flights of {flown:.0f} days that keep no history", f"{usage.peak_mb:.0f} MB")


def million(folder: Path, cases: int) -> None:
    """Flying them would take an hour, so the store draws its cases from a thousand flown ones."""
    total, flown, out = 10**6, 1000, folder / "million.zarr"
    plan, layout = prepare("paper", {"history.cases": 0}, total)
    inputs, flights = plan.cases(0, flown), fly(paper_batch(flown, histories=False))
    rows, drawn = np.arange(total), np.random.default_rng(0).integers(flown, size=total)
    with claim(out) as claimed, claimed.create() as draft:
        store = CaseStore.create(draft, layout)
        store.extend(total, [dataclasses.replace(inputs[drawn], case=rows, sample=rows)])
        results = {name: values[drawn] for name, values in flights.results.items()}
        store.write_results(rows, results, flights.outcome[drawn])
        store.publish(root_attributes("campaign", plan.settings))
    usage = perilune("summary", out)
    show("perilune summary of 1,000,000 cases", f"{usage}, {usage.peak_mb:.0f} MB")


def cpu_ms(action: Callable[[], object], repeats: int) -> float:
    started = time.process_time()
    for _ in range(repeats):
        action()
    return 1e3 * (time.process_time() - started) / repeats


def costs(folder: Path, cases: int) -> None:
    """The client's CPU time, with its scheduler's. The tasks return results of the real size."""
    plan, layout = prepare("paper", cases=CHUNK_CASES)
    sizer = BatchSizer()
    sizer.note(128, bare_kernel(paper_batch(128, histories=False)).wall_s)
    inputs, rows = plan.cases(0, sizer.cases), np.arange(sizer.cases)
    batch = paper_batch(sizer.cases, histories=False)
    flight_ms, flights = 1e3 * bare_kernel(batch).cpu_s, fly(batch)
    shapes = {name: values.shape for name, values in flights.results.items()}

    def answer(batch: Batch) -> Flights:
        results = {name: np.ones(shape) for name, shape in shapes.items()}
        return Flights(np.ones(len(batch.state), np.int8), results, {})

    def pack(_: int) -> Batch:
        return make_batch(plan.settings, inputs, design=layout.design)

    with local_cluster(2) as client:
        client.wait_for_workers(2)
        list(map_unordered(client, answer, range(20), prepare=pack))
        task_ms = cpu_ms(lambda: list(map_unordered(client, answer, range(200), prepare=pack)), 1)

        def run_ms(kept: int) -> float:
            out, changes = tempfile.mkdtemp(dir=folder), {"history.cases": kept}
            options = {"cases": _HISTORIES, "overrides": changes, "progress": False}
            return cpu_ms(lambda: campaign.run("paper", out, client, **options), 1)

        run_ms(1)
        history_ms = (run_ms(_HISTORIES) - run_ms(1)) / _HISTORIES
    task_ms /= 200

    with claim(folder / "costs.zarr") as claimed, claimed.create() as draft:
        store = CaseStore.create(draft, layout)
        sampling_ms = cpu_ms(lambda: store.extend(plan.total, [plan.cases()]), 1) / plan.total
        write_ms = cpu_ms(lambda: store.write_results(rows, flights.results, flights.outcome), 20)
    show("Sampling and storing the inputs, before the flights", f"{sampling_ms:.3f} ms per case")
    show(f"Flying one task of {sizer.cases} cases", f"{flight_ms:.0f} ms")
    show("Client's cost per task", f"{task_ms:.1f} ms")
    show(f"Client's cost per write of up to {CHUNK_CASES:,} results", f"{write_ms:.0f} ms")
    show("Client's cost to receive and write a history", f"{history_ms:.1f} ms")
    # On a large cluster, a write touches about two chunks for each chunk of new results.
    client_ms = task_ms + 2 * write_ms * sizer.cases / CHUNK_CASES
    show(
        "Workers that one client core could feed, from those costs", f"{flight_ms / client_ms:.0f}"
    )
    show("The same, if every case keeps a history", f"{flight_ms / sizer.cases / history_ms:.0f}")


def main() -> None:
    parts = {part.__name__: part for part in (start, workers, size, length, million, costs)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--cases", type=int, default=10_000, help="`size` also flies ten times it")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{unknown.pop()} is not one of {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        campaign.run("paper", Path(folder) / "warm.zarr", cases=1, progress=False)
        for name in arguments.parts or parts:
            parts[name](Path(folder), arguments.cases)


if __name__ == "__main__":
    main()
