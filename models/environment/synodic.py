"""The Moon-centred frame that turns with the Moon's motion about the Earth."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.environment.ephemeris import earth_state_j2000
from models.mechanics.frames import j2000_to_mci


def synodic_axes(et: ArrayLike) -> NDArray[np.float64]:
    """Rows (..., 3, 3) in MCI: from Earth to Moon, along the Moon's path, its orbit normal."""
    earth = earth_state_j2000(et)
    position, velocity = j2000_to_mci(-earth[..., :3]), j2000_to_mci(-earth[..., 3:])
    normal = np.cross(position, velocity)
    axes = np.stack([position, np.cross(normal, position), normal], axis=-2)
    return axes / np.linalg.norm(axes, axis=-1, keepdims=True)


def mci_to_synodic(position_km: ArrayLike, et: ArrayLike) -> NDArray[np.float64]:
    return np.einsum("...ij,...j->...i", synodic_axes(et), np.asarray(position_km))
