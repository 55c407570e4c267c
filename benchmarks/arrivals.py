"""Whether the defaults arrive, for spacecraft and orbits that are drawn at random.

    python benchmarks/arrivals.py [--seed N] [--count N] [spacecraft] [orbits] [angles]

`spacecraft` flies files of three numbers and a target altitude from the Gateway, through a year.
`orbits` flies pairs of orbits under `predictive` and the Q-law. `angles` fixes the target's node
too, and for an eccentric one its periapsis.
"""

import argparse
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from measure import hardware
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

import campaign
from campaign.flying.batch import Group
from campaign.flying.design import make_design
from campaign.flying.executor import Executor
from campaign.sampling.plan import Plan
from campaign.settings import Settings, load_settings
from models.flight.outcome import Outcome
from models.mechanics.constants import GM_MOON_KM3_S2, MOON_RADIUS_KM
from models.mission.batch import Flights, joined

Document = dict[str, Any]


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def engine(random: np.random.Generator, weakest: float, strongest: float) -> Document:
    mass = log_uniform(random, 10, 50_000)
    return {
        "mass_kg": mass,
        "thrust_n": mass * log_uniform(random, weakest, strongest),
        "specific_impulse_s": random.uniform(800, 4000),
    }


def random_spacecraft(random: np.random.Generator) -> Document:
    year = random.integers(2026, 2035)
    return {
        "cases": 32,
        "seed": int(random.integers(2**31)),
        "spacecraft": engine(random, 3e-5, 4e-3),
        "departure": {"epoch": {"uniform": [f"{year}-01-01", f"{year + 1}-01-01"]}},
        "target": {"altitude_km": log_uniform(random, 50, 2000)},
    }


def random_pair(random: np.random.Generator, has_angles: bool) -> Document:
    """Half of the orbits have their apsides uniform in altitude, and half in its logarithm."""

    def apsides() -> list[float]:
        draw = log_uniform if random.random() < 0.5 else np.random.Generator.uniform
        return sorted(draw(random, 50, 12_000) for _ in range(2))

    low, high = MOON_RADIUS_KM + np.array(apsides())
    p, e, anomaly = 2 * low * high / (low + high), (high - low) / (high + low), random.uniform(0, 7)
    frame, radial = Rotation.random(rng=random), np.array([np.cos(anomaly), np.sin(anomaly), 0])
    velocity = np.sqrt(GM_MOON_KM3_S2 / p) * np.array([-radial[1], e + radial[0], 0])
    epoch = np.datetime64("2027-01-01T00:00") + np.timedelta64(random.integers(3 * 10**6), "m")
    state = {
        "epoch": f"{epoch}:00Z",
        "frame": "MCI",
        "position_km": frame.apply(radial * p / (1 + e * radial[0])).tolist(),
        "velocity_km_s": frame.apply(velocity).tolist(),
    }
    tilt = Rotation.from_euler("ZX", random.uniform(0, [360, 60]), degrees=True)
    normal, (low, high) = (frame * tilt).apply([0, 0, 1]), apsides()
    target = {
        "periapsis_altitude_km": low,
        "apoapsis_altitude_km": high,
        "inclination_deg": np.degrees(np.arccos(normal[2])),
    }
    periapsis_deg = random.uniform(0, 360)
    if has_angles:
        target["raan_deg"] = np.degrees(np.arctan2(normal[0], -normal[1]))
        if high - low > 0.1 * (2 * MOON_RADIUS_KM + high + low):
            target["argument_of_periapsis_deg"] = periapsis_deg
    return {
        "spacecraft": engine(random, 6e-5, 2e-3),
        "departure": {"state": state},
        "target": target,
    }


def fly_together(campaigns: list[Settings]) -> Flights:
    """Campaigns of one case each. Those with the same gravity share batches, to fill the lanes."""
    rows = defaultdict(list)
    for row, settings in enumerate(campaigns):
        rows[settings.environment.gravity_degree].append(row)
    groups = [_one_group([campaigns[row] for row in alike]) for alike in rows.values()]
    flown, order = joined(Executor().fly(*groups)), np.argsort(np.concatenate(list(rows.values())))
    results = {name: values[order] for name, values in flown.results.items()}
    return Flights(flown.outcome[order], results, {})


