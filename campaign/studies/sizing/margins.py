"""What the cases of one design had to spare, and what that says of its requirements."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from campaign.studies.sizing.space import Array

Owners = NDArray[np.intp]
"""For each constraint, the index of its requirement."""


class Margins(NamedTuple):
    """A row for each case. A *constraint* is a way to fail a requirement that comes by degrees."""

    spare: Array
    """A column for each constraint, below zero where it is broken. It is NaN if the case ended
    before it could tell, and minus infinity if it broke the constraint by an unknown amount."""
    lost: NDArray[np.bool_]
    """A column for each requirement: whether it failed in another way, such as by an impact."""
    objective: Array

    @property
    def cases(self) -> int:
        return len(self.objective)

    def joined(self, more: "Margins") -> "Margins":
        return Margins._make(np.concatenate(pair) for pair in zip(self, more, strict=True))

    def first(self, cases: int) -> "Margins":
        return Margins._make(each[:cases] for each in self)

    def failures(self, owners: Owners) -> NDArray[np.int64]:
        """How many cases fail each requirement."""
        belongs = owners[:, None] == np.arange(self.lost.shape[1])
        return np.count_nonzero(self.lost | ((self.spare < 0) @ belongs), axis=0)

    def mean_objective(self) -> float:
        known = self.objective[np.isfinite(self.objective)]
        return float(known.mean()) if len(known) else np.nan

    def moments(self) -> Array:
        """The mean and the standard deviation of each constraint's margin, as two rows."""
        known = (column[np.isfinite(column)] for column in self._filled().T)
        pairs = [(each.mean(), each.std()) if len(each) else (np.nan, np.nan) for each in known]
        return np.reshape(pairs, (-1, 2)).T

    def reserves(self, owners: Owners, rates: Array) -> Array:
        """By how much each margin could fall before its requirement fails more often than `rates`.

        Cases that fail the requirement in another way use up a part of what it allows.
        """
        spare, reserves = self._filled(), np.full(len(owners), np.nan)
        for column, owner in enumerate(owners):
            others = (owners == owner) & (np.arange(len(owners)) != column)
            fails_anyway = self.lost[:, owner] | (spare[:, others] < 0).any(axis=1)
            left = max(allowance(rates[owner], self.cases) - fails_anyway.sum(), 0)
            ordered = np.sort(spare[~fails_anyway, column])
            if len(ordered := ordered[np.isfinite(ordered)]):
                reserves[column] = ordered[min(left, len(ordered) - 1)]
        return reserves

    def _filled(self) -> Array:
        """The more cases break a constraint by an unknown amount, the larger it is taken to be."""
        is_unknown = np.isneginf(self.spare)
        return np.where(is_unknown, -is_unknown.mean(axis=0), self.spare)


def allowance(rates: Array, cases: int) -> NDArray[np.int64]:
    """The most failures among these cases that keep to the rates."""
    return np.floor(rates * cases + 1e-9).astype(np.int64)


def normal_reserves(moments: Array, rates: Array, cases: int) -> Array:
    """The reserves that so many cases would show if the margins were normal, and each alone."""
    return moments[0] + moments[1] * ndtri(rates + 0.5 / cases)
