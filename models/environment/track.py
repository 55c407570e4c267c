"""The path of another spacecraft, such as the Gateway, as a table that needs no files."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.elements import STATE_UNITS

Array = NDArray[np.float64]

BLOCK_S = 32 * DAY_S
_WIDEST_S, _HALVINGS = DAY_S / 24, 7
_TURN = 0.05
"""The most between two knots, in radians. Cubics then place the Gateway within 3 m."""


class Track(NamedTuple):
    """Hermite's cubics join the knots. MCI, canonical units."""

    et: Array
    states: Array


NO_TRACK = Track(np.empty(0), np.empty((0, 6)))


def track_block(
    states_km: Callable[[Array], Array], coverage_et: tuple[float, float], block: int
) -> Track:
    """The knots from `block` × `BLOCK_S` to the next such time, as far as the path is known."""
    first, last = np.clip([block * BLOCK_S, (block + 1) * BLOCK_S], *coverage_et)
    et = np.linspace(first, last, math.ceil((last - first) / _WIDEST_S) + 1)
    states = states_km(et) / STATE_UNITS
    for _ in range(_HALVINGS):
        radius, speed = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
        rate = np.maximum(speed / radius, radius**-1.5) / TU_S
        rows = np.flatnonzero(np.diff(et) * np.maximum(rate[:-1], rate[1:]) > _TURN)
        if not len(rows):
            break
        middles = (et[rows] + et[rows + 1]) / 2
        states = np.insert(states, rows + 1, states_km(middles) / STATE_UNITS, axis=0)
        et = np.insert(et, rows + 1, middles)
    return Track(et, states)


def joined_track(blocks: list[Track]) -> Track:
    et, rows = np.unique(np.concatenate([each.et for each in blocks]), return_index=True)
    return Track(et, np.concatenate([each.states for each in blocks])[rows])
