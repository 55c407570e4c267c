"""What the optimiser reaches, and at what cost.

    python benchmarks/optimizer_search.py [seeds] [variants] [strong] [weak] [front] [circles]
        [swarm] [tune]

With no word, all run, which takes about an hour on two cores. `strong` and `weak` also fly every
law from the same windows.
"""

import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from guidance import LAWS, fly, point_mass
from measure import hardware

import campaign
from models.flight.outcome import Outcome
from models.mechanics.constants import GM_MOON_KM3_S2

Changes = dict[str, Any]
Problems = dict[str, tuple[Any, Changes]]

FROM_PAPER_STATE = {"departure.orbit": "state"}
AT_PAPER_EPOCH = {"departure.epoch": "2025-05-25T14:06:08Z"}
NEXT_REVOLUTION = {"uniform": ["2025-05-30T06:00:00Z", "2025-06-05T19:00:00Z"]}
MONTHS = ("2028-03", "2028-07", "2028-11")
FLIGHTS = 64


def first_week(month: str) -> Changes:
    window = {"uniform": [f"{month}-01T00:00:00Z", f"{month}-08T00:00:00Z"]}
    return {"departure.orbit": "gateway", "departure.epoch": window}


def engines(acceleration_m_s2: float, months: Sequence[str] = MONTHS) -> Problems:
    source, changes = point_mass(acceleration_m_s2)
    return {
        f"{acceleration_m_s2:g} m/s² in {month}": (source, changes | first_week(month))
        for month in months
    }


def paper(changes: Changes) -> tuple[Any, Changes]:
    return "paper", FROM_PAPER_STATE | changes


def circles(radii_km: Sequence[float], tilts_deg: Sequence[float], days: list[float]) -> Problems:
    """Each pair is of the departure and the target. A tonne, with 1 N at 2,000 s."""
    speed, tilt = math.sqrt(GM_MOON_KM3_S2 / radii_km[0]), math.radians(tilts_deg[0])
    velocity = [0, speed * math.cos(tilt), speed * math.sin(tilt)]
    state = {"frame": "MCI", "position_km": [radii_km[0], 0, 0], "velocity_km_s": velocity}
    source = {
        "departure": {"state": state | {"epoch": "2026-03-01"}},
        "spacecraft": {"mass_kg": 1000, "thrust_n": 1, "specific_impulse_s": 2000},
        "target": {"semilatus_rectum_km": radii_km[1], "inclination_deg": tilts_deg[1]},
        "optimization": {"objective": "propellant", "time_of_flight_days": days, "starts": 8},
    }
    return {f"{radii_km} km, {tilts_deg} degrees": (source, {})}


RUNS: dict[str, Problems] = {
    "seeds": {f"seed {seed}": paper({"seed": seed}) for seed in range(1, 6)},
    "variants": {
        "p = 2100 km, e = 0.1, i = 60": paper(
            {"target": {"semilatus_rectum_km": 2100, "eccentricity": 0.1, "inclination_deg": 60}}
        ),
        "equatorial": paper({"target.inclination_deg": 0}),
        "polar, with a node": paper({"target.raan_deg": 30}),
        "the next revolution": paper({"departure.epoch": NEXT_REVOLUTION}),
        "the paper's epoch only": paper(AT_PAPER_EPOCH),
    },
    "strong": engines(2e-3) | engines(4.9e-4, MONTHS[:1]),
    "weak": engines(6e-5) | engines(1.25e-4),
    "front": {
        "35 to 70 days": paper(
            AT_PAPER_EPOCH
            | {
                "optimization.objective": "propellant",
                "optimization.time_of_flight_days": [35, 38, 42, 47, 52, 58, 64, 70],
            }
        )
    },
    "circles": circles([3000, 2500], [90, 90], [2, 4])
    | circles([2500, 3000], [0, 0], [2, 4])
    | circles([3000, 2500], [90, 87], [2, 4])
    | circles([3000, 3000], [0, 4], [2, 4])
    | circles([2000, 6000], [28.5, 0], [15, 20]),
    "swarm": {
        f"swarm, seed {seed}": paper({"seed": seed, "optimization.method": "pso"})
        for seed in range(1, 6)
    },
    "tune": {"point mass": ("paper", {"model": "point-mass"}), "6-DOF": ("paper", {})},
}


def optimize(source: Any, overrides: Changes, folder: Path) -> str:
    try:
        found = campaign.optimize(source, folder / "store", overrides=overrides)
    except campaign.RunError as error:
        return str(error)
    is_front = "least_time_days" in found.attrs
    shown = found.isel(solution=slice(8 if is_front else 3))
    pairs = zip(shown.time_of_flight_days.values, shown.delta_v_km_s.values, strict=True)
    return (
        f"{found.sizes['solution']} found: "
        f"{', '.join(f'{days:.4f} d on {speed:.4f} km/s' for days, speed in pairs)}. The best "
        f"departs {found.departure_epoch.values[0].astype('datetime64[s]')}Z, and makes "
        f"{found.revolutions[0]:.0f} revolutions. No residual exceeds {found.residual.max():.0e}. "
        f"{found.notes.splitlines()[1]} {found.attrs['warnings']}"
        + (f" The least time is {found.least_time_days:.4f} d." if is_front else "")
    )


def guided(source: Any, overrides: Changes) -> Iterator[str]:
    for law in LAWS:
        flights = fly(source, overrides, 31, FLIGHTS, law)
        days, speeds = (
            flights.results[result][flights.outcome == Outcome.ARRIVED]
            for result in ("time_of_flight_days", "delta_v_km_s")
        )
        yield f"  {law}: {len(days)} of {FLIGHTS} arrive" + (
            f", in {days.min():.2f} d at best and {days.mean():.2f} d on {speeds.mean():.3f} km/s"
            if len(days)
            else ""
        )


def tune(source: Any, overrides: Changes, folder: Path) -> str:
    overrides = overrides | {"tuning.validation_cases": 1000}
    return f"\n{campaign.tune(source, folder / 'tuned.toml', overrides=overrides)}"


def main() -> None:
    groups = sys.argv[1:] or list(RUNS)
    if not set(groups) <= set(RUNS):
        sys.exit(__doc__)
    print(hardware())
    for group in groups:
        for name, problem in RUNS[group].items():
            started, used = time.perf_counter(), sum(os.times()[:4])
            with tempfile.TemporaryDirectory() as folder:
                result = (tune if group == "tune" else optimize)(*problem, Path(folder))
            wall, cpu = time.perf_counter() - started, sum(os.times()[:4]) - used
            print(f"{name} ({wall:.0f} s, {cpu:.0f} s of CPU): {result}", flush=True)
            if group in ("strong", "weak"):
                print(*guided(*problem), sep="\n", flush=True)


if __name__ == "__main__":
    main()
