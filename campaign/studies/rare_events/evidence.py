"""Every point that was tried, and the probability that they show for any event."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.statistics.intervals import proportion
from campaign.studies.rare_events.mixture import Array

CONFIDENCE = 0.95
COMMON = 0.05
"""A probability that plain draws measure as well as aimed ones would."""
FEWEST_FAILURES = 5
"""That plain draws must see before they are preferred."""


class Probability(NamedTuple):
    estimate: float
    lower: float
    upper: float
    method: str

    @property
    def is_precise(self) -> bool:
        return self.upper <= 1.6 * self.lower


def fails(margins: Array, ways: list[int]) -> NDArray[np.bool_]:
    """Whether each point fails in any of these ways."""
    return np.asarray((margins[:, ways] < 0).any(axis=1))


@dataclass(frozen=True)
class Evidence:
    points: Array
    margins: Array
    """NaN where a point could not be tried."""
    is_plain: NDArray[np.bool_]
    """Which points are independent draws from the standard normal itself."""
    weights: Array
    """Each point's importance weight under the distribution of the last round."""
    last_round: int
    """How many of the last points were drawn from that distribution."""

    @property
    def was_tried(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.margins[:, 0])

    @property
    def shares(self) -> Array:
        """The probability that each point stands for: none, unless it is of the last round."""
        is_last = np.arange(len(self.points)) >= len(self.points) - self.last_round
        return np.where(is_last, self.weights / self.last_round, 0)

    def fails(self, ways: list[int]) -> NDArray[np.bool_]:
        return fails(self.margins, ways)

    def likeliest(self, event: NDArray[np.bool_], count: int) -> NDArray[np.intp]:
        """The rows of the event that are nearest to the median of every input."""
        rows = np.flatnonzero(event)
        return rows[np.argsort(np.square(self.points[rows]).sum(axis=1), kind="stable")[:count]]

    def probability(self, event: NDArray[np.bool_]) -> Probability:
        """By the plain draws of every round, or by the weighted draws of the last, if sharper."""
        count, trials = int(event[self.is_plain].sum()), int(self.is_plain.sum())
        _, lower, upper = proportion(count, trials, CONFIDENCE)
        plain = Probability(count / trials, lower or 0.0, upper or 1.0, "plain")
        last = slice(-self.last_round, None)
        if (
            plain.estimate >= COMMON
            or self.is_plain[last].all()
            or self.shares[event].sum() < 1e-100
        ):
            return plain
        weighted = self._weighted(event)
        is_sharper = plain.upper * weighted.lower < weighted.upper * plain.lower
        return plain if count >= FEWEST_FAILURES and is_sharper else weighted

    def _weighted(self, event: NDArray[np.bool_]) -> Probability:
        """The last round is unbiased, whatever the search did before it."""
        terms = (self.shares * event)[-self.last_round :]
        # Fay and Feuer's gamma interval (1997) allows for one more term of the greatest weight.
        # That is sought among the events of every round, in case the last one is aimed amiss.
        estimate, variance = terms.sum(), terms.var(ddof=1) * len(terms)
        greatest, tail = self.weights[event].max() / len(terms), (1 - CONFIDENCE) / 2
        lower = _gamma_quantile(estimate, variance, tail)
        upper = _gamma_quantile(estimate + greatest, variance + greatest**2, 1 - tail)
        return Probability(float(estimate), lower, min(upper, 1.0), "importance sampling")


def _gamma_quantile(mean: float, variance: float, fraction: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, fraction) * variance / mean)
