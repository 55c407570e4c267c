"""The cycles with which the effect of a departure date can repeat.

Over a window of many cycles, slices of the calendar each hold every phase, and so look alike.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.statistics.ranks import ranks_of
from analysis.store import roles, stored_settings

EPOCH = "departure_epoch"

_SYNODIC_DAYS, _SIDEREAL_DAYS, _YEAR_DAYS = 29.530589, 27.321662, 365.25636
# A plane, and so a season of shadows, comes back to the same line twice in each turn.
_PERIODS_DAYS = {
    "the Gateway's period": 2 * _SYNODIC_DAYS / 9,
    "half a sidereal month": _SIDEREAL_DAYS / 2,
    "half a synodic month": _SYNODIC_DAYS / 2,
    "the sidereal month": _SIDEREAL_DAYS,
    "the synodic month": _SYNODIC_DAYS,
    "half a year": _YEAR_DAYS / 2,
    "the year": _YEAR_DAYS,
}
_FEWEST_CYCLES = 1.2
"""Over less, the phase says little that the date itself does not."""


class Cycle(NamedTuple):
    name: str
    phase: NDArray[np.float64]


def cycles(cases: xr.Dataset) -> list[Cycle]:
    """Those that the dates of these cases go through more than once."""
    days = roles.numbers(cases[EPOCH])
    found = [
        Cycle(f"{name} ({period:.3g} d)", days % period)
        for name, period in _PERIODS_DAYS.items()
        if np.ptp(days) > _FEWEST_CYCLES * period
    ]
    if _leaves_another_orbit(cases):
        position, velocity = (
            cases[f"initial_{n}"].values for n in ("position_km", "velocity_km_s")
        )
        radius, climb = np.linalg.norm(position, axis=1), np.sum(position * velocity, axis=1)
        x, y = (ranks_of(each) - (len(days) + 1) / 2 for each in (radius, climb))
        found.append(Cycle("the departure orbit's period", np.arctan2(y, x)))
    return found


def _leaves_another_orbit(cases: xr.Dataset) -> bool:
    """Whether the period is unknown, and the date alone sets the state, which shows the phase."""
    departure = stored_settings.document(cases).get("departure", {})
    is_gateway = departure.get("orbit", "gateway") == "gateway"
    others = [n for n in roles.dispersed(cases) if n.startswith("departure_") and n != EPOCH]
    return (
        not (is_gateway or others or "covariance" in departure) and "initial_position_km" in cases
    )
