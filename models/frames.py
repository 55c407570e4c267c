"""J2000, MCI and the Moon-centred synodic frame, on arrays of vectors (..., 3)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.constants import OBLIQUITY_DEG

_COS, _SIN = np.cos(np.radians(OBLIQUITY_DEG)), np.sin(np.radians(OBLIQUITY_DEG))


def _turn_about_x(vectors: ArrayLike, sine: float) -> NDArray[np.float64]:
    # Written out, as a matrix product's rounding may depend on how many vectors there are.
    x, y, z = np.moveaxis(np.asarray(vectors, np.float64), -1, 0)
    return np.stack([x, _COS * y + sine * z, _COS * z - sine * y], axis=-1)


def j2000_to_mci(vectors: ArrayLike) -> NDArray[np.float64]:
    return _turn_about_x(vectors, _SIN)


def mci_to_j2000(vectors: ArrayLike) -> NDArray[np.float64]:
    return _turn_about_x(vectors, -_SIN)


def synodic_axes(et: ArrayLike) -> NDArray[np.float64]:
    """Rows (..., 3, 3) in MCI: from Earth to Moon, along the Moon's path, its orbit normal."""
    from models.ephemeris import earth_state_j2000  # That module is built on this one.

    earth = earth_state_j2000(et)
    position, velocity = j2000_to_mci(-earth[..., :3]), j2000_to_mci(-earth[..., 3:])
    normal = np.cross(position, velocity)
    axes = np.stack([position, np.cross(normal, position), normal], axis=-2)
    return axes / np.linalg.norm(axes, axis=-1, keepdims=True)


def mci_to_synodic(position_km: ArrayLike, et: ArrayLike) -> NDArray[np.float64]:
    return np.einsum("...ij,...j->...i", synodic_axes(et), np.asarray(position_km))
