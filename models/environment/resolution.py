"""How short a step must be to follow the orbit and the harmonics. Imports no compiler."""

from typing import Any

import numpy as np

from models.mechanics.constants import DU_KM, TU_S

LONGEST_PERIOD_S = 600
_WIDEST_STEP = 5.85
"""In radians of the shortest wave, on an orbit that skims the Moon. The forces are found twice in
a step, so it must be under a whole wave. Shorter steps move a month's apsides by under 0.05 km."""


def highest_degree(semilatus_rectum_km: Any, eccentricity: Any, period_s: Any) -> Any:
    """The highest degree whose waves still span two steps each, at the orbit's periapsis."""
    periapsis_rate = (1 + eccentricity) ** 2 / (semilatus_rectum_km / DU_KM) ** 1.5 / TU_S
    return np.pi / (periapsis_rate * period_s)


def longest_step_s(degree: int) -> float:
    """For an orbit that may come down to the ground."""
    return _WIDEST_STEP * TU_S / degree
