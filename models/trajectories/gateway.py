"""The built-in Gateway orbit: one unbroken 9:2 near-rectilinear halo orbit from 2020 to 2035.

It is the southern L2 halo of the circular restricted three-body problem, carried over to the real
ephemeris by multiple shooting, with a patch point at each apolune. Those points are shipped, so
that the orbit is the same on every processor. `benchmarks/gateway_orbit.py` solves for them.
"""

import functools
from pathlib import Path

import numpy as np

from models.environment import ephemeris
from models.errors import InputError
from models.mechanics.constants import GATEWAY_PERILUNE_ET, GATEWAY_PERIOD_S
from models.mechanics.elements import STATE_UNITS
from models.mechanics.integrate import Array
from models.mechanics.time import utc_to_et
from models.trajectories.propagate import propagate

# Spare revolutions at both ends, where the solution is least constrained.
APOLUNE_ET = GATEWAY_PERILUNE_ET + (np.arange(-8, 898) + 0.5) * GATEWAY_PERIOD_S


class Gateway:
    def __init__(self) -> None:
        first, last = utc_to_et(["2020-01-01", "2036-01-01"])
        self.coverage_et = (float(first), float(last))

    def states(self, et: Array) -> Array:
        et = np.asarray(et, np.float64)
        if not np.all((et >= self.coverage_et[0]) & (et <= self.coverage_et[1])):
            raise InputError(
                "departure.epoch: the built-in Gateway orbit covers 2020 to 2035. "
                "Choose an epoch in those years, or another departure.orbit."
            )
        if et.size == 0:
            return np.empty((0, 6))
        nearest = np.rint((et - APOLUNE_ET[0]) / GATEWAY_PERIOD_S).astype(int)
        table = ephemeris.sample(et.min() - GATEWAY_PERIOD_S, et.max() + GATEWAY_PERIOD_S)
        return propagate(apolune_states()[nearest], APOLUNE_ET[nearest], et, table) * STATE_UNITS


@functools.cache
def apolune_states() -> Array:
    """Canonical, at `APOLUNE_ET`."""
    return np.load(Path(__file__).with_name("gateway_apolunes.npy"))
