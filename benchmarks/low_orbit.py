"""A month at 100 km and degree 60, in Perilune, in Brahe and in heyoka's batch mode.

    python benchmarks/low_orbit.py [PEER ...] [--days D]

Each flies the same eight polar orbits. An error is the median distance, at the end, from that
program's own far finer run. The ratio is to a peer's quickest way that is no less accurate.
The peers have only the Moon's field. Perilune has the Earth, the Sun and shadows too.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from campaigns import STAY
from measure import bare_kernel, batch_of, hardware, peers_python

from models.environment.bodies import cubic_of, evaluate, segment_at
from models.environment.ephemeris import SEGMENT_S
from models.environment.gravity_grid import NO_GRID
from models.environment.orientation import POLE, PRIME_MERIDIAN
from models.mechanics.constants import DAY_S, GM_MOON_KM3_S2, MOON_RADIUS_KM
from models.mechanics.frames import mci_to_j2000
from models.mission.batch import Batch
from models.mission.sequence import fly

ORBITS = 8
EPOCH = "2029-01-01T00:00:00Z"


def error_km(positions: Any, reference: Any) -> float:
    return float(np.median(np.linalg.norm(np.subtract(positions, reference), axis=1)))


def request_for(batch: Batch, days: float) -> dict[str, Any]:
    row, row_et = segment_at(batch.orientation, batch.departure_et[0])
    meridian, pole = (
        evaluate(
            cubic_of(batch.orientation, row, axis), (batch.departure_et[0] - row_et) / SEGMENT_S
        )
        for axis in (PRIME_MERIDIAN, POLE)
    )
    vectors, axes = batch.state.reshape(-1, 3), np.array([meridian, np.cross(pole, meridian), pole])
    return {
        "epoch": EPOCH,
        "seconds": days * DAY_S,
        "gm_km3_s2": GM_MOON_KM3_S2,
        "radius_km": MOON_RADIUS_KM,
        "field": batch.design.gravity.tolist(),
        "states_j2000": mci_to_j2000(vectors).reshape(-1, 6).tolist(),
        "states_fixed": (vectors @ axes.T).reshape(-1, 6).tolist(),
    }


def peer_runs(peer: str, request: dict[str, Any]) -> Iterator[tuple[str, float, float]]:
    """Each way's name, its seconds for one orbit, and its error."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "request.json").write_text(json.dumps(request))
        command = [peers_python(), Path(__file__).parent / "peers" / f"{peer}_month.py", path]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            answers = map(json.loads, process.stdout)
            _, _, reference = next(answers)
            for way, seconds, positions in answers:
                yield way, seconds / ORBITS, error_km(positions, reference)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="*", default=["brahe", "heyoka"])
    parser.add_argument("--days", type=float, default=30)
    options = parser.parse_args()
    stay = {
        "departure.epoch": EPOCH,
        "phases.stay.days": options.days,
        "environment.terrain": False,
    }
    with mock.patch("models.flight.kernel.grid_of", return_value=NO_GRID):
        reference = fly(batch_of(STAY, stay | {"guidance.period_s": 5}, ORBITS))
    batch = batch_of(STAY, stay, ORBITS)
    own_km = error_km(*(each.results["final_position_km"] for each in (fly(batch), reference)))
    print(f"{hardware()}\n\n| Program | Way | ms for an orbit | Error, km |")
    for peer in options.peers:
        own_s = min(bare_kernel(batch).cpu_s for _ in range(5)) / ORBITS
        print(f"| Perilune | the defaults | {1e3 * own_s:.1f} | {own_km:.2g} |", flush=True)
        runs = []
        for way, seconds, km in peer_runs(peer, request_for(batch, options.days)):
            print(f"| {peer} | {way} | {1e3 * seconds:.0f} | {km:.2g} |", flush=True)
            runs.append((max(km, own_km), seconds))
        km, seconds = min(runs)
        print(f"{peer} over Perilune: {'more than ' * (km > own_km)}{seconds / own_s:.0f}\n")


if __name__ == "__main__":
    main()
