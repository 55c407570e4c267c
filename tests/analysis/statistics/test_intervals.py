import numpy as np
import pytest
from scipy import stats

import analysis
from analysis.statistics import intervals
from analysis.statistics import tolerance_bounds as tolerance
from models.errors import InputError

TRIALS = 2000
# Three standard errors of a 95 % rate measured over TRIALS.
NOISE = 3 * np.sqrt(0.95 * 0.05 / TRIALS)


@pytest.mark.parametrize(
    ("coverage", "misses", "cases"), [(0.95, 0, 59), (0.99, 0, 299), (0.95, 1, 93), (0.95, 2, 124)]
)
def test_cases_needed_are_those_of_wilks(coverage, misses, cases):
    assert analysis.cases_needed(coverage, 0.95, misses) == cases


@pytest.mark.parametrize(("coverage", "cases"), [(0.95, 59), (0.99, 299)])
def test_a_bound_appears_at_exactly_the_needed_count(make_cases, coverage, cases):
    dataset = make_cases({"time_of_flight_days": np.arange(cases)})
    enough = analysis.tolerance_bound(dataset, coverage=coverage).iloc[0]
    short = analysis.tolerance_bound(dataset.isel(case=slice(1, None)), coverage=coverage).iloc[0]
    assert enough["bound"] == cases - 1
    assert analysis.tolerance_bound(dataset, coverage=coverage, side="lower")["bound"][0] == 0
    assert np.isnan(short["bound"])
    assert short["cases_needed"] == cases


def test_an_early_crash_counts_against_the_bound_on_flight_time(make_cases):
    def bound(count):
        days = {"time_of_flight_days": np.arange(count)}
        dataset = make_cases(days, outcome=[2] + [1] * (count - 1))
        return analysis.tolerance_bound(dataset, coverage=0.95).iloc[0]

    assert np.isnan(bound(92)["bound"])
    assert bound(92)["cases_needed"] == 93
    assert bound(93)["bound"] == 92


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (3, 10), (100, 100), (9990, 10000)])
def test_the_binomial_interval_matches_scipy(successes, trials):
    expected = stats.binomtest(successes, trials).proportion_ci(0.9, "exact")
    assert intervals.proportion(successes, trials, 0.9)[1:] == pytest.approx(tuple(expected))


@pytest.mark.parametrize("chance", [0.5, 0.9, 0.99])
def test_the_binomial_interval_never_covers_less_than_it_claims(chance):
    limits = np.array([intervals.proportion(k, 100, 0.95)[1:] for k in range(101)])
    covering = np.flatnonzero((limits[:, 0] <= chance) & (chance <= limits[:, 1]))
    assert stats.binom.pmf(covering, 100, chance).sum() >= 0.95


@pytest.mark.parametrize("fraction", [0.05, 0.5, 0.95])
def test_percentiles_match_numpy_and_their_intervals_scipy(random, fraction):
    values = np.sort(random.gamma(2, size=150))
    expected = stats.quantile_test(values, p=fraction).confidence_interval(0.95)
    assert intervals.quantile(values, fraction, 0.95) == pytest.approx(
        (np.quantile(values, fraction), *expected)
    )


@pytest.mark.parametrize("law", [stats.norm(42, 2), stats.uniform(40, 4), stats.gamma(6)])
def test_intervals_cover_the_truth_as_often_as_they_claim(random, law):
    samples = np.sort(law.rvs((TRIALS, 200), random_state=random))

    def rate(interval, truth):
        return np.mean([low <= truth <= high for _, low, high in map(interval, samples)])

    assert rate(lambda x: intervals.mean(x, 0.95), law.mean()) == pytest.approx(0.95, abs=NOISE)
    spread = rate(lambda x: intervals.standard_deviation(x, 0.95), law.std())
    assert spread == pytest.approx(0.95, abs=NOISE)
    assert rate(lambda x: intervals.quantile(x, 0.95, 0.95), law.ppf(0.95)) > 0.95 - NOISE


def test_the_tolerance_bound_holds_as_often_as_it_claims_when_some_cases_miss(random):
    held = []
    for _ in range(TRIALS):
        outcome = np.where(random.random(300) < 0.01, 2, 1).astype(np.int8)
        bound = tolerance.bound(random.exponential(size=300), outcome, 0.95, 0.95)["bound"]
        held.append(bound is None or 0.99 * stats.expon.cdf(bound) >= 0.95)
    assert 0.95 - NOISE < np.mean(held) < 0.99


def test_a_percentage_given_for_a_fraction_is_refused():
    with pytest.raises(InputError, match="coverage is 99"):
        analysis.cases_needed(99, 0.95)
