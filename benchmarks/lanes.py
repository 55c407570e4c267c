"""The bare kernel by lane count and processor. Each build is compiled in a new process."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from typing import Any

from measure import batch_of, hardware, kernel_ms_per_case

from models.mission.sequence import fly

BUILDS = {
    "1 lane": {"PERILUNE_LANES": "1"},
    "4 lanes": {"PERILUNE_LANES": "4"},
    "8 lanes, the default": {},
    "16 lanes": {"PERILUNE_LANES": "16"},
    "8 lanes, AVX2 only": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"},
    "8 lanes, generic CPU": {"NUMBA_CPU_NAME": "generic"},
}
CASES, ROUNDS = 32, 4


def quickest(measure: Callable[[str], Any], names: Iterable[str]) -> dict[str, Any]:
    """In turns, so that a slow minute of the machine falls on no one of them alone."""
    rounds = [{name: measure(name) for name in names} for _ in range(ROUNDS)]
    return {name: min(each[name] for each in rounds) for name in names}


def measure_build() -> None:
    nominal = fly(batch_of("paper-nominal", {}, 1)).results["final_mass_ratio"][0]
    print(json.dumps([kernel_ms_per_case("paper", {}, CASES), nominal]))


def time_build(name: str) -> list[float]:
    command = [sys.executable, __file__, "build"]
    return json.loads(subprocess.check_output(command, env=os.environ | BUILDS[name]))


def main() -> None:
    print(f"{hardware()}\n\n| Build | ms per case | Against 1 lane | Nominal mass ratio |")
    builds = quickest(time_build, BUILDS)
    for name, (ms, mass_ratio) in builds.items():
        print(f"| {name} | {ms:.1f} | {builds['1 lane'][0] / ms:.1f} | {mass_ratio:.6f} |")


if __name__ == "__main__":
    measure_build() if sys.argv[1:] == ["build"] else main()
