"""`risk` against answers that take many more flights, and what `explain` costs.

python benchmarks/studies.py [plain] [grid] [explain]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from guidance import WIDE
from measure import hardware
from scipy import stats

import campaign
from models.flight.outcome import Outcome

QUICK = WIDE | {"model": "point-mass", "guidance.period_s": 240, "history.cases": 0}
"""The paper's transfer, at a tenth of the cost."""
NORMALS = {"errors.thrust_factor": (1, 0.02), "outage.duration_days": (5, 0.7)}
EDGES_SIGMAS = np.linspace(-6.5, 6.5, 101)


def days_of(source: Any, overrides: dict[str, Any], out: Path, cases: int) -> Any:
    """A flight that misses takes for ever."""
    flown = campaign.run(source, out, cases=cases, overrides=overrides, progress=False)
    return flown.time_of_flight_days.where(flown.outcome == Outcome.ARRIVED, np.inf)


def print_risks(source: Any, overrides: dict[str, Any], days: float, folder: Path) -> None:
    late = {"requirements.late": {"max": {"time_of_flight_days": days}, "probability": 0.99}}
    for seed in (1, 2, 3):
        changes = overrides | late | {"seed": seed}
        found = campaign.risk(source, folder / f"{seed}.zarr", overrides=changes, progress=False)
        risk = "{estimate:.2e} ({lower:.2e} to {upper:.2e})".format(**found["requirements"]["late"])
        print(f"  risk, seed {seed}: {risk} in {found['flights']:,} flights", flush=True)


def plain(folder: Path) -> None:
    """The paper's campaign with a dispersed thrust, and a limit that one in a thousand breaks."""
    overrides = QUICK | {"errors.thrust_factor": {"normal": [1, 0.02]}}
    days = days_of("paper", overrides, folder / "plain.zarr", 100_000).values
    limit = round(float(np.quantile(days, 0.999, method="lower")), 1)
    late = stats.binomtest(int((days > limit).sum()), len(days))
    lower, upper = late.proportion_ci()
    print(f"Over {limit} d, {late.n:,} plain: {late.statistic:.2e} ({lower:.2e} to {upper:.2e})")
    print_risks("paper", overrides, limit, folder)


def grid(folder: Path) -> None:
    """Two normal inputs, flown at the centres of 100 × 100 cells of known probability."""
    overrides = QUICK | {"outage.start_days": 20}
    centres, shares = (
        (EDGES_SIGMAS[1:] + EDGES_SIGMAS[:-1]) / 2,
        np.diff(stats.norm.cdf(EDGES_SIGMAS)),
    )
    sweeps = {
        key: {"sweep": list(mean + sigma * centres)} for key, (mean, sigma) in NORMALS.items()
    }
    days = days_of({}, overrides | sweeps, folder / "grid.zarr", 1).values
    weights, order = np.outer(shares, shares).ravel(), np.argsort(-days)
    limit = round(float(days[order][np.searchsorted(np.cumsum(weights[order]), 1e-6)]), 1)
    print(f"Over {limit} d, by quadrature: {weights[days > limit].sum():.2e}")
    normals = {key: {"normal": list(each)} for key, each in NORMALS.items()}
    print_risks({}, overrides | normals, limit, folder)


def explain(folder: Path) -> None:
    """100 cases of `operational`, with the gravity gradient and no unloading so that many miss."""
    started, overrides = time.perf_counter(), {"environment.gravity_gradient": True}
    campaign.run("operational", folder / "flown.zarr", overrides=overrides, progress=False)
    flown = time.perf_counter()
    found = campaign.explain(folder / "flown.zarr", progress=False)
    run_s, explain_s = flown - started, time.perf_counter() - flown
    print(
        f"{found['missed']} of {found['cases']} missed in {run_s:.1f} s. Explaining took "
        f"{found['flights']} flights and {explain_s / run_s:.1f} times as long."
    )
    for cure in found["cures"][:3]:
        print("  {set} rescues {rescued} of {tried}".format(**cure))


def main() -> None:
    parts = {part.__name__: part for part in (plain, grid, explain)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    print(hardware())
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
