"""Mixtures of Gaussians with diagonal covariance: to draw points from, and to fit to failures."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MOST_CLUSTERS = 12
_ITERATIONS = 8


@dataclass(frozen=True)
class Mixture:
    shares: Array
    means: Array
    """A row for each component, as `sigmas` has."""
    sigmas: Array

    @classmethod
    def centred(cls, dimensions: int, *sigmas: float) -> Self:
        spread = np.outer(sigmas, np.ones(dimensions))
        return cls(np.full(len(sigmas), 1 / len(sigmas)), np.zeros_like(spread), spread)

    @classmethod
    def blend(cls, *parts: tuple[float, "Mixture"]) -> Self:
        """Each mixture in proportion to the number beside it."""
        shares = np.concatenate([share * part.shares for share, part in parts])
        means = np.vstack([part.means for _, part in parts])
        return cls(shares / shares.sum(), means, np.vstack([part.sigmas for _, part in parts]))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, NDArray[np.bool_]]:
        """The points, and which of them come from a component that is the standard normal."""
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        means, sigmas = self.means[chosen], self.sigmas[chosen]
        is_plain = ((means == 0) & (sigmas == 1)).all(axis=1)
        return means + sigmas * rng.standard_normal(means.shape), is_plain

    def weights(self, points: Array) -> Array:
        """The standard normal density over this one."""
        ratio, squares = np.zeros(len(points)), np.square(points).sum(axis=1)
        with np.errstate(over="ignore", divide="ignore"):
            for share, mean, sigma in zip(self.shares, self.means, self.sigmas, strict=True):
                distances = np.square((points - mean) / sigma).sum(axis=1)
                ratio += share * np.exp((squares - distances) / 2 - np.log(sigma).sum())
            return 1 / ratio


def effective_count(weights: Array) -> float:
    """Kish's number of equally weighted points that would tell as much."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


def fit(points: Array, weights: Array, count: float) -> Mixture:
    """To weighted points that are worth `count` independent ones.

    Each cluster gives two components. One is as narrow as its points. The other is at least as
    wide as the standard normal, which keeps the variance of the importance weights finite.
    """
    weights = weights / weights.sum()
    shares, means, sigmas = [], [], []
    for member in _clusters(points, weights, count).T:
        mass = member * weights
        if not mass.sum() > 1e-9:
            continue
        own = max(count * effective_count(mass) / effective_count(weights), 1)
        mean = mass @ points / mass.sum()
        variance = np.maximum(mass @ np.square(points - mean) / mass.sum(), 1e-8)
        variance = np.exp(_shrunk(np.log(variance), own / 4) * (own - 1) / (own + 1))
        wide = np.maximum(variance, 1)
        shares += [mass.sum()] * 2
        means += [_shrunk(mean, own / variance)] * 2
        sigmas += [np.sqrt(np.minimum(2 * variance, wide)), np.sqrt(wide)]
    return Mixture(np.array(shares) / sum(shares), np.array(means), np.array(sigmas))


def _shrunk(estimates: Array, precision: Array | float) -> Array:
    """Breiman's garrote: zero for what is within the noise, as most inputs' shifts are."""
    return estimates * np.maximum(1 - 2 / (precision * np.square(estimates) + 1e-300), 0)


def _clusters(points: Array, weights: Array, count: float) -> Array:
    """Each point's membership of each of as many unit Gaussians as Akaike's criterion allows."""
    member, likelihood, means = _refined(points, weights, count, (weights @ points)[None])
    best, best_score, idle = member, count * (weights @ likelihood), 0
    while len(means) < _MOST_CLUSTERS and idle < 2:
        # The next starts from the point that stands to gain most from a cluster of its own.
        start = points[np.argmax(np.sqrt(weights) * -likelihood)]
        means = np.vstack([means, _shrunk(start, 2)])
        member, likelihood, means = _refined(points, weights, count, means)
        score = count * (weights @ likelihood) - (len(means) - 1) * (points.shape[1] / 2 + 1)
        idle += 1
        if score > best_score:
            best, best_score, idle = member, score, 0
    return best


def _refined(points: Array, weights: Array, count: float, means: Array) -> tuple[Array, ...]:
    """By expectation and maximisation: the memberships, log likelihoods and means."""
    shares = np.full(len(means), 1 / len(means))
    for _ in range(_ITERATIONS):
        logs = np.einsum("nd,kd->nk", points, means) - np.square(means).sum(axis=1) / 2
        logs += np.log(shares)
        top = logs.max(axis=1, keepdims=True)
        member = np.exp(logs - top)
        total = member.sum(axis=1, keepdims=True)
        member /= total
        shares = weights @ member + 1e-300
        means = np.einsum("nk,nd->kd", member * weights[:, None], points) / shares[:, None]
        means = _shrunk(means, np.maximum(count * shares, 2)[:, None])
    return member, (top + np.log(total))[:, 0] - np.square(points).sum(axis=1) / 2, means
