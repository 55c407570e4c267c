"""Whole commands beside those of another commit of this git repository, to catch a slowdown.

    python benchmarks/release.py COMMIT [--cases N] [--repeats N]

Both use this Python's libraries, and each has a cache of its own. To measure without AVX-512, set
NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from pathlib import Path

from measure import hardware


def install(commit: str, folder: Path) -> Path:
    """Gives the Python that imports it."""
    source, environment = folder / "source", folder / "environment"
    archive = folder / "release.tar"
    repository = Path(__file__).parents[1]
    subprocess.run(["git", "-C", repository, "archive", "-o", archive, commit], check=True)
    shutil.unpack_archive(archive, source)
    compileall.compile_dir(source, quiet=1)
    venv.create(environment)
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "release.pth").write_text(f"{source}\n{sysconfig.get_path('purelib')}\n")
    return environment / "bin" / "python"


def seconds(python: Path, folder: Path, words: list[str]) -> float:
    """Of one command, in a folder that holds its cache and its last store."""
    folder.mkdir(exist_ok=True)
    if words[0] == "run":
        shutil.rmtree(folder / "store.zarr", ignore_errors=True)
        words = [*words, "--out", "store.zarr"]
    variables = os.environ | {"PERILUNE_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": ""}
    started = time.perf_counter()
    command = [python, "-m", "campaign", *words]
    subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--cases", default="4000")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    commands = [
        ("with an empty cache", ["run", "paper"], 1),
        ("warm", ["run", "paper"], options.repeats),
        ("warm", ["report", "store.zarr", "--out", "report.html"], options.repeats),
        ("warm", ["run", "paper", "--cases", options.cases], options.repeats),
        ("once after `paper`", ["run", "operational"], 1),
        ("warm", ["run", "operational", "--cases", options.cases], options.repeats),
    ]
    print(f"{hardware()}\n\n| Command | {options.commit}, s | Now, s | Ratio | By turn |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        both = {"then": install(options.commit, folder), "now": Path(sys.executable)}
        for state, words, repeats in commands:
            # In turns, so that a slow minute of the machine falls on both.
            turns = [
                [seconds(python, folder / label, words) for label, python in both.items()]
                for _ in range(repeats)
            ]
            then, now = map(statistics.median, zip(*turns, strict=True))
            ratios = ", ".join(f"{first / second:.2f}" for first, second in turns)
            figures = f"{then:.1f} | {now:.1f} | {then / now:.2f} | {ratios}"
            print(f"| {' '.join(words)}, {state} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
