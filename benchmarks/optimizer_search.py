"""What the optimiser reaches from the paper's state, and at what cost.

    python benchmarks/optimizer_search.py [seeds] [variants] [swarm] [tune]

With no word, all four run, which takes about half an hour on two cores.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import campaign

FROM_PAPER_STATE = {"departure.orbit": "state"}
NEXT_REVOLUTION = {"uniform": ["2025-05-30T06:00:00Z", "2025-06-05T19:00:00Z"]}
IN_2028 = {"uniform": ["2028-03-01T00:00:00Z", "2028-03-07T14:00:00Z"]}

RUNS: dict[str, dict[str, dict[str, Any]]] = {
    "seeds": {f"seed {seed}": {"seed": seed} for seed in range(1, 6)},
    "variants": {
        "half the thrust": {"spacecraft.thrust_n": 3.67725},
        "twice the thrust": {"spacecraft.thrust_n": 14.709},
        "p = 2100 km, e = 0.1, i = 60": {
            "target": {"semilatus_rectum_km": 2100, "eccentricity": 0.1, "inclination_deg": 60}
        },
        "equatorial": {"target.inclination_deg": 0},
        "Gateway, March 2028": {"departure.orbit": "gateway", "departure.epoch": IN_2028},
        "the next revolution": {"departure.epoch": NEXT_REVOLUTION},
        "the paper's epoch only": {"departure.epoch": "2025-05-25T14:06:08Z"},
    },
    "swarm": {f"swarm, seed {n}": {"seed": n, "optimization.method": "pso"} for n in (2025, 1, 2)},
    "tune": {"point mass": {"model": "point-mass"}, "6-DOF": {}},
}


def optimize(overrides: dict[str, Any], folder: Path) -> str:
    try:
        found = campaign.optimize("paper", folder / "store", overrides=FROM_PAPER_STATE | overrides)
    except campaign.RunError as error:
        return str(error)
    days = ", ".join(f"{value:.4f}" for value in found.time_of_flight_days.values[:4])
    best = found.isel(solution=0)
    return (
        f"{found.sizes['solution']} found: {days} d. The best departs "
        f"{best.departure_epoch.values.astype('datetime64[s]')}Z, with a residual of "
        f"{best.residual:.0e} and a slope of {best.epoch_slope:.0e}. {found.notes.splitlines()[1]}"
    )


def tune(overrides: dict[str, Any], folder: Path) -> str:
    overrides = overrides | {"tuning.validation_cases": 1000}
    return f"\n{campaign.tune('paper', folder / 'tuned.toml', overrides=overrides)}"


def main() -> None:
    groups = sys.argv[1:] or list(RUNS)
    if not set(groups) <= set(RUNS):
        sys.exit(__doc__)
    for group in groups:
        for name, overrides in RUNS[group].items():
            started, used = time.perf_counter(), sum(os.times()[:4])
            with tempfile.TemporaryDirectory() as folder:
                result = (tune if group == "tune" else optimize)(overrides, Path(folder))
            wall, cpu = time.perf_counter() - started, sum(os.times()[:4]) - used
            print(f"{name} ({wall:.0f} s, {cpu:.0f} s of CPU): {result}", flush=True)


if __name__ == "__main__":
    main()
