"""A flown extremal that can be read at any time within it."""

import numpy as np
from numpy.typing import NDArray

from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.integration.collocation import NODES, integral_weights
from models.optimal.integration.rates import BURN, BURN_COSTATE, COSTATE, LEG_SIZE
from models.optimal.integration.stepping import LOG_HEAD


class LoggedPath:
    def __init__(self, log: Array, costate_scale: float = 1.0) -> None:
        self.nodes = np.zeros(1)
        """When each leg starts."""
        self._costate_scale = costate_scale
        self._starts, self._steps, self._throttles = log[:, :LOG_HEAD].T
        self._first = log[:, LOG_HEAD : LOG_HEAD + LEG_SIZE]
        self._rates = log[:, LOG_HEAD + LEG_SIZE :].reshape(-1, LEG_SIZE, NODES)

    @property
    def switches(self) -> Array:
        """When the engine starts or stops."""
        return self._starts[1:][np.diff(self._throttles) != 0]

    def fine_times(self, per_step: int) -> Array:
        """Times that crowd where the motion is quick."""
        return np.ravel(self._starts[:, None] + self._steps[:, None] * np.linspace(0, 1, per_step))

    def throttle(self, times: Array) -> Array:
        return self._throttles[self._rows(times)]

    def variables(self, times: Array) -> Array:
        """(variable, time)."""
        y = np.empty((LEG_SIZE, len(times)))
        for first in range(0, len(times), 4096):  # In pieces, to bound the memory.
            part = slice(first, first + 4096)
            row = self._rows(times[part])
            step = self._steps[row]
            weights = step * integral_weights((times[part] - self._starts[row]) / step)
            y[:, part] = self._first[row].T + np.einsum("tin,nt->it", self._rates[row], weights)
        y[COSTATE:BURN] *= self._costate_scale
        y[BURN_COSTATE] *= self._costate_scale
        return y

    def at(self, times: Array) -> tuple[Equinoctial, Equinoctial]:
        """The elements and the costates."""
        y = self.variables(times)
        return Equinoctial(*y[:COSTATE]), Equinoctial(*y[COSTATE:BURN])

    def _rows(self, times: Array) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self._starts, times, "right") - 1, 0)
