"""Problems that the tests of the optimiser share."""

import numpy as np
import pytest

from models.environment import ephemeris
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S, TU_S
from models.mechanics.elements import STATE_UNITS
from models.mechanics.frames import j2000_to_mci
from models.mechanics.spirals import spiral_revolutions
from models.mechanics.time import utc_to_et
from models.optimal.least_time import refine
from models.optimal.problem import Problem, Target, Window
from models.optimal.solution import finish_shot

DAY = DAY_S / TU_S


@pytest.fixture(scope="session")
def to_polar_circle():
    """The paper's mass and exhaust velocity, from an MCI state in km and km/s at one epoch."""

    def make(epoch, state, radius_km, thrust_n, longest_days):
        et = utc_to_et(np.array([epoch], "datetime64[ns]"))
        window = Window(et, np.reshape(state, (1, 6)) / STATE_UNITS)
        target = Target(radius_km / DU_KM, 0.0, np.pi / 2)
        thrust = thrust_n / 15000 / ACCELERATION_UNIT_M_S2
        return Problem(
            window=window,
            target=target,
            thrust=thrust,
            exhaust_velocity=30 / SPEED_UNIT_KM_S,
            longest=longest_days * DAY,
            revolutions=spiral_revolutions(window.speed, target.speed, thrust),
            ephemeris=ephemeris.sample(et[0], et[0] + longest_days * DAY_S),
        )

    return make


@pytest.fixture(scope="session")
def paper_problem(to_polar_circle):
    """From the paper's state and epoch."""
    position_km = (-1901.6503078929582, 40126.9634351534, -41974.8164426955)
    velocity_km_s = (0.03734925155606532, 0.07451957230455489, -0.19504696023127596)
    state = j2000_to_mci([position_km, velocity_km_s])
    return to_polar_circle("2025-05-25T14:06:08", state, 1837.4, 7.3545, 115)


@pytest.fixture(scope="session")
def paper_solution(paper_problem):
    """The extremal near the costates and the time that the paper prints."""
    (et,), (state,) = paper_problem.window
    printed = np.array([0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148])
    found = refine(paper_problem, et, printed, 36.2364 * DAY)
    return finish_shot(paper_problem, found.guess, et, state * STATE_UNITS)
