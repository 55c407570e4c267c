"""Time, peak memory and size of the report of a 100,000-case store.

    python benchmarks/report.py [--example NAME] [--store STORE]

Without --store, 200 cases of an example are flown and then resampled to 100,000, with a little
noise so that no two are alike. The histories are those of the flown cases.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

import analysis
import campaign

CASES = 100_000
FLOWN = 200


def large_store(example: str, folder: Path) -> Path:
    flown = campaign.run(example, folder / "flown.zarr", cases=FLOWN, progress=False)
    count, random = flown.sizes["case"], np.random.default_rng(0)
    rows = np.append(np.arange(count), random.integers(count, size=CASES - count))
    large = flown.isel(case=rows).drop_encoding()
    large = large.assign_coords(case=np.arange(CASES), sample=("case", np.arange(CASES)))
    for variable in large.data_vars.values():
        if variable.dtype.kind == "f" and variable.attrs.get("variation") != "sweep":
            copies = variable.values[count:]
            copies += 0.05 * np.nanstd(variable.values, axis=0) * random.normal(size=copies.shape)
    path = folder / "large.zarr"
    chunks = {name: {"chunks": (10_000, *v.shape[1:])} for name, v in large.data_vars.items()}
    large.to_zarr(path, encoding=chunks, consolidated=False)
    (folder / "flown.zarr" / "history").rename(path / "history")
    return path


def measure(store: Path, page: Path) -> None:
    # A small launcher, since a child's peak memory starts from that of the process it forked from.
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-m", "campaign", "report", os.fspath(store), "--out", str(page)]
    started = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", launcher, *command], text=True)
    wall_s = time.perf_counter() - started
    cpu_s, peak = map(float, printed.splitlines()[-1].split())
    peak_bytes = peak * (1 if sys.platform == "darwin" else 1024)
    dataset: xr.Dataset = analysis.open(store)
    print(f"Report of {dataset.sizes['case']:,} cases, as a new process")
    print(f"  time         {wall_s:6.1f} s   ({cpu_s:.1f} s of CPU)")
    print(f"  peak memory  {peak_bytes / 1e6:6.0f} MB")
    print(f"  page         {page.stat().st_size / 1e6:6.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--example", default="paper", help="the campaign to fly and resample")
    parser.add_argument("--store", type=Path, help="report on this store instead")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(arguments.store or large_store(arguments.example, folder), folder / "report.html")


if __name__ == "__main__":
    main()
