"""The attitude loop, judged by conservation laws and SciPy's rotations and integrator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from models.flight.outcome import Outcome
from models.mission.sequence import fly
from models.spacecraft.attitude.body import Body, advance_body
from models.spacecraft.attitude.command import aim

INERTIA = np.array([[4.0e4, 3e3, -2e3], [3e3, 1.4e5, 4e3], [-2e3, 4e3, 1.2e5]])
PYRAMID = np.array([[1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1]]) / np.sqrt(3)
SLEW = {
    "attitude.initial": [0.1, 0.7, -0.5, 0.5],
    "spacecraft.inertia_kg_m2": INERTIA.tolist(),
    "max_days": 0.1,
}
TIMES = np.arange(0, 8000, 5.0)


def rotations(quaternions):
    return Rotation.from_quat(quaternions, scalar_first=True)


def slew(flown, changes=None, times_s=TIMES):
    flight = flown(SLEW | (changes or {}), times_s=times_s)
    return {name: values[0] for name, values in (flight.history | flight.results).items()}


def momentum(history, axes=PYRAMID):
    """Of body and wheels together, in MCI."""
    rate, speeds = np.radians(history["body_rate_deg_s"]), np.radians(history["wheel_speed_deg_s"])
    return rotations(history["quaternion"]).apply(rate @ INERTIA + 0.6 * speeds @ axes)


@pytest.mark.parametrize("axes", [PYRAMID, np.eye(3), np.vstack([PYRAMID, np.eye(3)])], ids=len)
def test_momentum_is_conserved_while_the_wheels_saturate(flown, axes):
    history = slew(flown, {"wheels.axes": axes.tolist(), "wheels.max_acceleration_deg_s2": 50})
    speeds = history["wheel_speed_deg_s"]
    assert np.abs(speeds).max() == pytest.approx(9000) == history["peak_wheel_speed_deg_s"]
    assert np.abs(np.diff(speeds, axis=0)).max() / 5 == pytest.approx(50)
    assert history["time_saturated_days"] > 0
    assert np.abs(momentum(history, axes)).max() < 1e-9  # A wheel holds 94 N m s.


def test_stored_momentum_is_conserved_through_a_slew_and_a_wheel_failure(flown):
    """An offset thrust loads the wheels, and then stops for good."""
    changes = {"spacecraft.thrust_offset_y_m": 0.01, "spacecraft.thrust_offset_z_m": 0.005}
    changes |= {"outage": {"start_days": 0.01, "duration_days": 1}, "wheels.failure_days": 0.02}
    history = slew(flown, changes | {"wheels.failed_wheel": 2})
    stored = momentum(history)[TIMES > 864]
    assert np.linalg.norm(stored[0]) > 30
    assert np.abs(stored - stored[0]).max() < 1e-6
    speeds = history["wheel_speed_deg_s"][TIMES > 1728]
    assert speeds[-1, 1] / speeds[0, 1] == pytest.approx(np.exp(-(7995 - 1730) / 1800), rel=0.02)
    assert np.ptp(speeds[:, [0, 2, 3]], axis=0).max() == 0


def test_skipping_the_limits_of_free_wheels_changes_nothing(flown):
    """Beside a failed wheel the limits are never skipped, and one at rest does no harm."""
    changes = {"outage": {"start_days": 0.01, "duration_days": 0.01}}
    spare = {"axes": [*PYRAMID.tolist(), [1, 0, 0]], "failure_days": 0, "failed_wheel": 5}
    quick, careful = slew(flown, changes), slew(flown, changes | {"wheels": spare})
    assert quick["time_saturated_days"] == careful["time_saturated_days"] > 0
    careful["wheel_speed_deg_s"] = careful["wheel_speed_deg_s"][:, :4]
    for name in ("quaternion", "wheel_speed_deg_s", "actual_torque_n_m", "peak_wheel_speed_deg_s"):
        assert quick[name] == pytest.approx(careful[name], abs=1e-7), name


def test_the_actual_torque_explains_the_bodys_motion(flown):
    history = slew(flown, times_s=np.add.outer(np.arange(0, 3000, 10.0), [4, 5, 6]).ravel())
    rate = np.radians(history["body_rate_deg_s"])
    euler = (rate[2::3] - rate[0::3]) / 2 @ INERTIA + np.cross(rate[1::3], rate[1::3] @ INERTIA)
    assert np.abs(euler - history["actual_torque_n_m"][1::3]).max() < 1e-6
    assert np.abs(history["commanded_torque_n_m"]).max() > 1.5 * np.abs(euler).max()


def test_the_body_converges_at_second_order_on_eulers_equations():
    torque, start_rate, ramp = (
        np.array([0.1, -0.2, 0.05]),
        np.array([3e-3, -1e-3, 2e-3]),
        np.array([0.1, 0.2, -0.1]),
    )

    def rates(time, state):
        (w, *v), rate = state[:4], state[4:]
        change = torque - ramp - np.cross(rate, INERTIA @ rate + ramp * time)
        return [
            -0.5 * rate @ v,
            *(0.5 * (w * rate + np.cross(v, rate))),
            *np.linalg.solve(INERTIA, change),
        ]

    exact = solve_ivp(rates, (0, 800), [1, 0, 0, 0, *start_rate], rtol=1e-12, atol=1e-14).y[:4, -1]
    errors = []
    for step in (10.0, 5.0):
        body = Body((1.0, 0.0, 0.0, 0.0), tuple(start_rate), tuple(INERTIA @ start_rate))
        for time in np.arange(step, 800.1, step):
            body = advance_body(body, ramp * time, torque, np.linalg.inv(INERTIA), step)
        errors.append((rotations(body.attitude).inv() * rotations(exact)).magnitude())
    assert errors[0] < 1e-3
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


coordinates = st.sampled_from([0.0, 1.0, -1.0]) | st.floats(-1, 1)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.tuples(coordinates, coordinates, coordinates).filter(lambda v: np.linalg.norm(v) > 0.1))
def test_the_commanded_frame_follows_the_papers_rule(direction):
    b1, b2, _ = rotations(aim((1.0, 0.0, 0.0, 0.0), direction)).as_matrix().T
    assert b1 == pytest.approx(direction / np.linalg.norm(direction), abs=1e-9)
    across = np.cross((0, 0, 1), direction)
    if np.linalg.norm(across) > 1e-6:
        assert b2 == pytest.approx(across / np.linalg.norm(across), abs=1e-9)


@pytest.mark.parametrize("pacing", [False, True])
def test_thrust_is_along_the_first_body_axis_which_settles_on_the_command(flown, pacing):
    history = slew(flown, {"guidance.pacing": pacing})
    thrust, b1 = history["actual_thrust_n"], rotations(history["quaternion"]).apply([1, 0, 0])
    assert np.abs(np.cross(thrust, b1)).max() < 1e-8
    assert thrust[-1] == pytest.approx(history["commanded_thrust_n"][-1], abs=1e-3)
    assert abs(history["error_quaternion"][-1, 0]) == pytest.approx(1, abs=1e-8)
    error_deg = np.degrees(
        np.arccos(np.sum(b1 * history["commanded_thrust_n"], axis=1).clip(max=7.3545) / 7.3545)
    )
    assert history["settling_time_s"] == pytest.approx(TIMES[(error_deg < 1).argmax()], abs=60)
    # Pacing holds the engine back while the body is badly mispointed.
    assert error_deg[0] > 65
    assert np.linalg.norm(thrust[error_deg > 65], axis=1).max() == pytest.approx(
        0 if pacing else 7.3545
    )


def test_an_outage_stops_thrust_and_torque_and_holds_the_wheels(flown):
    history = slew(flown, {"outage": {"start_days": 0.005, "duration_days": 0.03}})
    out = (TIMES > 432) & (TIMES < 3024)
    assert not history["actual_thrust_n"][out].any()
    assert not history["commanded_torque_n_m"][out].any()
    assert np.ptp(history["wheel_speed_deg_s"][out], axis=0).max() == 0
    assert np.linalg.norm(history["actual_thrust_n"][~out], axis=1) == pytest.approx(7.3545)
    assert abs(history["error_quaternion"][-1, 0]) == pytest.approx(1, abs=1e-6)


def test_gravity_gradient_changes_the_momentum_as_its_formula_says(flown, in_orbit):
    history = slew(flown, in_orbit(1900) | {"environment.gravity_gradient": True})
    attitude = rotations(history["quaternion"])
    position = attitude.inv().apply(history["position_km"])
    strength = 3 * 4902.8 / np.linalg.norm(position, axis=1, keepdims=True) ** 5
    impulse = np.trapezoid(
        attitude.apply(strength * np.cross(position, position @ INERTIA)), TIMES, axis=0
    )
    assert np.linalg.norm(momentum(history)[-1] - impulse) < 0.02 * np.linalg.norm(impulse)


def test_unloading_lets_a_flight_arrive_that_an_offset_thrust_would_lose(flown, in_orbit):
    settings = in_orbit(2000) | {"spacecraft.thrust_offset_y_m": 0.005, "max_days": 5}
    settings |= {"guidance.law": "perilune", "target.inclination_tolerance_deg": 0.1}
    settings |= {"target.semimajor_axis_tolerance_km": 2, "target.eccentricity_tolerance": 0.003}
    flights = flown(settings | {"wheels.unloading_torque_n_m": {"sweep": [0, 0.1]}})
    assert list(flights.outcome == Outcome.ARRIVED) == [False, True]
    burn_s = flights.results["propellant_kg"][1] * 30e3 / 7.3545
    assert flights.results["unloaded_momentum_n_m_s"][1] == pytest.approx(
        0.005 * 7.3545 * burn_s, rel=0.1
    )


def test_a_diagonal_inertia_flies_as_one_with_tiny_products_does(flown):
    diagonal, errors = np.diag(np.diag(INERTIA)), {"errors.inertia_y_factor": 1.05}
    plain, general = (
        slew(flown, errors | {"spacecraft.inertia_kg_m2": (diagonal + product).tolist()})
        for product in (0.0, 1e-12)
    )
    assert np.ptp(plain["quaternion"], axis=0).max() > 0.5
    assert plain["quaternion"] == pytest.approx(general["quaternion"], abs=1e-9)
    assert plain["wheel_speed_deg_s"] == pytest.approx(general["wheel_speed_deg_s"], abs=1e-4)


def test_an_aligned_thrust_flies_as_one_with_a_tiny_misalignment_does(flown):
    plain, general = slew(flown), slew(flown, {"errors.thrust_pitch_deg": 1e-12})
    assert np.ptp(plain["actual_thrust_n"], axis=0).min() > 1
    assert plain["actual_thrust_n"] == pytest.approx(general["actual_thrust_n"], abs=1e-9)
    assert plain["position_km"] == pytest.approx(general["position_km"], abs=1e-8)


def test_a_misalignment_is_not_dropped_by_a_design_that_has_none(batch):
    cases = batch()
    cases.parameters["errors.thrust_yaw_deg"] = np.ones(1)
    with pytest.raises(ValueError, match="misaligned"):
        fly(cases)
