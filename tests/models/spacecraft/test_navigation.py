"""A law and the pacing know the orbit only as navigation estimates it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from models.guidance.declaration import CustomLaw
from models.mechanics.constants import DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import equinoctial_from_state, geometry_of
from models.mission.sequence import fly
from models.spacecraft.design import Switches
from models.spacecraft.navigation import Errors, known_orbit_rate

ALONG_THE_PERTURBATION = "def steer(situation, gains):\n    return situation.perturbation_km_s2\n"


@pytest.mark.parametrize("degree", [0, 4])
def test_the_perturbation_that_a_law_sees_is_that_at_the_estimated_position(
    batch, coasting, degree
):
    """The engine is off, so every case is at one true position, where the tide is one vector."""
    settings = coasting | {"max_days": 0.01, "environment.gravity_degree": degree}

    def directions(sigma_km):
        cases = batch(
            settings | {"navigation.position_sigma_km": sigma_km}, cases=16, times_s=[600]
        )
        law = CustomLaw("law.py", ALONG_THE_PERTURBATION, "steer", ())
        thrust = fly(replace(cases, design=replace(cases.design, law=law))).history
        thrust = thrust["commanded_thrust_n"][:, 0]
        return thrust / np.linalg.norm(thrust, axis=1, keepdims=True)

    # The tide is nearly linear in the position, which is 58,000 km from the Moon.
    exact, noisy = directions(0), directions(580)
    assert np.ptp(exact, axis=0).max() == 0
    assert 0.003 < np.linalg.norm(noisy - exact, axis=1).mean() < 0.04


@pytest.mark.parametrize("has_errors", [False, True])
def test_pacing_follows_the_turning_of_the_estimated_radius(has_errors):
    state, error = (
        np.array([1900, 300, -500, 0.1, 1.2, 0.9]),
        np.array([30, -20, 10, 0.02, 0, -0.01]),
    )
    x = equinoctial_from_state(state)
    errors = Errors(tuple(error[:3] / DU_KM), tuple(error[3:] / SPEED_UNIT_KM_S), (0, 0, 0))
    model = SimpleNamespace(on=Switches(navigation_error=has_errors))
    rate, normal = known_orbit_rate(SimpleNamespace(error=errors), model, x, geometry_of(x))
    position, velocity = np.split(state + has_errors * error, 2)
    assert rate * np.array(normal) == pytest.approx(
        np.cross(position, velocity) / (position @ position)
    )
