"""heyoka's Taylor method, in extended precision, as a judge of our coast and our optimum."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest

from campaign.studies.optimization.problem import DAY
from models.mechanics.constants import DAY_S
from models.mechanics.elements import STATE_UNITS, Equinoctial, state_from_equinoctial
from models.optimal.conditions import final_misses
from models.optimal.shot import End
from models.trajectories.propagate import propagate

pytestmark = pytest.mark.skipif(
    not os.environ.get("PERILUNE_PEERS_PYTHON"),
    reason="set PERILUNE_PEERS_PYTHON to a Python that has heyoka",
)


@pytest.fixture(scope="module")
def heyoka(paper_problem):
    bench = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks" / "optimizer_shot.py"))

    def fly(start, days):
        reply = bench["ask_heyoka"](paper_problem, list(start), days * DAY, [bench["EXTENDED"]])
        return np.array(reply["answers"][0]["final"])

    return fly


def test_two_revolutions_of_coast_agree_to_a_centimetre(heyoka, paper_problem):
    window, days = paper_problem.window, 13.0
    ours = propagate(window.states, window.et, window.et + days * DAY_S, paper_problem.ephemeris)
    difference_km = (ours[0] - heyoka(window.states[0], days)) * STATE_UNITS
    assert np.linalg.norm(difference_km[:3]) < 1e-5


def test_our_optimum_is_an_extremal_of_heyokas_own_equations(heyoka, paper_problem, paper_optimum):
    best = paper_optimum.isel(solution=0)
    departure = paper_problem.departure(paper_problem.window.et[0])
    start = [*departure.elements, *best.initial_costate.values]
    final = heyoka(start, float(best.time_of_flight_days))
    end = End(0.0, Equinoctial(*final[:6]), Equinoctial(*final[6:]), 0.0, 0)
    assert np.linalg.norm(final_misses(paper_problem.target, end)) < 1e-8
    position_km = state_from_equinoctial(end.elements)[:3]
    assert np.linalg.norm(position_km - best.final_position_km.values) < 1e-3
