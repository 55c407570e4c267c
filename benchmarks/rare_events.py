"""The rare-event estimator on problems whose answers are known. No spacecraft flies.

python benchmarks/rare_events.py [SEEDS] [PROBLEM ...]
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from campaign.studies.rare_events.importance_sampling import Probability, estimate
from campaign.studies.rare_events.mixture import Array


class Problem(NamedTuple):
    dimensions: int
    margin: Callable[[Array, np.random.Generator], Array]
    """Of points, given as a row for each input, and of a source of noise."""
    truth: float


def _four_branches(z: Array, _: np.random.Generator) -> Array:
    along, across = (z[0] + z[1]) / 2**0.5, z[0] - z[1]
    return np.minimum(3 + 0.1 * across**2 - abs(along), 7 / 2**0.5 - abs(across))


PROBLEMS = {
    # The three standard problems.
    "four-branches": Problem(2, _four_branches, 2.2228e-3),
    "two-at-once": Problem(
        2, lambda z, _: np.maximum(z[0] ** 2 - 8 * z[1] + 16, -16 * z[0] + z[1] + 32), 4.1486e-5
    ),
    "sum-of-ten": Problem(10, lambda z, _: 5 * 10**0.5 - z.sum(axis=0), 2.8665e-7),
    # What flights add: idle inputs, cliffs, margins that mislead, narrow windows, choices, noise.
    "cliffs": Problem(
        20, lambda z, _: np.where((abs(z[0]) > 5) | (z[1] > 5), -1.0, 1.0), 3 * ndtr(-5)
    ),
    "decoy": Problem(
        20, lambda z, _: np.minimum(6 - z[0], 50 * (4.75 - z[1])), ndtr(-6) + ndtr(-4.75)
    ),
    "window": Problem(
        3, lambda z, _: np.maximum(500 * abs(ndtr(z[0]) - 0.4) - 0.25, 3 - z[1]), 1e-3 * ndtr(-3)
    ),
    "choice": Problem(
        3, lambda z, _: np.where(abs(ndtr(z[0]) - 0.5) < 0.1, 4.5, 7) - z[1], 0.2 * ndtr(-4.5)
    ),
    "noisy": Problem(
        20, lambda z, rng: 5 - z[0] - 0.3 * rng.standard_normal(z.shape[1]), ndtr(-5 / 1.09**0.5)
    ),
    "mostly-noise": Problem(
        5, lambda z, rng: 3.2 - 0.3 * z[0] - rng.standard_normal(z.shape[1]), ndtr(-3.2 / 1.09**0.5)
    ),
}


def solve(problem: Problem, seed: int) -> tuple[Probability, int]:
    """The probability of failing, and the points that it took, with the default budget."""
    noise = np.random.default_rng([seed, 1])
    evidence = estimate(
        lambda points: problem.margin(points.T, noise)[:, None],
        problem.dimensions,
        [[0]],
        30_000,
        seed,
    )
    return evidence.probability(evidence.fails([0])), len(evidence.points)


def main(seeds: int, names: list[str]) -> None:
    print("Problem        Truth     Median/truth  Least  Most  Covered  Upper/lower  Mean points")
    for name in names:
        truth = PROBLEMS[name].truth
        found, points = zip(*(solve(PROBLEMS[name], seed) for seed in range(seeds)), strict=True)
        estimates, lower, upper = np.array([each[:3] for each in found]).T / truth
        print(
            f"{name:14} {truth:.3e} {np.median(estimates):12.3f} {estimates.min():6.2f} "
            f"{estimates.max():5.2f} {((lower <= 1) & (upper >= 1)).sum():4}/{seeds:<3} "
            f"{np.median(upper / np.maximum(lower, 1e-9)):12.2f} {np.mean(points):12,.0f}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100, sys.argv[2:] or list(PROBLEMS))
