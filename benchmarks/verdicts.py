"""How often `verify` is wrong about a design at the edge of its requirement, for users who extend.

python benchmarks/verdicts.py
"""

from bisect import bisect_left
from types import ModuleType

import numpy as np
from scipy import stats

from analysis.statistics import intervals, sequential


def following_the_advice(
    truth: float,
    probability: float,
    confidence: float,
    users: int,
    first: int = 100,
    most: int = 100_000,
    rule: ModuleType = sequential,
) -> float:
    """The share of simulated users who extend to `cases_needed` and are told "met" in the end."""
    rng, met = np.random.default_rng(2025), 0
    cases, failures = np.full(users, first), rng.binomial(first, 1 - truth, users)
    while len(cases):
        counts, index = np.unique(failures, return_inverse=True)
        needed = np.array([rule.cases_needed(probability, confidence, int(k)) for k in counts])[
            index
        ]
        met += np.count_nonzero(needed <= cases)
        go_on = (cases < needed) & (needed <= most)
        failures = failures[go_on] + rng.binomial((needed - cases)[go_on], 1 - truth)
        cases = needed[go_on]
    return met / users


def looking_after_every_case(
    probability: float, confidence: float, most: int, first: int = 0
) -> np.ndarray:
    """The exact chances of ever being told "met" and "not met", at the required probability."""
    width = int(stats.binom.isf(1e-12, most, 1 - probability)) + 2
    failures = np.arange(width)
    met_from = np.array(
        [sequential.cases_needed(probability, confidence, k, first) for k in range(width)]
    )
    refuted_until = np.array(
        [_last_refuting(k, probability, confidence, most, first) for k in range(width)]
    )
    # Each row is the distribution of the failures among the users who have not had that verdict.
    waiting, told = np.tile(failures == 0, (2, 1)).astype(float), np.zeros(2)
    for cases in range(1, most + 1):
        waiting[:, 1:] = probability * waiting[:, 1:] + (1 - probability) * waiting[:, :-1]
        waiting[:, 0] *= probability
        if cases < first:
            continue
        is_told = np.array([cases >= met_from, cases <= refuted_until])
        told += (waiting * is_told).sum(axis=1)
        waiting[is_told] = 0
    return told


def _last_refuting(
    failures: int, probability: float, confidence: float, most: int, first: int
) -> int:
    def is_open(cases: int) -> bool:
        return sequential.upper_limit(failures, cases, confidence, first) >= probability

    return bisect_left(range(most + 1), True, min(max(failures, first), most), key=is_open) - 1


if __name__ == "__main__":
    for name, rule in (("fixed-count limits", intervals), ("verify", sequential)):
        rate = following_the_advice(0.9899, 0.99, 0.95, 1_000_000, rule=rule)
        print(f'0.9899 is called "met" for 0.99 at 95 %, by {name}: {100 * rate:.2f} %')
    for required in [
        (0.99, 0.95, 100_000, 299),
        (0.99, 0.95, 100_000, 1049),
        (0.99865, 0.9, 100_000),
        (0.9, 0.9, 10_000),
    ]:
        met, not_met = 100 * looking_after_every_case(*required)
        print(f'{required}, looking after every case: "met" {met:.2f} %, "not met" {not_met:.2f} %')
