"""Markov chains that look for each failure mode, and then wander among its likeliest failures.

This is subset simulation (Au and Beck, 2001) with the adaptive conditional sampling of Papaioannou
and others (2015). It only shapes the proposal, so its bias does not reach the estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from campaign.studies.rare_events.mixture import Array

_ROUNDS = 20
_FEWEST_CHAINS = 8
_ENOUGH_FAILURES = 10
_ACCEPTANCE = 0.4
_PATIENCE = 5


@dataclass
class _Chains:
    """They keep to where the margin of one mode is under a level, which falls to zero."""

    mode: int
    points: Array
    margins: Array
    stride: float = 0.6
    levels: list[float] = field(default_factory=list)

    @property
    def level(self) -> float:
        return max(float(self.margins.max()), 0.0)

    def propose(self, rng: np.random.Generator) -> Array:
        """A move that leaves the standard normal as it is, in any number of dimensions."""
        spread = np.clip(self.points.std(axis=0), 1e-3, 1)
        step = np.minimum(self.stride * spread * rng.lognormal(0, 0.4, (len(self.points), 1)), 1)
        return np.sqrt(1 - step**2) * self.points + step * rng.standard_normal(self.points.shape)

    def move(self, points: Array, margins: Array, rng: np.random.Generator) -> None:
        kept = margins <= self.level if self.level else margins < 0
        self.points[kept], self.margins[kept] = points[kept], margins[kept]
        self.stride *= np.exp(kept.mean() - _ACCEPTANCE)
        # Halve the probability: chains in the safer half start again from the others.
        safer = self.margins > max(np.median(self.margins), 0)
        parents = rng.choice(np.flatnonzero(~safer), safer.sum())
        self.points[safer], self.margins[safer] = self.points[parents], self.margins[parents]
        self.levels.append(self.level)

    def is_hopeless(self, rounds_left: int) -> bool:
        """Whether twice the recent pace would still not reach a failure."""
        if len(self.levels) <= _PATIENCE:
            return False
        pace = (self.levels[-1 - _PATIENCE] - self.level) / _PATIENCE
        return self.level > 2 * pace * rounds_left


def subset_simulation(
    evaluate: Callable[[Array], Array],
    points: Array,
    margins: Array,
    is_plain: NDArray[np.bool_],
    modes: list[int],
    budget: int,
    rng: np.random.Generator,
) -> dict[int, Array]:
    """From a first survey, failing points of each mode that has any, spread by probability."""
    starts = [
        (mode, rows) for mode in modes for rows in _starts(margins[:, mode], is_plain) if len(rows)
    ]
    if not starts:
        return {}
    size = max(budget // _ROUNDS // len(starts), _FEWEST_CHAINS)
    rounds = min(budget // (size * len(starts)), 2 * _ROUNDS)
    groups = [
        _Chains(mode, points[chosen], margins[chosen, mode])
        for mode, rows in starts
        for chosen in [np.resize(rows, size)]
    ]
    visited: dict[int, list[Array]] = {}
    for left in range(rounds, -1, -1):
        if left <= rounds // 2:
            for group in (group for group in groups if (group.margins < 0).any()):
                visited.setdefault(group.mode, []).append(group.points[group.margins < 0])
        groups = [group for group in groups if not group.is_hopeless(left)]
        if not (left and groups):
            break
        proposed = [group.propose(rng) for group in groups]
        found = np.split(evaluate(np.vstack(proposed)), len(groups))
        for group, moves, each in zip(groups, proposed, found, strict=True):
            group.move(moves, each[:, group.mode], rng)
    return {mode: np.vstack(states) for mode, states in visited.items()}


def _starts(margins: Array, is_plain: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """The rows of the failures, and those of the plain points nearest to failing, best first.

    Failures far out need no graded margin. Near misses lead to failures that lie between safe
    values, such as a short span of epochs, which an inflated draw is no more likely to hit.
    """
    failures = np.flatnonzero(margins < 0)
    failures = failures[np.argsort(~is_plain[failures], kind="stable")]
    plain = np.flatnonzero(is_plain & ~np.isnan(margins))
    if not len(plain) or is_plain[failures].sum() >= _ENOUGH_FAILURES:
        return [failures]
    nearest = plain[np.argsort(margins[plain], kind="stable")]
    tail, tenth, median = margins[nearest[[len(plain) // 300, len(plain) // 10, len(plain) // 2]]]
    least = np.nanmin(margins)
    is_in_reach = (
        np.isfinite(tail) and tail < median and least < max(median / 2, 6 * (tenth - tail))
    )
    return [failures, nearest[np.isfinite(margins[nearest])]] if is_in_reach else [failures]
