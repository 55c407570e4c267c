"""GTO to GEO with no third body, as Caillau, Gergaud, Haberkorn and their colleagues pose it."""

import numpy as np
import pytest

from models.environment import ephemeris
from models.mechanics.elements import STATE_UNITS, Equinoctial, state_from_equinoctial
from models.optimal.least_propellant import least_propellant, member_for, time_continuation
from models.optimal.least_time import search_from
from models.optimal.problem import Problem, Target, Window
from models.optimal.solution import finish_chain, finish_shot

# Canonical units for the Earth.
RADIUS_KM = 6378.0
SPEED_KM_S = np.sqrt(398600.47 / RADIUS_KM)
HOUR = 3600 * SPEED_KM_S / RADIUS_KM


def quickest(thrust_n, exhaust_velocity_km_s, tilt, revolutions):
    """Of 1,500 kg. `tilt` is tan(i / 2)."""
    state = state_from_equinoctial(Equinoctial(11625 / RADIUS_KM, 0.75, 0.0, tilt, 0.0, np.pi))
    problem = Problem(
        window=Window(np.zeros(1), state[None] / STATE_UNITS),
        target=Target(42165 / RADIUS_KM, 0.0, 0.0),
        thrust=thrust_n / 1500 / 1e3 * RADIUS_KM / SPEED_KM_S**2,
        exhaust_velocity=exhaust_velocity_km_s / SPEED_KM_S,
        longest=3000 / thrust_n * HOUR,
        revolutions=revolutions,
        ephemeris=ephemeris.sample(0, 2e6),
        third_bodies=False,
    )
    return problem, finish_shot(problem, search_from(problem, 0, 1, 0).guess, 0.0, state)


def test_the_search_finds_14_80_hours_at_60_newtons():
    _, solution = quickest(60, 19.5618, 0.0612, 1)
    assert solution.is_extremal
    assert solution.time / HOUR == pytest.approx(14.80, abs=0.005)


def test_half_as_long_again_at_10_newtons_leaves_nearly_the_best_known_mass():
    """That is 1,378.5 kg, and 1,377.1 kg is another local optimum."""
    problem, least = quickest(10, 19.6133, np.tan(np.radians(3.5)), 5)
    assert least.time / HOUR == pytest.approx(84.65, abs=0.1)
    time = 1.5 * 84.65 * HOUR
    member = member_for(problem, time_continuation(problem, least, time), time)
    found = least_propellant(problem, [member], time)
    solution = finish_chain(problem, found, time, 0.0, least.state_km)
    assert solution.is_extremal
    assert 1377 <= 1500 * (1 - solution.burn / problem.exhaust_velocity) < 1379
