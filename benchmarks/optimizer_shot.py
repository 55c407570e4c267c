"""One shot of states and costates along the paper's optimum, beside heyoka's at equal error.

    PERILUNE_PEERS_PYTHON=.peers/bin/python python benchmarks/optimizer_shot.py

The error is the distance at arrival from a shot that heyoka flies in extended precision. heyoka
gets the highest order at which it is still no more accurate than we are, fast maths, and the faster
of its two modes. Times are the least CPU time of several runs on one core, without compilation.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np

from models.environment.ephemeris import SEGMENT_S
from models.mechanics.constants import DAY_S, GM_EARTH, GM_SUN, TU_S
from models.mechanics.elements import Equinoctial, state_from_equinoctial
from models.optimal.integration.shot import TOLERANCE, shoot
from models.optimal.problem import Problem
from models.optimal.shooting import ROUGH

PEERS = "PERILUNE_PEERS_PYTHON"
COSTATE = np.array([0.02101493, 1.0, 0.29529964, 0.06230491, -0.01619734, 0.01501696])
DAY = DAY_S / TU_S
DURATION = 36.238127 * DAY
EXTENDED = {"tolerance": 1e-18, "compact": True, "extended": True}


def ask_heyoka(
    problem: Problem,
    start: list[float],
    duration: float,
    ways: list[dict[str, Any]],
    repeats: int = 1,
) -> dict[str, Any]:
    """`start` is a Cartesian state to coast, or the elements and costates of a shot."""
    table = problem.ephemeris
    request = {
        "start": start,
        "duration": duration,
        "thrust": problem.thrust,
        "mass_flow": problem.mass_flow,
        "gm": [GM_EARTH, GM_SUN],
        "cubics": table.cubics.tolist(),
        "segment": SEGMENT_S / TU_S,
        "first_start": (table.first_segment * SEGMENT_S - problem.window.et[0]) / TU_S,
        "ways": ways,
        "repeats": repeats,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "request.json"
        path.write_text(json.dumps(request))
        command = [os.environ[PEERS], Path(__file__).parent / "peers" / "heyoka_shot.py", path]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def distance_m(one: Any, other: Any) -> float:
    a, b = (state_from_equinoctial(Equinoctial(*elements[:6]))[:3] for elements in (one, other))
    return 1e3 * math.dist(a, b)


def main() -> None:
    # Late: the tests of `models` borrow `ask_heyoka`, and do without `campaign`.
    from campaign.sampling.departure import departure_orbit
    from campaign.settings import load_settings
    from campaign.studies.optimization.problem import make_problem

    if not os.environ.get(PEERS):
        sys.exit(f"Set {PEERS} to a Python that has benchmarks/peers/requirements.txt.")
    settings = load_settings({"departure": {"orbit": "state"}})
    problem = make_problem(settings, departure_orbit(settings))
    departure = problem.departure(problem.window.et[0])
    start = [*departure.elements, *COSTATE]

    # heyoka's tolerance only sets its order, which rises by one for each factor of e².
    ladder = [{"tolerance": math.exp(1 - 2 * k), "compact": True} for k in range(8, 20)]
    reply = ask_heyoka(problem, start, DURATION, [EXTENDED, *ladder])
    truth, *finals = (answer["final"] for answer in reply["answers"])
    errors = [distance_m(final, truth) for final in finals]
    print(f"One shot of {DURATION / DAY:.1f} days, against heyoka {reply['version']}")

    for use, tolerance in (("results", TOLERANCE), ("the search", ROUGH.integration)):

        def fly(tolerance: float = tolerance) -> Any:
            return shoot(problem, departure, COSTATE, time=DURATION, tolerance=tolerance)

        error = distance_m(fly().elements, truth)
        # Once rounding is all that is left of heyoka's error, a higher order only slows it.
        good = max(error, 2 * min(errors))
        rung = max(0, next(k for k, missed in enumerate(errors) if missed <= good) - 1)
        modes = {"compact": {}, "default": {"compact": False}}
        modes["batch"] = modes["default"] | {"batch": True}
        ways = [ladder[rung] | mode for mode in modes.values()]
        *single, batch = ask_heyoka(problem, start, DURATION, ways, repeats=30)["answers"]
        ours = min(timeit.repeat(fly, timer=time.process_time, number=5, repeat=40)) / 5

        print(f"\nAt the tolerance used for {use}, {tolerance:.0e}:")
        print(f"  Perilune              {1e3 * ours:6.2f} ms, error {error:.1e} m")
        for name, answer in zip(modes, single, strict=False):
            missed = distance_m(answer["final"], truth)
            print(
                f"  heyoka, {name:7} mode  {1e3 * answer['seconds']:6.2f} ms, error {missed:.1e} m"
            )
        best = min(single, key=lambda answer: answer["seconds"])
        ratio, forced = best["seconds"] / ours, best["calls"] / best["steps"]
        print(f"  Ratio {ratio:.1f}")
        print(f"  Less a step of heyoka's for each ephemeris joint: {ratio * (1 - forced):.1f}")
        print(
            f"  Per shot with {batch['width']} at once in heyoka's batch mode, "
            f"{1e3 * batch['seconds']:.2f} ms: ratio {batch['seconds'] / ours:.1f}"
        )


if __name__ == "__main__":
    main()
