"""The processor time of a case in the bare kernel, beside that at another commit.

    python benchmarks/case_cost.py COMMIT [CAMPAIGN ...] [--cases N] [--turns N]

Each commit flies its own version of an example. They take turns, and the quickest turn of each
counts. To measure without AVX-512, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from campaigns import MONTH, STAY, WEAK_ENGINE
from measure import hardware
from release import install

SHARED = {"weak": WEAK_ENGINE, "month": MONTH} | {
    name: name for name in ("paper", "operational", "tug", "cubesat", "cargo")
}
NEWER = {"stay": STAY, "mapper": "mapper", "round-trip": "round-trip"}
"""Missions, which only this commit is asked to fly."""

_TIMER = """
import json, sys
from measure import bare_kernel, batch_of
for line in sys.stdin:
    source, cases = json.loads(line)
    print(1e3 * bare_kernel(batch_of(source, {}, cases)).cpu_s / cases, flush=True)
"""


def start_timer(python: Path, repository: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [python, "-W", "ignore", "-c", _TIMER],
        cwd=repository / "benchmarks",
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def ms_per_case(timer: subprocess.Popen[str], source: dict | str, cases: int) -> float:
    print(json.dumps([source, cases]), file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("campaigns", nargs="*", default=list(SHARED | NEWER))
    parser.add_argument("--cases", type=int, default=64)
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    print(f"{hardware()}\n\n| Campaign | Now, ms | {options.commit}, ms | Ratio | By turn |")
    with (
        tempfile.TemporaryDirectory() as name,
        start_timer(Path(sys.executable), Path(__file__).parents[1]) as now,
        start_timer(install(options.commit, Path(name)), Path(name) / "source") as then,
    ):
        for campaign in options.campaigns:
            source, timers = (SHARED | NEWER)[campaign], [now, then][: 1 + (campaign in SHARED)]
            turns = [
                [ms_per_case(timer, source, options.cases) for timer in timers]
                for _ in range(options.turns)
            ]
            best = [min(each) for each in zip(*turns, strict=True)]
            figures = [f"{each:.1f}" for each in best]
            if campaign in SHARED:
                figures += [f"{best[0] / best[1]:.2f}", ", ".join(f"{a / b:.2f}" for a, b in turns)]
            print(f"| {campaign} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
