"""How near `size` comes to the best design, how often it errs, and how long it takes.

python benchmarks/sizing.py grids       against dense grids, on three problems and five seeds
python benchmarks/sizing.py simulated   how often a design that it calls "met" falls short
python benchmarks/sizing.py tug         the time for the example `tug-sizing`
python benchmarks/sizing.py round-trip  the same tug, which also comes back
python benchmarks/sizing.py windows     dates from listed windows, flown on another seed
"""

import argparse
import itertools
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from measure import hardware
from simulated_sizing import PROBLEMS

import analysis
import campaign
from analysis.statistics.intervals import cases_needed
from analysis.statistics.limits import passes
from campaign.flying.executor import Executor
from campaign.sampling.plan import Plan
from campaign.studies.requirements import as_tables
from campaign.studies.variants import Baseline, fly_variants

LEVEL = {"probability": 0.9, "confidence": 0.9}
LOWERING = {
    "departure": {
        "epoch": {"uniform": ["2029-01-01", "2030-01-01"]},
        "elements": {"altitude_km": 300, "raan_deg": {"uniform": [0, 360]}},
    },
    "target": {"altitude_km": 200},
    "environment": {"gravity_degree": 8},
    "max_days": 3,
    "power": {"bus_kw": 1},
    "thrusters": {"table": "aeps"},
    "spacecraft": {"propellant_kg": 5},
    "errors": {"thrust_factor": {"normal": [1, 0.03]}},
    "history": {"cases": 0},
}
"""Flights of hours, so that a dense grid can be flown. The sized parts are most of the mass."""
_DEADLINE = {"deadline": LEVEL | {"max": {"time_of_flight_days": 1.25}}}
GRIDS: dict[str, dict[str, Any]] = {
    "thrust and tank": {
        "thrusters.table": None,
        "power": {},
        "spacecraft.specific_impulse_s": 20,
        "mass": {"fixed_kg": 100, "tank_fraction": 0.3},
        "requirements": _DEADLINE,
        "sizing.vary": {"spacecraft.thrust_n": [0.05, 0.25], "spacecraft.propellant_kg": [20, 80]},
    },
    "array and thruster count": {
        "mass": {"fixed_kg": 500, "array_kg_per_kw": 12, "thruster_kg": 45},
        "requirements": _DEADLINE,
        "sizing.vary": {"power.array_kw": [4, 40], "thrusters.count": [1, 4]},
    },
    "array and battery, two requirements": {
        "mass": {"fixed_kg": 200, "array_kg_per_kw": 12, "battery_kg_per_kwh": 40},
        "battery.max_charge_kw": 1,
        "requirements": _DEADLINE | {"charge": LEVEL | {"min": {"min_battery_charge": 0.5}}},
        "sizing.vary": {"power.array_kw": [4, 16], "battery.capacity_kwh": [0.8, 4]},
    },
}
GRID_POINTS, GRID_CASES, GRID_SEED = 1600, 400, 99
ROUND_TRIP = {
    "phases": [
        {"name": "down", "target": {}},
        {"name": "stay", "drop_kg": 2000, "days": 7},
        {"name": "back", "meet": "gateway"},
    ],
    "requirements.delivery.max.time_of_flight_days": 170,
}


