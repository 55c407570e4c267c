"""J2000, MCI and the ecliptic, on arrays of vectors (..., 3)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.mechanics.constants import OBLIQUITY_DEG

_MCI_TILT = np.radians(OBLIQUITY_DEG)
_ECLIPTIC_TILT = np.radians(84381.448 / 3600)


def _turn_about_x(vectors: ArrayLike, angle: float) -> NDArray[np.float64]:
    # Written out, as a matrix product's rounding may depend on how many vectors there are.
    x, y, z = np.moveaxis(np.asarray(vectors, np.float64), -1, 0)
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack([x, cosine * y + sine * z, cosine * z - sine * y], axis=-1)


def j2000_to_mci(vectors: ArrayLike) -> NDArray[np.float64]:
    return _turn_about_x(vectors, _MCI_TILT)


def mci_to_j2000(vectors: ArrayLike) -> NDArray[np.float64]:
    return _turn_about_x(vectors, -_MCI_TILT)


def ecliptic_to_j2000(vectors: ArrayLike) -> NDArray[np.float64]:
    """From the ecliptic of J2000, as Horizons and SPICE define it."""
    return _turn_about_x(vectors, -_ECLIPTIC_TILT)
