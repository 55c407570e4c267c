"""A chain of segments, joined into one extremal."""

import pytest

from models.mechanics.constants import DAY_S, TU_S
from models.optimal.segments.multiple_shooting import Formulation, joined
from models.optimal.solution import chain_of, finish_chain


def test_a_penalty_that_acts_at_no_patch_point_holds_nothing_up(paper_problem, paper_solution):
    chain = chain_of(paper_problem, paper_solution)
    found = joined(paper_problem, chain, Formulation(penalty_weight=1.0))
    solution = finish_chain(paper_problem, found, None, chain.et, paper_solution.state_km)
    assert solution.is_extremal
    assert solution.time * TU_S / DAY_S == pytest.approx(36.2381, abs=1e-4)
    assert solution.penalty_weight
    assert not solution.is_held_up
