"""Basilisk's rigid body and wheels, driven by our wheel commands. Run with `make test-peers`."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from models.mission.sequence import fly

PYTHON = os.environ.get("PERILUNE_PEERS_PYTHON")
SCRIPT = Path(__file__).parents[4] / "benchmarks" / "peers" / "basilisk_slew.py"
INERTIA = [[4.0e4, 3e3, -2e3], [3e3, 1.4e5, 4e3], [-2e3, 4e3, 1.2e5]]


def differences(batch, period_s):
    """The greatest in attitude (rad), body rate (deg/s) and wheel speed (share of the limit)."""
    settings = {"attitude.initial": [0.1, 0.7, -0.5, 0.5], "spacecraft.inertia_kg_m2": INERTIA}
    cases = batch(
        settings | {"attitude.period_s": period_s, "max_days": 0.1},
        times_s=np.arange(0, 5000, period_s),
    )
    ours = {name: values[0] for name, values in fly(cases).history.items()}
    attitude = Rotation.from_quat(ours["quaternion"], scalar_first=True)
    assert (attitude[0].inv() * attitude[-1]).magnitude() > 2
    assert np.abs(ours["wheel_speed_deg_s"]).max() == pytest.approx(9000)

    given = {
        "inertia": INERTIA,
        "axes": cases.design.wheel_axes.tolist(),
        "spin_inertia": 0.6,
        "period_s": period_s,
        "quaternion": ours["quaternion"][0].tolist(),
        "wheel_accelerations": (
            np.diff(np.radians(ours["wheel_speed_deg_s"]), axis=0) / period_s
        ).tolist(),
    }
    done = subprocess.run([PYTHON, SCRIPT], input=json.dumps(given), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    theirs = np.array(json.loads(done.stdout))
    return (
        (attitude[1:].inv() * Rotation.from_quat(theirs[:, :4], scalar_first=True))
        .magnitude()
        .max(),
        np.abs(np.degrees(theirs[:, 4:7]) - ours["body_rate_deg_s"][1:]).max(),
        np.abs(np.degrees(theirs[:, 7:]) - ours["wheel_speed_deg_s"][1:]).max() / 9000,
    )


@pytest.mark.skipif(not PYTHON, reason="PERILUNE_PEERS_PYTHON is not set; see make test-peers")
def test_a_large_slew_with_saturation_agrees_and_more_so_at_a_shorter_step(batch):
    coarse, fine = differences(batch, 10.0), differences(batch, 5.0)
    print(f"attitude, rate and wheel speed differ by {coarse} at 10 s and by {fine} at 5 s")
    attitude, rate, wheel_speed = coarse
    assert attitude < 1e-3
    assert rate < 1e-4  # A thousandth of the slew's rate.
    assert wheel_speed < 1e-3
    assert fine[0] < attitude / 2
