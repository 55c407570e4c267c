"""Climbs from low orbit to a meeting, with the defaults, around the real Moon.

python benchmarks/meetings.py engines     five engines, beside the descent to the same planes
python benchmarks/meetings.py outages     an outage of 1 to 5 days, at any time in the climb
python benchmarks/meetings.py orbits      from other orbits, and to trajectories in an OEM
python benchmarks/meetings.py round_trip  the example, with what ended each case that failed
python benchmarks/meetings.py optimum     the law beside the least time
python benchmarks/meetings.py estimates   what `check` expects of a meeting, against flights
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from measure import hardware
from missions import YEAR, fly, group_of

import analysis
import campaign
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from models.flight.outcome import Outcome
from models.mechanics.frames import mci_to_j2000
from models.mission import sequence
from models.mission.batch import Flights
from models.trajectories.gateway import Gateway

SEED = 20270102
"""Not used in developing the guidance or the example."""
POLAR = {"altitude_km": 100, "inclination_deg": 90}
FROZEN = {
    "periapsis_altitude_km": 30,
    "apoapsis_altitude_km": 180,
    "inclination_deg": 90,
    "argument_of_periapsis_deg": 270,
}
HIGH_FROZEN = {
    "semimajor_axis_km": 5000,
    "eccentricity": 0.3,
    "inclination_deg": 42.4,
    "argument_of_periapsis_deg": 90,
}
NODE = "departure.elements.raan_deg"
ANY_NODE = {"raan_deg": {"uniform": [0, 360]}}


def craft(acceleration_m_s2: float) -> dict:
    engine = {"mass_kg": 1000, "thrust_n": 1e3 * acceleration_m_s2, "specific_impulse_s": 2600}
    return {"seed": SEED, "model": "point-mass", "spacecraft": engine}


def climb(acceleration_m_s2: float = 4.9e-4, orbit: dict = POLAR, meet: str = "gateway") -> dict:
    return craft(acceleration_m_s2) | {
        "departure": {"epoch": YEAR, "elements": ANY_NODE | orbit},
        "phases": [{"name": "back", "meet": meet}],
    }


def ends(flown: Flights) -> str:
    counts = Counter(Outcome(each).name.lower() for each in flown.outcome)
    return ", ".join(f"{count} {name}" for name, count in counts.most_common())


def mean(flown: Flights, name: str) -> float:
    return flown.results[name][flown.outcome == Outcome.ARRIVED].mean()


def show(label: object, flown: Flights) -> None:
    days, delta_v = mean(flown, "time_of_flight_days"), mean(flown, "delta_v_km_s")
    closest = np.nanmin(flown.results.get("closest_approach_km", np.inf))
    print(f"{label}: {ends(flown)}; {days:.1f} d, {delta_v:.3f} km/s; closest {closest:.1f} km")


def timed(source: dict, cases: int) -> tuple[Flights, float]:
    """With the processor time that one thread takes for a case, in ms."""
    batch = group_of(source, cases).batch()
    sequence.warm_up(batch.design)
    started = time.process_time()
    return sequence.fly(batch), 1e3 * (time.process_time() - started) / cases


def engines(cases: int) -> None:
    for acceleration in (6e-5, 1.25e-4, 2.5e-4, 4.9e-4, 2e-3):
        descent = craft(acceleration) | {"departure": {"epoch": YEAR}, "target": POLAR | ANY_NODE}
        (up, up_ms), (down, down_ms) = (
            timed(each, cases) for each in (climb(acceleration), descent)
        )
        show(f"{acceleration} m/s², climb", up)
        show(f"{acceleration} m/s², descent", down)
        print(
            f"  Δv ratio {mean(up, 'delta_v_km_s') / mean(down, 'delta_v_km_s'):.3f}; "
            f"{up_ms:.0f} ms over {down_ms:.0f} ms a case is {up_ms / down_ms:.2f}",
            flush=True,
        )


def outages(cases: int) -> None:
    """Each begins at a random share of the time that the same case takes without one."""
    for acceleration in (1.25e-4, 4.9e-4):
        days = fly(group_of(climb(acceleration), cases)).results["time_of_flight_days"]
        share, length = np.random.default_rng(SEED).uniform((0, 1), (1, 5), (cases, 2)).T
        with tempfile.TemporaryDirectory() as folder:
            table, head = Path(folder, "outages.csv"), "outage.start_days,outage.duration_days"
            np.savetxt(table, np.c_[share * days, length], delimiter=",", header=head, comments="")
            flown = fly(group_of(climb(acceleration) | {"case_table": table}, cases))
        show(f"{acceleration} m/s²", flown)
        for row in np.flatnonzero(flown.outcome != Outcome.ARRIVED):
            start = share[row] * days[row]
            print(
                f"  Case {row}: {length[row]:.1f} d from {days[row] - start:.1f} d before its "
                f"meeting; {Outcome(flown.outcome[row]).name.lower()} "
                f"{flown.results['time_of_flight_days'][row] - start:.1f} d after that began"
            )


def _write_oems(folder: str) -> dict[str, Path]:
    """The built-in Gateway orbit, and a coast in a frozen orbit, for 500 days from 2029."""
    gateway, frozen, store = (Path(folder, name) for name in ("a.oem", "b.oem", "b.zarr"))
    times = np.arange("2029-01-01", "2030-06-01", 600, dtype="datetime64[s]")
    et = (times - np.datetime64("2000-01-01T12:00")).astype(float)
    states = mci_to_j2000(Gateway().states(et).reshape(-1, 3)).reshape(-1, 6)
    head = (
        "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = MOON\nREF_FRAME = EME2000\n"
        "TIME_SYSTEM = TDB\nMETA_STOP"
    )
    np.savetxt(gateway, np.c_[times.astype(str), states], "%s", header=head, comments="")
    coast = {
        "cases": 1,
        "departure": {"epoch": "2029-01-01T00:00:00Z", "elements": HIGH_FROZEN},
        "phases": [{"name": "stay", "days": 500}],
        "history": {"step_s": 600},
    }
    campaign.run(craft(1e-4) | coast, store, progress=False)
    analysis.export(store, frozen)
    return {"the Gateway": gateway, "a frozen orbit, a = 5,000 km": frozen}


def orbits(cases: int) -> None:
    for label, orbit in (
        ("27°", POLAR | {"inclination_deg": 27}),
        ("retrograde, 150°", POLAR | {"inclination_deg": 150}),
        ("frozen, 30 × 180 km", FROZEN),
        ("frozen, a = 5,000 km", HIGH_FROZEN),
    ):
        show(f"From {label}", fly(group_of(climb(orbit=orbit), cases)))
    with tempfile.TemporaryDirectory() as folder:
        for label, path in _write_oems(folder).items():
            show(f"To an OEM of {label}", fly(group_of(climb(meet=str(path)), cases)))


def round_trip(cases: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = str(Path(folder, "round-trip.zarr"))
        run = ["run", "round-trip", "--out", store, "--cases", str(cases), "--set", f"seed={SEED}"]
        for arguments in (run, ["explain", store]):
            subprocess.run([Path(sys.executable).with_name("perilune"), *arguments], check=False)


def optimum(cases: int) -> None:
    """In the optimiser's world, from one date and node each."""
    world = {"gravity_degree": 0, "terrain": False, "eclipses": False}
    for acceleration in (4.9e-4, 1.25e-4):
        source = climb(acceleration) | {"environment": world}
        drawn = Plan(load_settings(source, cases=cases)).cases()
        for epoch, node in zip(drawn.epoch, drawn.varied[NODE], strict=True):
            one = {"departure.epoch": f"{epoch.astype('datetime64[s]')}Z", NODE: float(node)}
            law = fly(group_of(source, 1, one))
            with tempfile.TemporaryDirectory() as folder:
                started = time.perf_counter()
                best = campaign.optimize(source, Path(folder, "a.zarr"), overrides=one)
                least, wall_s = best.time_of_flight_days[0].item(), time.perf_counter() - started
            days = mean(law, "time_of_flight_days")
            print(
                f"{acceleration} m/s², {one['departure.epoch']}, node {node:.0f}°: least "
                f"{least:.2f} d in {wall_s:.0f} s; law {days:.2f} d, {days / least - 1:.1%} more",
                flush=True,
            )


