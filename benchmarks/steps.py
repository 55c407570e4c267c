"""What the adaptive step changes: the same descents with it, and with a fixed step of 15 s.

    python benchmarks/steps.py [--cases N] [--thrusts N ...]

Under `predictive` any change gives a case another path, so only the means can agree.
"""

import argparse

import numpy as np
from campaigns import WEAK_ENGINE
from missions import fly, group_of

from models.flight.outcome import Outcome

RESULTS = ("time_of_flight_days", "delta_v_km_s", "time_in_shadow_days", "thruster_starts")
FINE = {"guidance.period_s": 15}


def compare(thrust_n: float, cases: int) -> None:
    engine = {"spacecraft.thrust_n": thrust_n}
    both = [fly(group_of(WEAK_ENGINE, cases, engine | step)) for step in ({}, FINE)]
    arrived = [flown.outcome == Outcome.ARRIVED for flown in both]
    print(f"{thrust_n} N: {arrived[0].sum()} of {cases} arrive, and {arrived[1].sum()} at 15 s")
    for name in RESULTS:
        adaptive, fine = (flown.results[name][arrived[0] & arrived[1]] for flown in both)
        change = (adaptive - fine) / fine.mean()
        error = change.std() / np.sqrt(len(change))
        means = f"{adaptive.mean():.5g} against {fine.mean():.5g}"
        print(f"  {name}: {means}, {100 * change.mean():+.2f} ± {100 * error:.2f} %", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--thrusts", type=float, nargs="+", default=[0.06, 0.5, 3.0])
    options = parser.parse_args()
    for thrust_n in options.thrusts:
        compare(thrust_n, options.cases)
