"""A cheap model of every design in range, from those that have flown."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from campaign.studies.sizing.space import Array, Space

_NEAR, _FIRST_BERTH = 0.1, 0.015
"""In `_cut`, as shares of a range: which designs count most, and the first step to safety."""


class Evidence(NamedTuple):
    """A row for each design that has flown. NaN is what it did not show."""

    designs: Array
    objective: Array
    screened: Array
    """Each constraint's reserve, as the few cases that every design flies suggest it."""
    counted: Array
    """The same as many cases show it, for the designs that flew them."""
    sigmas: Array
    """The standard deviation of each constraint's margin."""
    soundness: Array
    """Below 0 if it cannot fly, or loses too many cases."""
    is_tested: NDArray[np.bool_]


class Surrogate:
    """Radial basis functions through the screened reserves, corrected by the counted ones.

    The correction is exact at each design that flew many cases. It carries over what a few cases
    cannot show, such as a heavy tail.
    """

    def __init__(self, space: Space, evidence: Evidence) -> None:
        self._space, self._places = space, space.places(evidence.designs)
        # A mass is linear in the settings themselves, and so is modelled exactly.
        self._objective = _fit(self._linear(evidence.designs), evidence.objective[:, None])
        self._screened = _fit(self._places, evidence.screened)
        self._corrections = evidence.counted - evidence.screened
        self._soundness = RBFInterpolator(self._places, evidence.soundness, kernel="linear")
        self._cut = _cut(self._places, evidence.soundness, evidence.is_tested)

    def objective(self, designs: Array) -> Array:
        return self._objective(self._linear(designs))[:, 0]

    def reserves(self, designs: Array) -> Array:
        """A column for each constraint. One that no design has shown is zero."""
        places, is_known = self._space.places(designs), np.isfinite(self._corrections)
        weights = 1 / (cdist(places, self._places, "sqeuclidean") + 1e-18)
        total = weights @ is_known
        correction = weights @ np.nan_to_num(self._corrections) / np.where(total > 0, total, 1)
        return self._screened(places) + correction

    def soundness(self, designs: Array) -> Array:
        places, (direction, level) = self._space.places(designs), self._cut
        return np.minimum(self._soundness(places), places @ direction - level)

    def _linear(self, designs: Array) -> Array:
        return (designs - self._space.low) / (self._space.high - self._space.low)


def _fit(places: Array, values: Array) -> Callable[[Array], Array]:
    """Through the known values of each column. Columns with the same gaps share the work."""
    patterns, index = np.unique(np.isfinite(values), axis=1, return_inverse=True)
    parts = []
    for number, is_known in enumerate(patterns.T):
        if is_known.any():
            known, columns = places[is_known], index.ravel() == number
            has_slopes = np.linalg.matrix_rank(known - known[0]) == places.shape[1]
            # Smoother kernels overshoot at the steps of a throttle table.
            fit = RBFInterpolator(
                known, values[is_known][:, columns], kernel="linear", degree=int(has_slopes)
            )
            parts.append((columns, fit))

    def evaluate(at: Array) -> Array:
        found = np.zeros((len(at), values.shape[1]))
        for columns, fit in parts:
            found[:, columns] = fit(at)
        return found

    return evaluate


def _cut(places: Array, soundness: Array, is_tested: NDArray[np.bool_]) -> tuple[Array, float]:
    """A plane that keeps the search on the safe side of every test that lost too many cases.

    A few cases cannot show a loss of one in a hundred, so the designs around such a test look
    sound. The plane faces the way in which soundness rises. It lies halfway to the nearest sound
    test, or, while there is none, twice as far out with each unsound one.
    """
    if not (is_unsound := is_tested & (soundness < 0)).any():
        return np.zeros(places.shape[1]), -np.inf
    weights = 1 / (cdist(places, places[is_unsound]).min(axis=1) + _NEAR)
    terms = np.column_stack([places, np.ones(len(places))])
    slopes = np.linalg.lstsq(terms * weights[:, None], soundness * weights)[0][:-1]
    direction = slopes / (np.linalg.norm(slopes) or 1)
    heights = places @ direction
    edge = heights[is_unsound].max()
    if len(safe := heights[is_tested & ~is_unsound & (heights > edge)]):
        return direction, (edge + safe.min()) / 2
    return direction, edge + _FIRST_BERTH * (2.0 ** is_unsound.sum() - 1)
