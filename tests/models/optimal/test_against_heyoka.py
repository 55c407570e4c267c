"""heyoka's Taylor method, in extended precision, as a judge of our coast and our optimum."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest

from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.elements import STATE_UNITS, Equinoctial, state_from_equinoctial
from models.optimal.conditions import terminal_errors
from models.optimal.integration.shot import shoot
from models.trajectories.propagate import propagate

pytestmark = pytest.mark.skipif(
    not os.environ.get("PERILUNE_PEERS_PYTHON"),
    reason="set PERILUNE_PEERS_PYTHON to a Python that has heyoka",
)


@pytest.fixture(scope="module")
def heyoka(paper_problem):
    bench = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "optimizer_shot.py"))

    def fly(start, time):
        reply = bench["ask_heyoka"](paper_problem, list(start), time, [bench["EXTENDED"]])
        return np.array(reply["answers"][0]["final"])

    return fly


def test_two_revolutions_of_coast_agree_to_a_centimetre(heyoka, paper_problem):
    window, days = paper_problem.window, 13.0
    ours = propagate(window.states, window.et, window.et + days * DAY_S, paper_problem.ephemeris)
    difference_km = (ours[0] - heyoka(window.states[0], days * DAY_S / TU_S)) * STATE_UNITS
    assert np.linalg.norm(difference_km[:3]) < 1e-5


def test_our_optimum_is_an_extremal_of_heyokas_own_equations(heyoka, paper_problem, paper_solution):
    departure, costate, time = paper_solution.departure, paper_solution.costate, paper_solution.time
    final = heyoka([*departure.elements, *costate], time)
    elements, last_costate = Equinoctial(*final[:6]), Equinoctial(*final[6:])
    assert np.linalg.norm(terminal_errors(paper_problem.target, elements, last_costate)) < 1e-8
    ours = shoot(paper_problem, departure, costate, time=time)
    difference = state_from_equinoctial(elements) - state_from_equinoctial(ours.elements)
    assert np.linalg.norm(difference[:3]) < 1e-3
