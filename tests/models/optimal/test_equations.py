"""The necessary conditions, against numerical derivatives and the paper's formulas."""

import numpy as np
import pytest

from models.mechanics.constants import ACCELERATION_UNIT_KM_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S, TU_S
from models.mechanics.dynamics import earth_and_sun_acceleration, element_rates
from models.mechanics.elements import Equinoctial, geometry_of, position_of
from models.mechanics.spirals import spiral_time
from models.mechanics.vectors import add, multiply
from models.optimal.hamiltonian import Surroundings, extremal_rates, hamiltonian
from models.optimal.least_time import refine, slope_of

DAY = DAY_S / TU_S
COSTATE = np.array([0.021015, 1, 0.295300, 0.062305, -0.016197, 0.015017])


def random_point(seed):
    """With the Earth and Sun drawn in close, so that every term of H is of a like size."""
    random = np.random.default_rng(seed)
    x = [random.uniform(1, 9), *random.uniform(-0.6, 0.6, 2), *random.normal(size=3)]
    earth, sun = (distance * random.uniform(0.5, 1, 3) for distance in (50, 3000))
    return np.array(x), random.normal(size=6), Surroundings(0.02, tuple(earth), tuple(sun), 1.0)


def optimal_hamiltonian(x, costate, around):
    costate = Equinoctial(*costate)
    return hamiltonian(costate, extremal_rates(Equinoctial(*x), costate, around)[0])


def gradient(function, point):
    """By a complex step, which has no cancellation and so is exact to rounding."""
    return np.array([function(point + 1e-30j * axis).imag / 1e-30 for axis in np.eye(6)])


@pytest.mark.parametrize("seed", range(20))
def test_the_equations_are_the_numerical_gradients_of_the_hamiltonian(seed):
    x, costate, around = random_point(seed)
    rates, costate_rates, _ = extremal_rates(Equinoctial(*x), Equinoctial(*costate), around)
    by_elements = gradient(lambda moved: optimal_hamiltonian(moved, costate, around), x)
    by_costate = gradient(lambda moved: optimal_hamiltonian(x, moved, around), costate)
    np.testing.assert_allclose(costate_rates, -by_elements, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(rates, by_costate, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_no_thrust_direction_gives_a_lower_hamiltonian(seed):
    elements, costate, around = random_point(seed)
    x, at = Equinoctial(*elements), geometry_of(Equinoctial(*elements))
    pull = earth_and_sun_acceleration(position_of(x, at), around.earth, around.sun)
    thrust = np.random.default_rng(seed).normal(size=(3, 100_000))
    thrust *= around.thrust_acceleration / np.linalg.norm(thrust, axis=0)
    tried = costate @ np.array(element_rates(x, at, add(multiply(at.lvlh, pull), thrust)))
    excess = tried.min() - optimal_hamiltonian(elements, costate, around)
    assert 0 <= excess < 1e-4 * np.ptp(tried)


def test_the_slope_in_the_epoch_agrees_with_solving_at_two_epochs(paper_problem):
    et, shift_s = paper_problem.window.et[0], 10.0
    early, late = (
        refine(paper_problem, et + side * shift_s, COSTATE, 36.2381 * DAY) for side in (-1, 1)
    )
    measured = (late.end.time - early.end.time) * TU_S / (2 * shift_s)
    slope = (slope_of(paper_problem, early) + slope_of(paper_problem, late)) / 2
    # Leaving out the mass's costate would change the slope by 0.05.
    assert slope == pytest.approx(measured, abs=2e-4)


def test_the_estimate_is_the_formula_of_appendix_a_whichever_way_the_spiral_goes():
    high, low = (np.sqrt(DU_KM / radius_km) for radius_km in (39_500, 1837.4))
    engine = 4.903e-7 / ACCELERATION_UNIT_KM_S2, 30 / SPEED_UNIT_KM_S
    speed_change = np.sqrt(4902.8 / 1837.4) - np.sqrt(4902.8 / 39_500)
    days = 30 / 4.903e-7 * (1 - np.exp(-speed_change / 30)) / DAY_S
    assert spiral_time(high, low, *engine) / DAY == pytest.approx(days)
    assert spiral_time(low, high, *engine) / DAY == pytest.approx(days)
