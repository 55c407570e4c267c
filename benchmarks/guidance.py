"""Whether the laws arrive, for any engine, fault and target, with their default gains.

    python benchmarks/guidance.py [--seed N] [--cases N] [GROUP ...]

The groups are engines, spacecraft, faults, targets, examples and figure. The last draws the
manual's figure of every law against thrust over mass. All take about half an hour on two cores.
"""

import argparse
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from measure import hardware

from campaign.flying.batch import Group
from campaign.flying.design import make_design
from campaign.flying.executor import Executor
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from models.flight.outcome import Outcome
from models.mechanics.constants import DAY_S
from models.mission.batch import Flights

Changes = dict[str, Any]

ACCELERATIONS_M_S2 = (3e-5, 6e-5, 1.25e-4, 2.5e-4, 4.9e-4, 1e-3, 2e-3, 4e-3)
LAWS = ("lyapunov", "q-law", "perilune", "predictive")
FIGURE = Path(__file__).parents[1] / "docs" / "images" / "laws.png"

PAPERS: Changes = {"base": "paper-defaults"}
IN_2028 = {"departure.epoch": {"uniform": ["2028-01-01T00:00:00Z", "2029-01-01T00:00:00Z"]}}
WIDE = {
    "target.semimajor_axis_tolerance_km": 2,
    "target.eccentricity_tolerance": 0.003,
    "target.inclination_tolerance_deg": 0.1,
}


def point_mass(acceleration_m_s2: float) -> tuple[Any, Changes]:
    """A tonne with an exhaust velocity of 26 km/s, and time for 3.5 km/s."""
    engine = {"mass_kg": 1000, "thrust_n": 1000 * acceleration_m_s2, "exhaust_velocity_km_s": 26}
    days = 40 + 3500 / acceleration_m_s2 / DAY_S
    return PAPERS | {"model": "point-mass", "spacecraft": engine, "max_days": days}, IN_2028 | WIDE


def craft(*numbers: Any) -> Changes:
    keys = (
        "max_days",
        *(f"spacecraft.{key}" for key in ("mass_kg", "thrust_n", "exhaust_velocity_km_s")),
        "spacecraft.inertia_kg_m2",
        *(f"wheels.{key}" for key in ("spin_inertia_kg_m2", "max_acceleration_deg_s2")),
    )
    wheels = {"wheels.max_speed_deg_s": 36_000, "attitude.initial": "uniform"}
    return dict(zip(keys, numbers, strict=True)) | wheels | IN_2028 | WIDE


def outage(last_start_days: float, longest_days: float) -> Changes:
    return IN_2028 | {
        "outage.start_days": {"uniform": [0, last_start_days]},
        "outage.duration_days": {"uniform": [1, longest_days]},
    }


def target(**elements: float) -> tuple[Any, Changes]:
    changes = {f"target.{name}": value for name, value in elements.items()}
    return {"model": "point-mass", "max_days": 200}, IN_2028 | WIDE | changes


