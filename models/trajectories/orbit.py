"""What every departure orbit offers."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray


class DepartureOrbit(Protocol):
    @property
    def coverage_et(self) -> tuple[float, float]:
        """The first and last time at which the orbit is known."""

    def states(self, et: NDArray[np.float64]) -> NDArray[np.float64]:
        """(n, 6) in MCI, km and km/s. A row does not depend on which others are asked for."""


@runtime_checkable
class FileOrbit(DepartureOrbit, Protocol):
    def outline(self, count: int) -> NDArray[np.float64]:
        """About this many unchecked states (n, 6) from all along it: about the Moon, in J2000."""
