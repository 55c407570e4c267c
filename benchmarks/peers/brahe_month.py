"""Brahe's side of `low_orbit.py`. Runs in the peers' environment and imports none of Perilune.

    python brahe_month.py REQUEST.json

It prints a line of JSON for each way of integrating: the way, its time and the final positions.
The first is the reference. The Moon turns by the IAU's model, which needs no download.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import brahe
import numpy as np

WAYS = [
    *(("RKN1210", tolerance) for tolerance in (1e-11, 1e-6, 1e-7, 1e-8)),
    ("RKF78", 1e-11),
    ("DP54", 1e-9),
    ("RK4", 20),
]


def icgem_text(request: dict[str, Any]) -> str:
    cosine, sine = request["field"]
    header = {
        "product_type": "gravity_field",
        "modelname": "moon",
        "earth_gravity_constant": 1e9 * request["gm_km3_s2"],
        "radius": 1e3 * request["radius_km"],
        "max_degree": len(cosine) - 1,
        "errors": "no",
        "norm": "fully_normalized",
        "tide_system": "tide_free",
    }
    lines = [f"{key} {value}" for key, value in header.items()] + ["end_of_head"]
    for n, m in zip(*np.tril_indices(len(cosine)), strict=True):
        lines.append(f"gfc {n} {m} {cosine[n][m] if n else 1.0:.17e} {sine[n][m]:.17e} 0.0 0.0")
    return "\n".join(lines) + "\n"


def forces(request: dict[str, Any], path: Path) -> Any:
    path.write_text(icgem_text(request))
    gm, radius, axes = 1e9 * request["gm_km3_s2"], 1e3 * request["radius_km"], 301
    moon = brahe.CentralBody.Custom(
        "Moon", axes, gm, radius, fixed_frame=brahe.CelestialFrame.BodyFixedIAU(axes)
    )
    degree, field = len(request["field"][0]) - 1, brahe.GravityModelType.from_file(str(path))
    return brahe.ForceModelConfig.for_body(moon, brahe.GravityConfiguration(degree, degree, field))


def configuration(method: str, fineness: float) -> Any:
    """`fineness` is a fixed step in seconds, or a relative tolerance."""
    chosen = brahe.NumericalPropagationConfig.with_method(getattr(brahe.IntegrationMethod, method))
    if method == "RK4":
        return chosen.with_initial_step(fineness).with_max_step(fineness)
    return chosen.with_rel_tol(fineness).with_abs_tol(1e3 * fineness)


def main() -> None:
    request = json.loads(Path(sys.argv[1]).read_text())
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    epoch = brahe.Epoch(request["epoch"])
    with tempfile.TemporaryDirectory() as folder:
        model = forces(request, Path(folder) / "moon.gfc")
        for way in WAYS:
            seconds, positions = 0.0, []
            for state in 1e3 * np.array(request["states_j2000"]):
                flight = brahe.NumericalOrbitPropagator(epoch, state, configuration(*way), model)
                flight.set_trajectory_mode(brahe.TrajectoryMode.DISABLED)
                started = time.process_time()
                flight.propagate_to(epoch + request["seconds"])
                seconds += time.process_time() - started
                positions.append((1e-3 * flight.current_state()[:3]).tolist())
            print(json.dumps([f"{way[0]}, {way[1]:g}", seconds, positions]), flush=True)


if __name__ == "__main__":
    main()
