"""The ranges of the settings that may change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Point = tuple[float, ...]
"""A design: a value for each of the settings."""

_RESOLUTION = 1e-3
"""A value is rounded to at most this share of itself, and of its range."""


@dataclass(frozen=True)
class Space:
    """Arrays of designs have a column for each setting."""

    low: Array
    high: Array
    is_whole: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.low)

    def places(self, designs: Array) -> Array:
        """From 0 to 1 along each range. Results follow power laws, so this is by logarithms."""
        low, high = self._stretched(self.low), self._stretched(self.high)
        return (self._stretched(designs) - low) / (high - low)

    def designs(self, shares: Array) -> Array:
        """The inverse of `places`, except that each whole number has an equal share."""
        shares = np.clip(shares, 0, 1)
        low, high = self._stretched(self.low), self._stretched(self.high)
        values = low + shares * (high - low)
        np.exp(values, out=values, where=self.low > 0)
        whole = np.floor(self.low + shares * (self.high - self.low + 1))
        return np.clip(np.where(self.is_whole, whole, values), self.low, self.high)

    def rounded(self, design: Array) -> Point:
        """So that what flies is what the new campaign file will say."""
        width = self.high - self.low
        size = np.where(self.low > 0, np.minimum(design, width), width)
        decimals = np.where(self.is_whole, 0, -np.floor(np.log10(_RESOLUTION * size)))
        values = [round(value, int(n)) for value, n in zip(design.tolist(), decimals, strict=True)]
        return tuple(np.clip(values, self.low, self.high).tolist())

    def _stretched(self, values: Array) -> Array:
        return np.log(values, out=np.array(values, float), where=self.low > 0)
