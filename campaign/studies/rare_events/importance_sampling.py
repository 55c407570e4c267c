"""Survey the margins, search for failures, fit a proposal to them, and estimate from its draws.

Every draw follows from the seed and the margins seen so far.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.statistics.intervals import proportion
from campaign.studies.rare_events.mixture import Array, Mixture, effective_count, fit
from campaign.studies.rare_events.subset_simulation import subset_simulation

CONFIDENCE = 0.95
COMMON = 0.05
"""A probability that plain draws measure as well as importance sampling would."""
FEWEST_FAILURES = 5
"""That plain draws must see before they are preferred."""

ATTEMPTS = 3
"""The budget is spent in this many parts, until every probability is precise."""
_INFLATED_SIGMAS = (2.0, 3.0)
_MOST_POINTS_FITTED = 4000


def fails(margins: Array, modes: list[int]) -> NDArray[np.bool_]:
    """Whether each point fails in any of these modes."""
    return np.asarray((margins[:, modes] < 0).any(axis=1))


class Probability(NamedTuple):
    estimate: float
    lower: float
    upper: float
    method: str

    @property
    def is_precise(self) -> bool:
        return self.upper <= 1.6 * self.lower


@dataclass(frozen=True)
class Evidence:
    """Every point that was tried, and the probability that they show for any event."""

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

    def fails(self, modes: list[int]) -> NDArray[np.bool_]:
        return fails(self.margins, modes)

    def likeliest(self, event: NDArray[np.bool_], count: int) -> NDArray[np.intp]:
        """The rows of the event that are nearest to the median of every input."""
        rows = np.flatnonzero(event)
        return rows[np.argsort(np.square(self.points[rows]).sum(axis=1), kind="stable")[:count]]

    def probability(self, event: NDArray[np.bool_]) -> Probability:
        """By the plain draws of every round, or by the weighted draws of the last, if sharper."""
        count, trials = int(event[self.is_plain].sum()), int(self.is_plain.sum())
        _, lower, upper = proportion(count, trials, CONFIDENCE)
        plain = Probability(count / trials, lower or 0.0, upper or 1.0, "plain")
        is_all_plain = self.is_plain[-self.last_round :].all()
        if plain.estimate >= COMMON or is_all_plain or self.shares[event].sum() < 1e-100:
            return plain
        weighted = self._weighted(event)
        is_sharper = plain.upper * weighted.lower < weighted.upper * plain.lower
        return plain if count >= FEWEST_FAILURES and is_sharper else weighted

    def _weighted(self, event: NDArray[np.bool_]) -> Probability:
        """The last round is unbiased, whatever the search did before it."""
        terms = (self.shares * event)[-self.last_round :]
        # Fay and Feuer's gamma interval (1997) allows for one more term of the greatest weight.
        # That is sought among the events of every round, in case the last proposal was poor.
        estimate, variance = terms.sum(), terms.var(ddof=1) * len(terms)
        greatest, tail = self.weights[event].max() / len(terms), (1 - CONFIDENCE) / 2
        lower = _gamma_quantile(estimate, variance, tail)
        upper = _gamma_quantile(estimate + greatest, variance + greatest**2, 1 - tail)
        return Probability(float(estimate), lower, min(upper, 1.0), "importance sampling")


def _gamma_quantile(mean: float, variance: float, fraction: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, fraction) * variance / mean)


def estimate(
    evaluate: Callable[[Array], Array],
    dimensions: int,
    events: Sequence[list[int]],
    budget: int,
    seed: int,
) -> Evidence:
    """The evidence on each event, which is a failure in any of the modes that it lists.

    `evaluate` gives a row of margins for each point, and gets at most `budget` points in all. It
    may be noisy: noise that is drawn afresh for each point is counted at its true probability.
    """
    part, rounds = budget // ATTEMPTS, _Rounds(evaluate, dimensions, seed)
    plain, inflated = rounds.plain, Mixture.centred(dimensions, *_INFLATED_SIGMAS)
    rounds.draw(plain, part // 10)
    rare = [each for each in events if dimensions and fails(rounds.margins, each).mean() < COMMON]
    searched = {}
    if rare:
        rounds.draw(inflated, part // 10)
        modes = sorted({mode for event in rare for mode in event})
        survey = rounds.points, rounds.margins, rounds.is_plain
        searched = subset_simulation(rounds.evaluate, *survey, modes, 3 * part // 10, rounds.rng)
    fitted = {mode: _fit_to_chains(states) for mode, states in searched.items()}

    def proposal() -> Mixture:
        """Its plain and inflated parts bound the weights, and may still meet a new mode."""
        parts = [each for modes in rare for each in rounds.proposal_parts(modes, fitted)]
        if not parts:
            return plain
        total, others = sum(share for share, _ in parts), (len(events) - len(rare)) / len(rare)
        return Mixture.blend((total * (1 / 8 + others), plain), (total / 16, inflated), *parts)

    for attempt in range(1, ATTEMPTS + 1):
        for _ in range(2 if attempt == 1 else 1):
            rounds.draw(proposal(), part // 12)
        evidence = rounds.measure(proposal(), attempt * part - len(rounds.points))
        failures = [evidence.fails(modes) for modes in events]
        if all(not f.any() or evidence.probability(f).is_precise for f in failures):
            break
        left = budget - len(rounds.points)
        rare = [modes for modes in rare if _importance_sampling_pays(evidence, modes, left)]
    return evidence


def _importance_sampling_pays(evidence: Evidence, modes: list[int], left: int) -> bool:
    """Not if noise decides the failure, so that the remaining draws would tell more if plain."""
    found = evidence.probability(evidence.fails(modes))
    expected = found.estimate * left
    return expected < FEWEST_FAILURES or found.upper < found.lower * np.exp(4 / expected**0.5)


def _fit_to_chains(states: Array) -> Mixture:
    # A chain takes about three moves to forget where it was.
    return fit(states, np.ones(len(states)), max(len(np.unique(states, axis=0)) / 3, 1))


class _Rounds:
    """The points tried so far, and the distribution that each round was drawn from."""

    def __init__(self, evaluate: Callable[[Array], Array], dimensions: int, seed: int) -> None:
        self._evaluate, self.rng = evaluate, np.random.default_rng(seed)
        self.plain = Mixture.centred(dimensions, 1.0)
        self.points, self.margins = np.empty((0, dimensions)), np.empty((0, 0))
        self.is_plain, self._is_drawn = np.empty(0, bool), np.empty(0, bool)
        self._drawn_from: list[tuple[float, Mixture]] = []

    def evaluate(self, points: Array) -> Array:
        margins, no = self._evaluate(points), np.zeros(len(points), bool)
        self.margins = np.vstack([self.margins, margins]) if len(self.points) else margins
        self.points = np.vstack([self.points, points])
        self.is_plain, self._is_drawn = np.append(self.is_plain, no), np.append(self._is_drawn, no)
        return margins

    def draw(self, mixture: Mixture, count: int) -> None:
        points, is_plain = mixture.draw(count, self.rng)
        self.evaluate(points)
        self.is_plain[-count:], self._is_drawn[-count:] = is_plain, True
        self._drawn_from.append((count, mixture))

    def measure(self, mixture: Mixture, count: int) -> Evidence:
        self.draw(mixture, count)
        weights = mixture.weights(self.points)
        return Evidence(self.points, self.margins, self.is_plain, weights, count)

    def proposal_parts(
        self, modes: list[int], fitted: dict[int, Mixture]
    ) -> list[tuple[float, Mixture]]:
        """Parts of a proposal: where the chains went, and where the weighted failures lie."""
        found = [fitted[mode] for mode in modes if mode in fitted]
        is_first = len(self._drawn_from) <= 2
        parts = [((4 if is_first else 1) / len(found), mixture) for mixture in found]
        points = self.points[fails(self.margins, modes) & self._is_drawn][-_MOST_POINTS_FITTED:]
        weights = Mixture.blend(*self._drawn_from).weights(points)
        if not weights.any():
            return parts
        weights /= weights.max()
        # Clipped weights give a steadier fit; whole ones heed a lone failure that outweighs all.
        ceiling = np.sort(weights[weights > 1e-100])[-round(np.sqrt((weights > 1e-100).sum()))]
        for each in (weights, np.minimum(weights / ceiling, 1)):
            parts.append((0.5 if is_first else 2, fit(points, each, effective_count(each))))
        return parts
