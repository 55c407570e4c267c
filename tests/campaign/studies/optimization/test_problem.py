"""From settings to the optimiser's problem."""

import pytest

from campaign.studies.optimization.problem import analytical_estimate
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, SPEED_UNIT_KM_S


def test_a_throttle_table_gives_its_thrust_at_departure(problem_of):
    tug = problem_of("tug", {"departure.epoch": "2028-03-01"})
    # 27 kW less the bus's 1 kW feeds two thrusters at 13.1 kW in March, when the Sun is near.
    assert tug.thrust * ACCELERATION_UNIT_M_S2 == pytest.approx(2 * 0.6303 / 5000)
    assert tug.exhaust_velocity * SPEED_UNIT_KM_S == pytest.approx(2897 * 9.80665e-3)


def test_the_estimate_scales_with_the_thrust(problem_of, paper_problem):
    weak = problem_of("paper-nominal", {"spacecraft.thrust_n": 7.3545 / 2})
    assert analytical_estimate(weak) == pytest.approx(2 * analytical_estimate(paper_problem))
