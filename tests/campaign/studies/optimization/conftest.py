"""Problems that the tests of the optimiser share, and an outside check of a stored solution."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import analysis
import campaign
from campaign.sampling.departure import departure_orbit
from campaign.studies.optimization.problem import make_problem
from models.environment import ephemeris
from models.mechanics.frames import j2000_to_mci
from models.mechanics.time import utc_to_et

GM_MOON, GM_EARTH, GM_SUN = 4902.8, 3.986e5, 1.3271e11


@pytest.fixture(scope="session")
def paper_guess():
    """The paper's state and epoch, with the costates and the time that it prints."""
    return {
        "departure": {"orbit": "state"},
        "optimization": {
            "initial_costate": [0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148],
            "initial_time_of_flight_days": 36.2364,
        },
    }


@pytest.fixture(scope="session")
def paper_optimum(paper_guess, client, tmp_path_factory):
    return campaign.optimize(paper_guess, tmp_path_factory.mktemp("optimum") / "store", client)


@pytest.fixture(scope="session")
def problem_of():
    def make(source, overrides=None):
        settings = campaign.load_settings(source, overrides)
        return make_problem(settings, departure_orbit(settings))

    return make


@pytest.fixture(scope="session")
def paper_problem(problem_of, paper_guess):
    return problem_of(paper_guess)


@pytest.fixture(scope="session")
def short_transfer():
    """Two days and a few revolutions, at 30 N."""
    state = {"position_km": [9000, 0, 0], "velocity_km_s": [0, 0.65, 0.45], "frame": "MCI"}
    return {
        "base": "paper-defaults",
        "departure": {"state": state | {"epoch": "2025-05-25"}},
        "target": {"semilatus_rectum_km": 4000, "eccentricity": 0.1, "inclination_deg": 45},
        "spacecraft": {"thrust_n": 30},
        "optimization": {"starts": 6, "history_step_s": 20},
    }


def fly_stored_thrust(best, history, thrust_n):
    """Cartesian, in km and s, by SciPy, with the bodies from SPICE. Gives the last state."""
    seconds, throttle = history.time_days.values * 86400, history.throttle.values
    assert seconds[-1] == pytest.approx(float(best.time_of_flight_days) * 86400)
    is_apart = np.diff(seconds, append=np.inf) > 1
    steering = CubicSpline(seconds[is_apart], history.thrust_direction.values[is_apart])
    samples = np.arange(0, seconds[-1] + 7200, 3600)
    et = utc_to_et(best.departure_epoch.values) + samples
    positions = [j2000_to_mci(ephemeris.state_j2000(body, et)[:, :3]) for body in (399, 10)]
    bodies = CubicSpline(samples, np.stack(positions, axis=1))

    def pull(offset):
        return offset / (offset @ offset) ** 1.5

    def rates(time, state, force_n):
        position, (earth, sun), thrust = state[:3], bodies(time), steering(time)
        acceleration = (
            -GM_MOON * pull(position)
            + GM_EARTH * (pull(earth - position) - pull(earth))
            + GM_SUN * (pull(sun - position) - pull(sun))
            + force_n / state[6] / 1e3 * thrust / np.sqrt(thrust @ thrust)
        )
        return np.concatenate([state[3:6], acceleration, [-force_n / 30e3]])

    before = np.flatnonzero(np.diff(throttle))
    switches = (seconds[before] + seconds[before + 1]) / 2
    state = np.concatenate([best.initial_position_km, best.initial_velocity_km_s, [15000]])
    for arc, share in zip(
        pairwise([0, *switches, seconds[-1]]), throttle[[*before, -1]], strict=True
    ):
        options = {"args": [share * thrust_n], "rtol": 1e-11, "atol": 1e-11}
        state = solve_ivp(rates, arc, state, "DOP853", **options).y[:, -1]
    return state[:3], state[3:6], state[6]


@pytest.fixture(scope="session")
def reaches():
    """Asserts that the best solution flies to p, e, i and, if given, the node and the periapsis."""

    def check(solutions, thrust_n, target):
        best, history = solutions.isel(solution=0), analysis.history(solutions).isel(solution=0)
        position, velocity, mass_kg = fly_stored_thrust(best, history.dropna("time_days"), thrust_n)
        momentum = np.cross(position, velocity)
        apse = np.cross(velocity, momentum) / GM_MOON - position / np.linalg.norm(position)
        node = np.cross([0, 0, 1], momentum)
        angles = np.arctan2(
            [np.hypot(*momentum[:2]), node[1], np.cross(node, apse) @ momentum],
            [momentum[2], node[0], node @ apse * np.linalg.norm(momentum)],
        )
        reached = [momentum @ momentum / GM_MOON, np.linalg.norm(apse), *np.degrees(angles) % 360]
        # To what interpolating the thrust between samples allows.
        tolerances = (0.02, 2e-5, 1e-3, 2e-3, 1e-2)
        for value, wanted, tolerance in zip(reached, target, tolerances, strict=False):
            assert value == pytest.approx(wanted, abs=tolerance), reached
        assert 15000 - mass_kg == pytest.approx(float(best.propellant_kg), abs=1e-4)

    return check