def sized(source: Any, overrides: dict[str, Any]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return campaign.size(source, Path(folder, "out.toml"), overrides=overrides, progress=False)


def best_on_grid(overrides: dict[str, Any]) -> tuple[float, dict[str, float]]:
    """The lightest design that `verify` would call met. No heavier one need fly to find it."""
    ranges = overrides["sizing.vary"]
    whole = {k: np.arange(a, b + 1) for k, (a, b) in ranges.items() if k == "thrusters.count"}
    steps = GRID_POINTS // np.prod([len(each) for each in whole.values()])
    count = round(steps ** (1 / (len(ranges) - len(whole))))
    axes = {key: whole.get(key, np.linspace(*ends, count)) for key, ends in ranges.items()}
    top = {key: ends[1] for key, ends in ranges.items()}
    plan = Plan(
        campaign.load_settings(LOWERING, overrides | top | {"seed": GRID_SEED}, cases=GRID_CASES)
    )
    baseline, tables = (
        Baseline.of(plan.settings, plan.cases()),
        as_tables(plan.settings.requirements),
    )
    most = max(n for n in range(GRID_CASES) if cases_needed(*LEVEL.values(), n) <= GRID_CASES)

    def met_among(indices: Any, cases: int) -> list[int]:
        flights = fly_variants(executor, [baseline[:cases].variant(designs[i]) for i in indices])
        return [
            index
            for index, flown in zip(indices, flights, strict=True)
            if all((~passes(flown.outcome, flown.values, t)).sum() <= most for t in tables.values())
        ]

    designs = [
        dict(zip(axes, map(float, x), strict=True)) for x in itertools.product(*axes.values())
    ]
    variants, executor = [baseline[:1].variant(each) for each in designs], Executor()
    masses = [variant.group.settings.spacecraft.mass_kg for variant in variants]
    for block in np.array_split(np.argsort(masses), len(masses) // 16):
        for cases in (most + 8, 4 * most, GRID_CASES):  # Most have failed too often by the first.
            block = met_among(block, cases)
        if block:
            return masses[block[0]], designs[block[0]]
    raise SystemExit("No design on the grid is met.")


def grids() -> None:
    print("| Problem | Grid's mass | Excess, five seeds | Most flights, of the grid's | Binding |")
    for name, overrides in GRIDS.items():
        best_kg, design = best_on_grid(overrides)
        found = [sized(LOWERING, overrides | {"seed": seed}) for seed in range(1, 6)]
        excess = ", ".join(f"{100 * (each['objective'] / best_kg - 1):+.1f} %" for each in found)
        share = max(each["flights"] for each in found) / (GRID_POINTS * GRID_CASES)
        binding = {tuple(each["binding"]) for each in found}
        print(
            f"| {name} | {best_kg:.1f} kg, {design} | {excess} | {100 * share:.2f} % | {binding} |"
        )


def _true_rate(name: str, seed: int) -> float:
    design = PROBLEMS[name].size(seed).design
    return PROBLEMS[name].true_rate(design) if design else np.nan


def simulated(names: list[str], seeds: int = 200) -> None:
    print("| Problem | Seeds | Called met | Of those, fall short | Allowed |")
    for name in names:
        problem = PROBLEMS[name]
        with ProcessPoolExecutor() as pool:
            rates = np.array([*pool.map(_true_rate, [name] * seeds, range(seeds))])
        short, allowed = (rates > 1 - problem.probability).sum(), seeds * (1 - problem.confidence)
        print(f"| {name} | {seeds} | {np.isfinite(rates).sum()} | {short} | {allowed:.0f} |")


def timed(overrides: dict[str, Any]) -> None:
    started = time.perf_counter()
    found = sized("tug-sizing", overrides)
    print({name: found[name] for name in ("design", "objective", "binding_limits", "attempts")})
    print(f"{found['flights']:,} flights in {time.perf_counter() - started:.0f} s")


def windows() -> None:
    """Both ends of every window, where it is weakest, and a date between two that were flown."""
    design = {
        "power.array_kw": 19.5,
        "requirements.delivery.probability": 0.9,
        "requirements.delivery.max.time_of_flight_days": 85,
        "history.cases": 0,
    }
    dates = {"departure.epoch": {"sweep": {"from": "2028-03-01", "to": "2028-05-01", "step": 1}}}
    with tempfile.TemporaryDirectory() as folder:
        swept = campaign.run("tug-sizing", Path(folder, "a"), overrides=design | dates, cases=30)
        listed = analysis.summary(swept)["departure_windows"]["windows"]
        ends = [np.array([each[end][:-1] for end in ("first", "last")], "M8[s]") for each in listed]
        picked = {*np.ravel(ends), *(a + np.timedelta64(12, "h") for a, b in ends if b > a)}
        again = {"departure.epoch": {"sweep": [f"{each}Z" for each in sorted(picked)]}, "seed": 7}
        flown = campaign.run("tug-sizing", Path(folder, "b"), overrides=design | again, cases=100)
        points = campaign.verify(flown)["requirements"]["delivery"]["points"]
    met = sum(point["verdict"] == "met" for point in points)
    fewest = min(point["passed"] for point in points)
    print(f"{len(listed)} windows. Of {len(points)} dates, {met} are met. Fewest passes: {fewest}.")


if __name__ == "__main__":
    studies = {
        "grids": grids,
        "simulated": lambda: simulated(["one limit", "all fall short"]),
        "tug": lambda: timed({}),
        "round-trip": lambda: timed(ROUND_TRIP),
        "windows": windows,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    study = studies[parser.parse_args().study]
    print(hardware())
    study()
