"""Confidence intervals and tolerance bounds on plain arrays of independent samples.

A confidence of None gives the estimate alone. `scipy.stats` has some of these, and the tests hold
them to it, but it takes longer to import than the whole of `perilune summary` takes to run.
"""

import math
from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from models.errors import InputError


class Interval(NamedTuple):
    """An estimate and its confidence limits. None stands for what the sample is too small for."""

    estimate: float | None
    lower: float | None
    upper: float | None

    def named(self, name: str) -> dict[str, float | None]:
        return {name: self.estimate, f"{name}_lower": self.lower, f"{name}_upper": self.upper}


def check_fraction(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} is {value}. Give a fraction between 0 and 1, such as 0.95.")


def proportion(successes: int, trials: int, confidence: float | None) -> Interval:
    """Clopper and Pearson's exact two-sided interval."""
    estimate = successes / trials if trials else None
    if confidence is None:
        return Interval(estimate, None, None)
    tail, failures = (1 - confidence) / 2, trials - successes
    return Interval(
        estimate,
        float(special.betaincinv(successes, failures + 1, tail)) if successes else 0.0,
        float(special.betaincinv(successes + 1, failures, 1 - tail)) if failures else 1.0,
    )


def mean(values: NDArray[np.float64], confidence: float | None) -> Interval:
    """Student's interval."""
    count = len(values)
    if count < 2 or confidence is None:
        return Interval(float(values.sum()) / count if count else None, None, None)
    centre, std = _moments(values)
    standard_error = std / math.sqrt(count)
    half = float(special.stdtrit(count - 1, (1 + confidence) / 2) * standard_error)
    return Interval(centre, centre - half, centre + half)


def standard_deviation(ordered: NDArray[np.float64], confidence: float | None) -> Interval:
    """Bonett's interval on sorted values. It allows for tails unlike a normal distribution's."""
    count = len(ordered)
    if count < 2:
        return Interval(None, None, None)
    std = _moments(ordered)[1] if ordered[0] < ordered[-1] else 0.0
    z = math.inf if confidence is None else float(special.ndtri((1 + confidence) / 2))
    if count <= max(4, z):
        return Interval(std, None, None)
    if std == 0:
        return Interval(0.0, 0.0, 0.0)
    trimmed = int(count / (2 * math.sqrt(count - 4))) if count > 5 else 2
    centre = ordered[trimmed : count - trimmed].sum() / (count - 2 * trimmed)
    squares = np.square((ordered - centre) / std)
    kurtosis = count * float(squares @ squares) / (count - 1) ** 2
    correction = count / (count - z)
    half = z * correction * math.sqrt((kurtosis - (count - 3) / count) / (count - 1))
    middle = std * math.sqrt(correction)
    return Interval(std, middle * math.exp(-half / 2), middle * math.exp(half / 2))


def _moments(values: NDArray[np.float64]) -> tuple[float, float]:
    """The mean and standard deviation. NumPy's own are slow on the few cases of a sweep's point."""
    centre = float(values.sum()) / len(values)
    deviations = values - centre
    return centre, math.sqrt(deviations @ deviations / (len(values) - 1))


def quantile(ordered: NDArray[np.float64], fraction: float, confidence: float | None) -> Interval:
    """A quantile of sorted values, between two order statistics. Holds for any distribution."""
    count = len(ordered)
    if count == 0:
        return Interval(None, None, None)
    above = below = None
    if confidence is not None:
        one_sided = (1 + confidence) / 2
        above = upper_rank(count, fraction, one_sided)
        below = upper_rank(count, 1 - fraction, one_sided)
    index, weight = divmod(fraction * (count - 1), 1)
    left, right = ordered.item(int(index)), ordered.item(min(int(index) + 1, count - 1))
    return Interval(
        left + weight * (right - left),
        None if below is None else ordered.item(count - below),
        None if above is None else ordered.item(above - 1),
    )


@lru_cache(maxsize=4096)
def upper_rank(count: int, coverage: float, confidence: float) -> int | None:
    """The least rank, from 1, that exceeds `coverage` of the population with `confidence`."""
    ranks = range(1, count + 1)
    index = bisect_left(ranks, confidence, key=lambda rank: _assurance(rank, count, coverage))
    return ranks[index] if index < count else None


def cases_needed(coverage: float = 0.99, confidence: float = 0.95, misses: int = 0) -> int:
    """Count the cases needed for a one-sided tolerance bound, if `misses` of them lie beyond it."""
    check_fraction("coverage", coverage)
    check_fraction("confidence", confidence)
    if misses < 0:
        raise InputError(f"misses is {misses}. Give a count of zero or more.")
    counts = range(misses + 1, 2**53)
    index = bisect_left(counts, confidence, key=lambda n: _assurance(n - misses, n, coverage))
    return counts[index]


def _assurance(rank: int, count: int, coverage: float) -> float:
    """The chance that at least `coverage` of the population lies below this order statistic."""
    return float(special.betainc(count - rank + 1, rank, 1 - coverage))
