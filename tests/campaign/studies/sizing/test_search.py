"""The search and its confirmation, on margins that are formulas."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from analysis.statistics.intervals import cases_needed
from campaign.studies.sizing.confirmation import find_and_confirm, most_failures
from campaign.studies.sizing.margins import Margins
from campaign.studies.sizing.space import Space
from campaign.studies.sizing.trials import Trials

BENCHMARK = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks" / "simulated_sizing.py"))
PROBLEMS, Simulated = BENCHMARK["PROBLEMS"], BENCHMARK["Simulated"]


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("one limit", 1 + 0.05 * norm.ppf(0.9)),
        # The 1 % is best divided between the two ways of failing as their spreads are.
        ("cliff", 5 + 4 + 0.2 * norm.ppf(1 - 0.02 / 3) + 3 + 0.1 * norm.ppf(1 - 0.01 / 3)),
    ],
)
def test_it_ends_just_above_the_optimum_by_hand(name, least):
    design = PROBLEMS[name].size(1).design
    assert least < PROBLEMS[name].objective(design) < 1.02 * least


def test_it_finds_the_edge_of_a_step_and_a_whole_number_on_few_cases_far_from_the_limit():
    sized = PROBLEMS["tug"].size(0)
    array_kw, _, thrusters = sized.design
    assert (array_kw, thrusters) == (pytest.approx(13.1, abs=0.1), 1)
    assert PROBLEMS["tug"].true_rate(sized.design) < 0.01
    assert sized.search.binding(sized.design).constraints.all()
    counts = [margins.cases for margins in sized.search.trials.flown.values()]
    assert np.median(counts) == 32
    assert sum(count > 1000 for count in counts) <= 4


def test_a_requirement_with_room_does_not_bind():
    def loads(x, z):
        return [(1 + 0.05 * z[:, 0]) / x[0], (0.5 + 0.01 * z[:, 1]) / x[0], 2 / x[1] + 0 * z[:, 0]]

    sized = Simulated([(0.5, 5), (1, 5)], sum, loads, (0, 1, 2), probability=0.9).size(0)
    assert sized.search.binding(sized.design).constraints.tolist() == [True, False, True]


def test_if_nothing_in_range_will_do_nothing_is_confirmed():
    sized = Simulated([(0.5, 0.9)], sum, PROBLEMS["one limit"].loads).size(0)
    assert sized.attempts == []
    assert sized.search.closest() == (0.9,)
    assert sized.flights < 1500


@pytest.mark.parametrize(("rate", "least", "most"), [(0.1001, 0.03, 0.1), (0.04, 0.99, 1)])
def test_all_attempts_together_keep_the_confidence(rate, least, most):
    """The search is at its worst: it offers a design that only just falls short, every time."""

    def margins(failed):
        return Margins(np.zeros((len(failed), 1)), failed[:, None], np.zeros(len(failed)))

    def is_met():
        trials = Trials(np.array([0]), np.array([0.1]), np.array([0.1]), 200)
        trials.add((1.0,), margins(np.zeros(200, bool)))
        search = SimpleNamespace(trials=trials, best=lambda: (1.0,))
        return find_and_confirm(search, np.array([0.1]), confirm)[-1].is_met

    random = np.random.default_rng(0)

    def confirm(_, cases, attempt):
        return margins(random.random(cases) < rate)

    assert least <= np.mean([is_met() for _ in range(600)]) <= most


@pytest.mark.parametrize("cases", [10, 22, 400, 5000])
def test_a_confirmation_allows_the_failures_that_verify_does(cases):
    (most,) = most_failures(cases, np.array([0.1]), np.array([0.1]))
    assert cases < cases_needed(0.9, 0.9, most + 1)
    assert most == -1 or cases >= cases_needed(0.9, 0.9, most)


def test_designs_stay_in_range_and_are_rounded_for_a_reader():
    space = Space(np.array([10, -1, 89.9, 1]), np.array([40, 1, 90.1, 4]), np.arange(4) == 3)
    designs = space.designs(np.linspace(-0.1, 1.1, 1201)[:, None] + np.zeros(4))
    np.testing.assert_allclose(designs[[0, -1]], [space.low, space.high])
    assert np.bincount(designs[100:1100, 3].astype(int))[1:] == pytest.approx([250] * 4, abs=1)
    assert space.rounded(np.array([19.3456, 0.12345, 90.01234, 2])) == (19.35, 0.123, 90.0123, 2)
