"""Life in low orbit: what keeping costs, what the default gravity leaves out, and `mapper`.

python benchmarks/missions.py keeping     a year in a band, at two heights and two thrusts
python benchmarks/missions.py degrees     a month's apsides, against a far finer model
python benchmarks/missions.py estimates   what `check` expects of a stay, against flights
python benchmarks/missions.py mapper      the example, on a seed of its own
"""

import argparse
from dataclasses import replace

import numpy as np
from campaigns import YEAR

import campaign
from campaign.flying.batch import Group
from campaign.flying.design import make_design
from campaign.flying.executor import Executor
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from models.flight.outcome import Outcome
from models.mission.batch import Flights

SEED = 20261231
"""Not used in developing the keeping law or the example."""


def stay(orbit: dict, phase: dict, acceleration_m_s2: float = 4.9e-4) -> dict:
    """With the defaults, from any node and date."""
    return {
        "seed": SEED,
        "spacecraft": {
            "mass_kg": 1000,
            "thrust_n": 1e3 * acceleration_m_s2,
            "specific_impulse_s": 1800,
        },
        "departure": {"epoch": YEAR, "elements": {"raan_deg": {"uniform": [0, 360]}, **orbit}},
        "phases": [{"name": "stay", **phase}],
    }


def band(altitude_km: float, half_width_km: float, days: float = 365) -> dict:
    low, high = altitude_km - half_width_km, altitude_km + half_width_km
    return {"days": days, "keep": {"min_altitude_km": low, "max_altitude_km": high}}


def group_of(source: dict | str, cases: int, overrides: dict | None = None) -> Group:
    plan = Plan(load_settings(source, overrides, cases=cases))
    return Group(plan.settings, make_design(plan.settings, plan.variations), plan.cases())


def fly(group: Group) -> Flights:
    return Executor().fly(group)[0]


def keeping(cases: int) -> None:
    print("altitude km  thrust m/s²  in the band  Δv m/s: mean, most")
    for altitude_km in (50, 100):
        for acceleration in (6e-5, 4.9e-4):
            source = stay({"altitude_km": altitude_km}, band(altitude_km, 20), acceleration)
            flown = fly(group_of(source, cases))
            kept = (flown.outcome == Outcome.ARRIVED) & (
                flown.results["time_outside_band_days"] == 0
            )
            delta_v = 1e3 * flown.results["delta_v_km_s"]
            print(
                f"{altitude_km:11}  {acceleration:11}  {kept.sum():4} of {cases}  "
                f"{delta_v.mean():.0f}, {delta_v.max():.0f}",
                flush=True,
            )


def degrees(cases: int) -> None:
    times_s = np.arange(0, 28 * 86400, 300.0)

    def apsides_km(source: dict, overrides: dict) -> np.ndarray:
        """The least and the greatest radius in each half day."""
        group = group_of(source, cases, overrides | {"environment.terrain": False})
        flown = fly(replace(group, history_times_s=times_s, histories=cases))
        radius = np.linalg.norm(flown.history["position_km"], axis=-1).reshape(cases, -1, 144)
        return np.stack([radius.min(axis=-1), radius.max(axis=-1)])

    print("orbit km    degree  largest error in an apsis over 28 days, km")
    for low, high in ((50, 50), (30, 180), (100, 100), (200, 200)):
        orbit = {
            "periapsis_altitude_km": low,
            "apoapsis_altitude_km": high,
            "argument_of_periapsis_deg": 270,
        }
        source = stay(orbit, {"days": 28})
        truth = apsides_km(source, {"environment.gravity_degree": 200, "guidance.period_s": 15})
        for degree in (20, load_settings(source).phases["stay"].gravity_degree):
            error = np.abs(apsides_km(source, {"environment.gravity_degree": degree}) - truth)
            print(f"{low:3} × {high:3}  {degree:7}  {np.nanmax(error):.2f}", flush=True)


def estimates(cases: int) -> None:
    print("altitude km  half-width km  inclination  days  kg: estimated, flown")
    for altitude_km, width_km, inclination, days in (
        (50, 20, 90, 30),
        (50, 20, 90, 180),
        (50, 8, 90, 90),
        (100, 40, 90, 180),
        (140, 20, 90, 180),
        (100, 20, 27, 90),
        (100, 20, 60, 90),
        (50, 20, 10, 90),
        (300, 20, 90, 180),
        (3000, 100, 90, 180),
    ):
        orbit = {"altitude_km": altitude_km, "inclination_deg": inclination}
        source = stay(orbit, band(altitude_km, width_km, days))
        least, most = campaign.check(source, cases=cases)["estimate"]["propellant_kg"]
        used = fly(group_of(source, cases)).results["propellant_kg"]
        print(
            f"{altitude_km:11}  {width_km:13}  {inclination:11}  {days:4}  {least:.2f} to "
            f"{most:.2f}, {used.min():.2f} to {used.max():.2f}",
            flush=True,
        )


def mapper(cases: int) -> None:
    flown = fly(group_of("mapper", cases, {"seed": SEED}))
    is_complete, results = flown.outcome == Outcome.ARRIVED, flown.results
    print(f"{is_complete.sum()} of {cases} complete the mission.")
    for row in np.flatnonzero(~is_complete):
        outcome, phase = Outcome(flown.outcome[row]), results["final_phase"][row]
        print(f"Case {row}: {outcome.name} in phase {phase:g}")
    outside = results["map.time_outside_band_days"]
    print(f"{np.sum(outside > 0)} leave the band, for up to {np.nanmax(outside):.2f} days.")
    for prefix in ("down.", "map.", "end.", ""):
        for name in ("time_of_flight_days", "delta_v_km_s", "propellant_kg"):
            values = results[prefix + name][is_complete]
            print(f"{prefix}{name}: mean {values.mean():.4g}, most {values.max():.4g}")


if __name__ == "__main__":
    studies = {"keeping": 200, "degrees": 8, "estimates": 8, "mapper": 200}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("--cases", type=int)
    arguments = parser.parse_args()
    globals()[arguments.study](arguments.cases or studies[arguments.study])
