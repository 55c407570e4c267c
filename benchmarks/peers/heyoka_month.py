"""heyoka's side of `low_orbit.py`, in its batch mode. It answers as `brahe_month.py` does.

The orbits are flown in the Moon's own axes, which turn at a steady rate. Compiling is not timed.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import heyoka as hy
import numpy as np

TOLERANCES = (1e-8, 1e-5, 1e-6)
SPIN_RAD_S = 2 * np.pi / (27.321661 * 86400)


def equations(field: list[Any], spin: float) -> list[tuple[Any, Any]]:
    """In units of the Moon's radius and GM."""
    cosine, sine = field
    pairs = zip(*np.tril_indices(len(cosine)), strict=True)
    terms = [[hy.expression(c) for c in (cosine[n][m] if n else 1.0, sine[n][m])] for n, m in pairs]
    x, y, z, vx, vy, vz = hy.make_vars("x", "y", "z", "vx", "vy", "vz")
    ax, ay, az = hy.model.sh_gravity_acc([x, y, z], terms, hy.expression(1.0), hy.expression(1.0))
    ax, ay = ax + spin * (spin * x + 2 * vy), ay + spin * (spin * y - 2 * vx)
    return list(zip((x, y, z, vx, vy, vz), (vx, vy, vz, ax, ay, az), strict=True))


def main() -> None:
    request = json.loads(Path(sys.argv[1]).read_text())
    radius_km = request["radius_km"]
    unit_s = np.sqrt(radius_km**3 / request["gm_km3_s2"])
    states, spin = np.array(request["states_fixed"]) / radius_km, SPIN_RAD_S * unit_s
    states[:, 3:] = unit_s * states[:, 3:] - np.cross([0, 0, spin], states[:, :3])
    system = equations(request["field"], spin)
    for tolerance in TOLERANCES:
        batch = hy.taylor_adaptive_batch(
            system, states.T.copy(), tol=tolerance, compact_mode=True, fast_math=True
        )
        started = time.process_time()
        batch.propagate_until(request["seconds"] / unit_s)
        seconds, positions = time.process_time() - started, radius_km * batch.state[:3].T
        print(json.dumps([f"batch, {tolerance:g}", seconds, positions.tolist()]), flush=True)


if __name__ == "__main__":
    main()
