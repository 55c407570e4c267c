"""The uncertainty of the departure state."""

from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from campaign.settings.fields import Section
from campaign.settings.spacecraft import number_array


class Covariance(Section):
    frame: Literal["LVLH", "J2000", "MCI"] = "LVLH"
    matrix: tuple[tuple[float, ...], ...]
    """Of position and velocity, in km and km/s."""

    @field_validator("matrix", mode="before")
    @classmethod
    def _covariance_matrix(cls, raw: Any) -> Any:
        form = "six variances, or a 6 × 6 matrix, for position in km and velocity in km/s"
        matrix = number_array(raw, form)
        if matrix.shape == (6,):
            matrix = np.diag(matrix)
        if matrix.shape != (6, 6):
            raise ValueError(f"this has the wrong shape. Give {form}.")
        sigmas = np.sqrt(np.abs(np.diag(matrix)))
        correlation = matrix / np.maximum(np.outer(sigmas, sigmas), 1e-100)
        if np.abs(correlation - correlation.T).max() > 1e-6:
            raise ValueError("the matrix is not symmetric. Give both of its triangles.")
        if np.linalg.eigvalsh(correlation)[0] < -1e-6:
            raise ValueError("the matrix has a negative variance in some direction. Check it.")
        return matrix.tolist()
