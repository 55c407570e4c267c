"""The paper's own optimum, solved once for all tests of the optimiser."""

import pytest

import campaign
from campaign.departure import departure_orbit
from campaign.optimization.problem import make_problem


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
