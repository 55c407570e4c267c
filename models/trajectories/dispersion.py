"""Departure states scattered by a covariance."""

import numpy as np
from numpy.typing import NDArray

from models.mechanics.elements import equinoctial_from_state, geometry_of
from models.mechanics.frames import j2000_to_mci


def disperse(
    states: NDArray[np.float64],
    covariance: NDArray[np.float64],
    frame: str,
    normals: NDArray[np.float64],
) -> NDArray[np.float64]:
    """States (case, 6) in MCI, from as many standard normals. LVLH axes are taken as inertial."""
    # The root of the correlations, since positions and velocities differ by many decades.
    sigmas = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.maximum(np.outer(sigmas, sigmas), 1e-100))
    root = sigmas[:, None] * ((vectors * np.sqrt(values.clip(0))) @ vectors.T)
    # Summed by hand, as a matrix product's rounding may depend on the number of cases.
    errors = sum(normals[:, [column]] * root[:, column] for column in range(6))
    errors = np.reshape(errors, (-1, 2, 3))
    if frame == "J2000":
        errors = j2000_to_mci(errors)
    elif frame == "LVLH":
        lvlh: NDArray[np.float64] = np.array(geometry_of(equinoctial_from_state(states)).lvlh)
        errors = sum(errors[..., [axis]] * lvlh[axis].T[:, None] for axis in range(3))
    return states + np.reshape(errors, (-1, 6))
