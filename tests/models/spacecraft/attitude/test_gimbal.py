"""The gimbal, against the balance of angular momentum."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from models.mission.sequence import fly

ARM_M = 2
UNLOADED = {
    "wheels.unloading_torque_n_m": 2,
    "reaction_control": {"arm_m": 2, "specific_impulse_s": 220},
}


def gimbal(range_deg):
    return {"gimbal": {"range_deg": range_deg, "arm_m": ARM_M}}


def momentum_and_torque(cases, history, offset_m):
    """Of body and wheels, and of the thrust about the centre of mass. MCI."""
    attitude = Rotation.from_quat(history["quaternion"][0], scalar_first=True)
    of_body = np.radians(history["body_rate_deg_s"][0]) @ cases.design.inertia_kg_m2
    of_wheels = 0.6 * np.radians(history["wheel_speed_deg_s"][0]) @ cases.design.wheel_axes
    pivot = attitude.apply(np.subtract(offset_m, (ARM_M, 0, 0)))
    return attitude.apply(of_body + of_wheels), np.cross(pivot, history["actual_thrust_n"][0])


@pytest.mark.parametrize("range_deg", [0.2, 5])
def test_the_momentum_changes_by_the_torque_of_the_thrust_alone(batch, in_orbit, range_deg):
    offset_m, times = (0.3, 0.01, -0.004), np.arange(0.25, 1500, 0.5)
    settings = in_orbit(2100) | gimbal(range_deg) | {"max_days": 0.02, "errors.thrust_yaw_deg": 0.2}
    settings |= {f"spacecraft.thrust_offset_{a}_m": x for a, x in zip("xyz", offset_m, strict=True)}
    cases = batch(settings | {"attitude.period_s": 1}, times_s=times)
    momentum, torque = momentum_and_torque(cases, fly(cases).history, offset_m)
    gained = cumulative_trapezoid(torque, times, axis=0, initial=0)
    assert momentum - momentum[0] == pytest.approx(gained, abs=0.02)
    assert (np.linalg.norm(momentum[-1]) > 30) == (range_deg < 1)


def test_it_sheds_most_of_the_gravity_gradients_momentum(flown, in_orbit):
    settings = in_orbit(2000, e=0.05) | UNLOADED | {"environment.gravity_gradient": True}
    settings |= {"max_days": 1, "guidance.law": "perilune"}
    fixed, swung = (flown(settings | more).results for more in ({}, gimbal(5)))
    assert swung["unloaded_momentum_n_m_s"] < 0.4 * fixed["unloaded_momentum_n_m_s"]


def test_an_offset_is_free_within_the_range_and_paid_for_beyond_it(flown):
    settings = UNLOADED | {"max_days": 2, "guidance.pacing": True}
    offsets = {"spacecraft.thrust_offset_y_m": {"sweep": [0.01, 0.1]}}
    fixed, swung = (flown(settings | offsets | more).results for more in ({}, gimbal(1)))
    kg_per_m = 7.3545 * 2 * 86400 / (2 * 220 * 9.80665)
    left_m = 0.1 * np.cos(np.radians(1)) - ARM_M * np.sin(np.radians(1))
    name = "reaction_control_propellant_kg"
    assert fixed[name] == pytest.approx(kg_per_m * np.array([0.01, 0.1]), rel=0.01)
    assert swung[name] == pytest.approx([0, kg_per_m * left_m], rel=0.01, abs=1e-6)
    assert swung["peak_gimbal_angle_deg"] == pytest.approx([np.degrees(np.arctan(0.005)), 1])


@pytest.mark.parametrize("pacing", [True, False])
@pytest.mark.parametrize("power", [{}, {"power": {"array_kw": 1}}], ids=["", "array"])
def test_guidance_allows_for_the_tilt_of_the_thrust(flown, in_orbit, pacing, power):
    settings = in_orbit(3000, raan=100) | gimbal(10) | {"max_days": 0.5, "guidance.pacing": pacing}
    offset = {"spacecraft.thrust_offset_y_m": 0.2, "spacecraft.thrust_offset_z_m": -0.15}
    flight = flown(settings | offset | power, times_s=[0, 2e4])
    assert flight.history["gimbal_angle_deg"] == pytest.approx(np.degrees(np.arctan(0.25 / ARM_M)))
    assert flight.results["mean_pointing_error_deg"] < 0.1
