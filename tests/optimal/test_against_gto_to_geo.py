"""The minimum-time problem of Caillau, Gergaud and Noailles: GTO to GEO, with no third body."""

import numpy as np
import pytest

from models import ephemeris
from models.elements import STATE_UNITS, Equinoctial, state_from_equinoctial
from models.optimal.problem import Problem, Target, Window
from models.optimal.search import search_from
from models.optimal.solution import finish

# Canonical units for the Earth.
RADIUS_KM = 6378.0
SPEED_KM_S = np.sqrt(398600.47 / RADIUS_KM)
HOUR = 3600 * SPEED_KM_S / RADIUS_KM


def test_the_search_finds_14_80_hours_at_60_newtons():
    state = state_from_equinoctial(Equinoctial(11625 / RADIUS_KM, 0.75, 0.0, 0.0612, 0.0, np.pi))
    problem = Problem(
        window=Window(np.zeros(1), state[None] / STATE_UNITS),
        target=Target(42165 / RADIUS_KM, 0.0, 0.0),
        thrust=60 / 1500 / 1e3 * RADIUS_KM / SPEED_KM_S**2,
        exhaust_velocity=19.5618 / SPEED_KM_S,
        longest=50 * HOUR,
        revolutions=1,
        ephemeris=ephemeris.sample(0, 3e5),
        third_bodies=False,
    )
    solution = finish(problem, search_from(problem, 0, 1, 0).guess, 0.0, state)
    assert solution.is_extremal
    assert solution.time / HOUR == pytest.approx(14.80, abs=0.005)
