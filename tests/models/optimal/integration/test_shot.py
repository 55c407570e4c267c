"""One shot of states and costates, against SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.elements import Equinoctial
from models.optimal.hamiltonian import extremal_rates
from models.optimal.integration.shot import ShotPath, shoot

DAY = DAY_S / TU_S
COSTATE = np.array([0.021015, 1, 0.295300, 0.062305, -0.016197, 0.015017])


def test_a_shot_and_its_path_agree_with_scipy(paper_problem):
    departure = paper_problem.departure(paper_problem.window.et[0])

    def rates(time, y):
        around = paper_problem.surroundings(departure.et, np.float64(time))
        return np.ravel(extremal_rates(Equinoctial(*y[:6]), Equinoctial(*y[6:]), around)[:2])

    times = np.linspace(0, 8 * DAY, 50)
    start = [*departure.elements, *COSTATE]
    wanted = solve_ivp(rates, times[[0, -1]], start, "DOP853", times, rtol=1e-12, atol=1e-12).y
    end = shoot(paper_problem, departure, COSTATE, time=times[-1])
    path = ShotPath(paper_problem, departure, COSTATE, times[-1])
    np.testing.assert_allclose([*end.elements, *end.costate], wanted[:, -1], atol=1e-7)
    np.testing.assert_allclose(np.concatenate(path.at(times)), wanted, atol=1e-7)


def test_a_shot_to_a_longitude_ends_where_the_shot_to_that_time_does(paper_problem):
    departure = paper_problem.departure(paper_problem.window.et[0])
    by_longitude = shoot(paper_problem, departure, COSTATE, longitude=100.0)
    by_time = shoot(paper_problem, departure, COSTATE, time=by_longitude.time)
    assert by_longitude.elements.q == pytest.approx(100, abs=1e-11)
    np.testing.assert_allclose(by_time.elements, by_longitude.elements, atol=1e-10)


@pytest.mark.parametrize("costate", [-COSTATE, np.zeros(6), np.full(6, np.nan)])
def test_a_shot_that_escapes_or_has_no_direction_is_lost(paper_problem, costate):
    departure = paper_problem.departure(paper_problem.window.et[0])
    assert shoot(paper_problem, departure, costate, time=60 * DAY) is None
