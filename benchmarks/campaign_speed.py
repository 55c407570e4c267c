"""Whole `perilune run` commands against one flight in Basilisk, side by side. Needs Linux."""

import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from measure import hardware, peers_python
from scaling import run_paper, warm_paper

CASES, TURNS = 5000, 5
BASILISK = Path(__file__).parent / "peers" / "basilisk_flight.py"


def one_turn(folder: Path, python: Path) -> tuple[str, dict[str, float]]:
    """Basilisk's version, and the figures by their labels."""
    run, report = warm_paper(folder)
    cores = os.sched_getaffinity(0)
    # The client, scheduler and worker share one core, as does Basilisk.
    os.sched_setaffinity(0, [min(cores)])
    peer = json.loads(subprocess.check_output([python, BASILISK]))
    case_s = run_paper(folder, CASES, 1).wall_s / CASES
    os.sched_setaffinity(0, cores)
    flight_s = peer["closed_loop_s"]
    return peer["version"], {
        "Basilisk, s a flight": flight_s,
        f"perilune run paper, {CASES} cases on one core, ms a case": 1e3 * case_s,
        "Ratio": flight_s / case_s,
        "Ratio against Basilisk with no control": peer["dynamics_only_s"] / case_s,
        "Warm perilune run paper, in Basilisk flights": run.wall_s / flight_s,
        "Its report, in Basilisk flights": report.wall_s / flight_s,
    }


def main() -> None:
    python = peers_python()
    with tempfile.TemporaryDirectory() as name:
        run_paper(Path(name), 1, 1)  # Compiles, if need be.
        versions, turns = zip(*(one_turn(Path(name), python) for _ in range(TURNS)), strict=True)
    print(f"{hardware()}; Basilisk {versions[0]}\n\n| | Median of {TURNS} turns | Least | Most |")
    for label in turns[0]:
        values = [turn[label] for turn in turns]
        figures = statistics.median(values), min(values), max(values)
        print(f"| {label} | {' | '.join(f'{figure:.4g}' for figure in figures)} |")


if __name__ == "__main__":
    main()
