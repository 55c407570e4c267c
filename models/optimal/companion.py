"""What an optimal transfer is to meet, and by how much the end of one misses it."""

import numpy as np
from scipy.interpolate import make_interp_spline

from models.environment.track import Track
from models.mechanics.constants import TU_S
from models.mechanics.elements import Equinoctial, equinoctial_from_cartesian
from models.mechanics.integrate import Array

_ON_SHAPE, _ON_PHASE = 2 / 3, 0.3
"""With the orbit's speed, these turn an error into about the speed that it would take to mend."""


def _slow_elements(x: Equinoctial, flatness: Array) -> Array:
    """The circular speed, l, m, n, s and the mean longitude. All are smooth at a periapsis."""
    sin, cos, axis_ratio = np.sin(x.q), np.cos(x.q), np.sqrt(flatness)
    lag = np.arctan((x.l * sin - x.m * cos) / (1 + axis_ratio + x.l * cos + x.m * sin))
    eccentric = x.q - 2 * lag
    mean = eccentric - x.l * np.sin(eccentric) + x.m * np.cos(eccentric)
    return np.array([np.sqrt(flatness / x.p), x.l, x.m, x.n, x.s, mean])


class Companion:
    """Times count from `first_et`."""

    def __init__(self, track: Track, first_et: float) -> None:
        self.track = track
        x = equinoctial_from_cartesian(tuple(track.states.T[:3]), tuple(track.states.T[3:]))
        flatness = 1 - x.l**2 - x.m**2
        slow = _slow_elements(x, flatness)
        slow[5] = np.unwrap(slow[5])
        self._path = make_interp_spline((track.et - first_et) / TU_S, slow.T, k=5)
        self.speed, axis_ratio = float(np.median(slow[0])), np.sqrt(np.median(flatness))
        shape, plane = _ON_SHAPE / axis_ratio, 2 * axis_ratio / (1 + np.median(x.n**2 + x.s**2))
        self._weights = self.speed * np.array(
            [1 / self.speed, shape, shape, plane, plane, _ON_PHASE]
        )

    def time_left(self, et: float) -> float:
        """Until its track ends."""
        return float(self.track.et[-1] - et) / TU_S

    def misses(self, x: Equinoctial, time: Array) -> Array:
        """Six speeds. It takes complex arrays, so that a complex step differentiates it."""
        own = np.moveaxis(_slow_elements(x, 1 - x.l**2 - x.m**2), 0, -1)
        apart = (
            own - self._path(time.real) - (time - time.real)[..., None] * self._path(time.real, 1)
        )
        apart[..., 5] -= 2 * np.pi * np.rint(apart[..., 5].real / (2 * np.pi))
        return np.moveaxis(self._weights * apart, -1, 0)
