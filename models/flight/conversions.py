"""From the fields of the `Flight` record, in its own units, to results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from models.flight.variables import (
    Array,
    Read,
    arcsine_deg,
)
from models.mechanics.constants import DAY_S, DU_KM, HIGHEST_GROUND_KM


def in_days(path: str) -> Read:
    return Read(path, lambda seconds: seconds / DAY_S)


def in_kilograms(share: str) -> Read:
    return Read(f"{share} propulsion.mass_kg", np.multiply)


def altitude_km(radius: Array) -> Array:
    return (radius - 1) * DU_KM


def clearance_km(followed: Array, lowest: Array) -> Array:
    """Neither of the two can be more than the true clearance."""
    return np.maximum(followed * DU_KM, altitude_km(lowest) - HIGHEST_GROUND_KM)


def judged_orbit(pole: Array, *elements: Array) -> Mapping[str, Array]:
    from models.flight.arrival import judged_elements
    from models.mechanics.elements import Equinoctial, moved

    mean = moved(Equinoctial(*elements[:6]), -1.0, Equinoctial(*elements[6:]))
    return judged_elements(mean, tuple(pole.T))


def safe_mode_totals(
    flown_s: Array, start_s: Array, end_s: Array, drawn: Array, past_s: Array
) -> Any:
    latest_s = np.clip(flown_s, start_s, end_s) - start_s
    return {"count": drawn - (latest_s == 0), "days": (past_s + latest_s) / DAY_S}


def sun_angle_deg(sun: Array, segment_s: Array, time_s: Array, *orbit: Array) -> Array:
    from models.environment.bodies import evaluate
    from models.environment.ephemeris import SEGMENT_S
    from models.mechanics.elements import Equinoctial, geometry_of
    from models.mechanics.vectors import dot, unit

    cubic: Any = np.moveaxis(sun, 0, -1)
    direction = unit(evaluate(cubic, (time_s - segment_s) / SEGMENT_S))
    return arcsine_deg(np.clip(dot(geometry_of(Equinoctial(*orbit)).lvlh[2], direction), -1, 1))
