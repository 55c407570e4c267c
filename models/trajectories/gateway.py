"""The built-in Gateway orbit: one unbroken 9:2 near-rectilinear halo orbit from 2020 to 2035."""

import functools

import numpy as np
from numpy.typing import NDArray

from models.compiler.cache import cache_folder, computing, read_entry, write_entry
from models.environment import ephemeris
from models.errors import InputError
from models.mechanics.constants import DAY_S
from models.mechanics.elements import STATE_UNITS
from models.mechanics.time import utc_to_et
from models.trajectories.propagate import propagate

# The phase and mean period of NASA's reference orbit.
_FIRST_PERILUNE_ET = 631_206_576.0
_PERIOD_S = 6.5623531 * DAY_S
# Spare revolutions at both ends, where the solution is least constrained.
APOLUNE_ET = _FIRST_PERILUNE_ET + (np.arange(-8, 898) + 0.5) * _PERIOD_S


@functools.cache
def _apolune_states() -> NDArray[np.float64]:
    path = cache_folder(__name__) / "apolunes.bin"
    if (entry := read_entry(path)) is None:
        with computing(path):
            if (entry := read_entry(path)) is None:
                from models.trajectories.halo import converge  # Late: it loads sparse algebra.

                write_entry(path, entry := converge(APOLUNE_ET).tobytes())
    return np.frombuffer(entry).reshape(-1, 6)


class Gateway:
    """Computed at first use, which takes some seconds, and then read from the cache."""

    def __init__(self) -> None:
        first, last = utc_to_et(["2020-01-01", "2036-01-01"])
        self.coverage_et = (float(first), float(last))

    def states(self, et: NDArray[np.float64]) -> NDArray[np.float64]:
        et = np.asarray(et, np.float64)
        if not np.all((et >= self.coverage_et[0]) & (et <= self.coverage_et[1])):
            raise InputError(
                "departure.epoch: the built-in Gateway orbit covers 2020 to 2035. "
                "Choose an epoch in those years, or another departure.orbit."
            )
        if et.size == 0:
            return np.empty((0, 6))
        nearest = np.rint((et - APOLUNE_ET[0]) / _PERIOD_S).astype(int)
        table = ephemeris.sample(et.min() - _PERIOD_S, et.max() + _PERIOD_S)
        return propagate(_apolune_states()[nearest], APOLUNE_ET[nearest], et, table) * STATE_UNITS
