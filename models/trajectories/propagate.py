"""Unpowered motion under the Moon, Earth and Sun, in Cartesian coordinates."""

from typing import NamedTuple

import numpy as np

from models.compiler.jit import entry_point, kernel
from models.environment.bodies import earth_and_sun
from models.environment.ephemeris import Ephemeris
from models.mechanics.constants import TU_S
from models.mechanics.dynamics import earth_and_sun_acceleration, inverse_square
from models.mechanics.integrate import Array, dop853
from models.mechanics.vectors import subtract

_TOLERANCE = 1e-13
_MOST_STEPS = 1_000_000


class _Arc(NamedTuple):
    ephemeris: Ephemeris
    start_et: float


@kernel
def _rates(time: float, state: Array, arc: _Arc, out: Array) -> None:
    position = (state[0], state[1], state[2])
    earth, sun = earth_and_sun(arc.ephemeris, arc.start_et, time * TU_S)
    out[0], out[1], out[2] = state[3], state[4], state[5]
    out[3], out[4], out[5] = subtract(
        earth_and_sun_acceleration(position, earth, sun), inverse_square(position)
    )


@kernel
def _is_above_surface(time: float, state: Array, arc: _Arc) -> bool:
    return state[0] ** 2 + state[1] ** 2 + state[2] ** 2 > 1.0


_integrate = dop853(_rates, _is_above_surface)


@entry_point
def _propagate_in_place(states: Array, start_et: Array, end_et: Array, table: Ephemeris) -> None:
    for row in range(len(states)):
        duration, arc = (end_et[row] - start_et[row]) / TU_S, _Arc(table, start_et[row])
        if _integrate(0.0, duration, states[row], arc, _TOLERANCE, _MOST_STEPS) != duration:
            states[row, 0] = np.nan


def propagate(states: Array, start_et: Array, end_et: Array, table: Ephemeris) -> Array:
    """Coast each canonical state (n, 6) between its two times. NaN if it meets the Moon."""
    ends = np.array(states, np.float64, order="C")
    _propagate_in_place(ends, np.array(start_et, np.float64), np.array(end_et, np.float64), table)
    ends[np.isnan(ends[:, 0])] = np.nan
    return ends
