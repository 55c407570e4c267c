"""The examples with their arrays, batteries and gimbals, and the cost of a user's result.

python benchmarks/spacecraft.py examples   how many complete, and the extremes that size hardware
python benchmarks/spacecraft.py gimbal     the hydrazine that a thrust offset costs `tug`
python benchmarks/spacecraft.py results    processor time with a result of the user's, over without
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from arrivals import tally
from measure import hardware
from missions import fly, group_of

from models.flight.outcome import Outcome
from models.mission import sequence

SEED = 20270125
"""Not used in developing the subsystems or in sizing the examples."""
FUNCTIONS = """
import math

def is_low(situation):
    return situation.altitude_km < 200

def earth_angle(situation):
    earth, axis = situation.earth_position_km, situation.body_axes[2]
    along = earth[0] * axis[0] + earth[1] * axis[1] + earth[2] * axis[2]
    return math.acos(along / math.sqrt(earth[0] ** 2 + earth[1] ** 2 + earth[2] ** 2))
"""


def examples(cases: int) -> None:
    print("| Example | Outcomes | Least mean cosine | Lowest charge | Gimbal, deg | Most starts |")
    for example in ("cubesat", "tug", "cargo", "mapper", "round-trip", "operational"):
        flown = fly(group_of(example, cases, {"seed": SEED}))
        is_complete = flown.outcome == Outcome.ARRIVED
        extremes = (
            f"{extreme(flown.results[name][is_complete]):.4g}"
            for name, extreme in (
                ("mean_array_cosine", np.min),
                ("min_battery_charge", np.min),
                ("peak_gimbal_angle_deg", np.max),
                ("thruster_starts", np.max),
            )
            if name in flown.results
        )
        print(f"| {example} | {tally(flown.outcome)} | {' | '.join(extremes)} |", flush=True)


def gimbal(cases: int) -> None:
    print("| Offset, m | Fixed engine, kg | Gimbal of 10°, kg | Gimbal of 0.2°, kg |")
    for offset_m in (0, 0.01):
        settings = {"seed": SEED, "errors.thrust_yaw_deg": 0, "errors.thrust_pitch_deg": 0}
        settings |= {"spacecraft.thrust_offset_y_m": offset_m, "spacecraft.thrust_offset_z_m": 0}
        flown = (
            fly(group_of("tug", cases, settings | more)).results["reaction_control_propellant_kg"]
            for more in ({"gimbal": {}}, {}, {"gimbal.range_deg": 0.2})
        )
        print(f"| {offset_m} | {' | '.join(f'{each.mean():.2f}' for each in flown)} |", flush=True)


def results(cases: int) -> None:
    """The quickest of fifteen turns, after compiling."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "mine.py")).write_text(FUNCTIONS)
        tables = [{name: {"file": file, "reduce": "mean"}} for name in ("is_low", "earth_angle")]
        print("| Example | is_low | earth_angle |")
        for example in ("paper", "tug"):
            batches = [group_of(example, cases, {"results": own}).batch() for own in ({}, *tables)]
            seconds = np.empty((15, len(batches)))
            for turn, index in np.ndindex(seconds.shape):
                started = time.process_time()
                sequence.fly(batches[index])
                seconds[turn, index] = time.process_time() - started
            plain, *others = seconds.min(axis=0)
            print(f"| {example} | {' | '.join(f'{each / plain:.3f}' for each in others)} |")


if __name__ == "__main__":
    studies = {"examples": 200, "gimbal": 32, "results": 16}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("--cases", type=int)
    arguments = parser.parse_args()
    print(hardware())
    globals()[arguments.study](arguments.cases or studies[arguments.study])