def estimates(cases: int) -> None:
    for acceleration, orbit in (
        (6e-5, POLAR),
        (4.9e-4, POLAR),
        (2e-3, POLAR),
        (4.9e-4, POLAR | {"inclination_deg": 0}),
        (4.9e-4, POLAR | {"inclination_deg": 180}),
        (4.9e-4, HIGH_FROZEN),
        (4.9e-4, POLAR | {"altitude_km": 10_000}),
    ):
        expected = campaign.check(climb(acceleration, orbit), cases=cases)["estimate"]
        results = fly(group_of(climb(acceleration, orbit), cases)).results
        print(acceleration, orbit)
        for key, name in (("days", "time_of_flight_days"), ("propellant_kg", "propellant_kg")):
            least, most = expected[key]
            flown = f"{results[name].min():.1f} to {results[name].max():.1f}"
            print(f"  {name}: {least:.1f} to {most:.1f} expected, {flown} flown", flush=True)


if __name__ == "__main__":
    studies = {
        "engines": 200,
        "outages": 400,
        "orbits": 100,
        "round_trip": 200,
        "optimum": 3,
        "estimates": 32,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("--cases", type=int)
    parser.add_argument("--seed", type=int, default=SEED)
    arguments = parser.parse_args()
    SEED = arguments.seed
    print(hardware())
    globals()[arguments.study](arguments.cases or studies[arguments.study])