def _one_group(campaigns: list[Settings]) -> Group:
    each = [Plan(settings).cases() for settings in campaigns]
    names = ("case", "sample", "epoch", "state", "quaternion", "noise_seed")
    arrays = {name: np.concatenate([getattr(cases, name) for cases in each]) for name in names}
    target = ("semilatus_rectum_km", "eccentricity", "inclination_deg")
    keys = (
        "max_days",
        *(f"spacecraft.{name}" for name in ("mass_kg", "thrust_n", "exhaust_velocity_km_s")),
        *(f"target.{name}" for name in (*target, "raan_deg", "argument_of_periapsis_deg")),
    )
    scalars = [settings.scalars() for settings in campaigns]
    varied = {key: np.array([values[key].value for values in scalars], float) for key in keys}
    plain = load_settings(campaigns[0], {key: float(varied[key][0]) for key in keys[:-2]})
    plain = plain.model_copy(update={"environment": campaigns[0].environment})
    return Group(plain, make_design(plain), replace(each[0], **arrays, varied=varied))


def tally(outcomes: NDArray[np.int8]) -> str:
    fates = Counter(Outcome(code).name.lower() for code in outcomes)
    arrived = f"{fates.pop('arrived', 0):,} of {len(outcomes):,} arrive"
    return ", ".join([arrived, *(f"{count} {fate}" for fate, count in fates.items())])


def fly_spacecraft(random: np.random.Generator, count: int) -> None:
    outcomes, warnings, outside = [], 0, 0
    print("| m/s² | s | km | Outcomes | Days | Estimate | max_days |")
    for document in (random_spacecraft(random) for _ in range(count)):
        checked, settings = campaign.check(document), load_settings(document)
        (flights,) = Executor().fly(Group(settings, make_design(settings), Plan(settings).cases()))
        outcomes.append(flights.outcome)
        warnings += len(checked["warnings"])
        days, estimate = flights.results["time_of_flight_days"], checked["estimate"]
        outside += np.sum((days < estimate["days"][0]) | (days > estimate["days"][1]))
        print(
            f"| {estimate['acceleration_m_s2'][0]:.2g} "
            f"| {document['spacecraft']['specific_impulse_s']:.0f} "
            f"| {document['target']['altitude_km']:.0f} | {tally(flights.outcome)} "
            f"| {days.min():.1f} to {days.max():.1f} "
            "| {:.1f} to {:.1f} ".format(*estimate["days"])
            + f"| {settings.max_days:.0f} |",
            flush=True,
        )
    print(f"spacecraft: {tally(np.concatenate(outcomes))}, with {warnings} warnings")
    print(f"spacecraft: {outside} flights are outside the days that check gives")


def fly_pairs(random: np.random.Generator, count: int, has_angles: bool) -> None:
    pairs = [random_pair(random, has_angles) for _ in range(count)]
    outcomes = {}
    for law in ("predictive",) if has_angles else ("predictive", "q-law"):
        flown = fly_together([load_settings(pair, {"guidance.law": law}) for pair in pairs])
        outcomes[law] = flown.outcome
        print(f"{'angles' if has_angles else 'orbits'}, {law}: {tally(flown.outcome)}", flush=True)
    if not has_angles:
        is_worse = (outcomes["predictive"] == Outcome.IMPACT) & (
            outcomes["q-law"] != Outcome.IMPACT
        )
        print(f"orbits: predictive hits the Moon in {is_worse.sum()} where the Q-law does not")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=["spacecraft", "orbits", "angles"])
    parser.add_argument("--seed", type=int, default=47)
    parser.add_argument("--count", type=int, help="by default 40 spacecraft and 500 pairs")
    options = parser.parse_args()
    print(hardware())
    for name in options.groups:
        random = np.random.default_rng(options.seed)
        if name == "spacecraft":
            fly_spacecraft(random, options.count or 40)
        else:
            fly_pairs(random, options.count or 500, has_angles=name == "angles")


if __name__ == "__main__":
    main()