GROUPS: dict[str, dict[str, tuple[Any, Changes]]] = {
    "engines": {f"{each:g} m/s²": point_mass(each) for each in ACCELERATIONS_M_S2},
    "spacecraft": {
        "14 kg, 1 mN, 6-DOF": (PAPERS, craft(600, 14, 1e-3, 21, [0.1, 0.2, 0.25], 2.4e-5, 5000)),
        "180 kg, 40 mN, as `operational`": (
            "operational",
            craft(220, 180, 0.04, 14, [15, 22, 25], 1.6e-3, 1800) | {"spacecraft.area_m2": 5},
        ),
        "40 t, 2.3 N, point mass": (
            point_mass(2.3 / 40_000)[0],
            IN_2028
            | WIDE
            | {"max_days": 750, "spacecraft.mass_kg": 4e4, "spacecraft.thrust_n": 2.3},
        ),
    },
    "faults": {
        "an outage in the first week": ("operational", outage(7, 5)),
        "a wheel fails": (
            "operational",
            {
                "wheels.failure_days": {"uniform": [0, 40]},
                "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
                "wheels.unloading_torque_n_m": 0.2,
            },
        ),
        "up to 14 d out in the first five": (
            {"model": "point-mass", "max_days": 120},
            outage(5, 14) | WIDE,
        ),
    },
    "targets": {
        "frozen": target(
            semilatus_rectum_km=6540 * (1 - 0.6**2),
            eccentricity=0.6,
            inclination_deg=56,
            argument_of_periapsis_deg=90,
            raan_deg=30,
        ),
        "polar, with a node": target(raan_deg=30),
        **{f"{each}°": target(inclination_deg=each) for each in (0, 27, 170)},
    },
    "examples": {
        **{name: (name, {}) for name in ("cubesat", "tug", "cargo")},
        "tug, losing a thruster": (
            "tug",
            {"thrusters.failure_days": {"uniform": [0, 90]}, "max_days": 400},
        ),
    },
}


def fly(source: Any, changes: Changes, seed: int, cases: int, law: str = "predictive") -> Flights:
    settings = load_settings(source, changes | {"guidance.law": law, "seed": seed}, cases=cases)
    plan = Plan(settings)
    return Executor().fly(Group(settings, make_design(settings, plan.variations), plan.cases()))[0]


def over_arrivals(flights: Flights, result: str) -> float:
    values = flights.results[result][flights.outcome == Outcome.ARRIVED]
    return float(values.mean()) if len(values) else np.nan


def print_table(name: str, seed: int, cases: int) -> None:
    print(f"| {name} | Arrived | Days | km/s | kg | Misses | CPU s a case |")
    for label, (source, changes) in GROUPS[name].items():
        started = time.process_time()
        flights = fly(source, changes, seed, cases)
        fates = Counter(Outcome(code).name.lower() for code in flights.outcome)
        days, speed, kg = (
            over_arrivals(flights, result)
            for result in ("time_of_flight_days", "delta_v_km_s", "propellant_kg")
        )
        print(
            f"| {label} | {fates.pop('arrived', 0)} of {cases} | {days:.2f} | {speed:.3f} | "
            f"{kg:.4g} | {', '.join(f'{count} {fate}' for fate, count in fates.items())} | "
            f"{(time.process_time() - started) / cases:.3f} |",
            flush=True,
        )


def draw(seed: int, cases: int) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), layout="constrained")
    arrivals, cost = figure.subplots(1, 2, sharex=True)
    for law, marker in zip(LAWS, "^vso", strict=True):
        flown = [fly(*each, seed, cases, law) for each in GROUPS["engines"].values()]
        shares = [100 * np.mean(flights.outcome == Outcome.ARRIVED) for flights in flown]
        speeds = [over_arrivals(flights, "delta_v_km_s") for flights in flown]
        arrivals.semilogx(ACCELERATIONS_M_S2, shares, marker=marker, label=law)
        cost.semilogx(ACCELERATIONS_M_S2, speeds, marker=marker)
        print(law, np.round(shares), np.round(speeds, 2), flush=True)
    arrivals.set(xlabel="Thrust over mass (m/s²)", ylabel=f"Arrivals (% of {cases})")
    cost.set(xlabel="Thrust over mass (m/s²)", ylabel="Mean Δv of the arrivals (km/s)")
    figure.legend(loc="outside lower center", ncols=len(LAWS), frameon=False)
    figure.savefig(FIGURE, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=[*GROUPS, "figure"])
    parser.add_argument("--seed", type=int, default=31)
    parser.add_argument("--cases", type=int, default=200)
    options = parser.parse_args()
    print(hardware())
    for name in options.groups:
        if name == "figure":
            draw(options.seed, options.cases)
        else:
            print_table(name, options.seed, options.cases)


if __name__ == "__main__":
    main()
