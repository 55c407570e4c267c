"""One shot, integrated at full thrust, and dense output to read a path at any time within it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import entry_point
from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.integration import stepping
from models.optimal.integration.collocation import STAGES, integral_weights
from models.optimal.integration.rates import ALWAYS_ON, BURN, BURN_COSTATE, COSTATE, SEGMENT_SIZE
from models.optimal.integration.stepping import LOG_HEAD, LOG_WIDTH, NO_LOG, TOLERANCE
from models.optimal.problem import Departure, Problem

_SPARE_STEPS, _STEPS_PER_REVOLUTION = 600, 30


class DenseOutput:
    """The collocation polynomials of an integration, from the log of its steps."""

    def __init__(self, log: Array, costate_scale: float = 1.0) -> None:
        self.patch_times = np.zeros(1)
        """When each segment starts."""
        self._costate_scale = costate_scale
        self._starts, self._steps, self._throttles = log[:, :LOG_HEAD].T
        self._first = log[:, LOG_HEAD : LOG_HEAD + SEGMENT_SIZE]
        self._rates = log[:, LOG_HEAD + SEGMENT_SIZE :].reshape(-1, SEGMENT_SIZE, STAGES)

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
        y = np.empty((SEGMENT_SIZE, len(times)))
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


class End(NamedTuple):
    """Where a shot stopped."""

    time: float
    elements: Equinoctial
    costate: Equinoctial
    mass_costate_drop: float
    """How much the mass ratio's costate fell on the way. It is zero at the end."""
    steps: int


@entry_point
def _shoot(
    constants: stepping.Constants, y: Array, span: stepping.Span, most_attempts: int, log: Array
) -> tuple[float, int]:
    return stepping.integrate(stepping.course_of(constants), y, span, 0.0, most_attempts, log)


def shoot(
    problem: Problem,
    departure: Departure,
    costate: Array,
    *,
    since: float = 0.0,
    time: float | None = None,
    longitude: float = math.inf,
    tolerance: float = TOLERANCE,
    log: Array = NO_LOG,
) -> End | None:
    """Fly until the time since departure, or else the true longitude, has a value.

    None if the shot gets lost first. To go on from the middle of a transfer, give the elements
    there in `departure` and the time already flown in `since`.
    """
    last_time = problem.longest if time is None else time
    if not (0 <= since <= last_time <= problem.longest and longitude > departure.elements.q):
        return None
    y = np.concatenate((departure.elements, costate, (problem.thrust * since, 0.0)))
    constants = stepping.constants_of(problem, departure.et, ALWAYS_ON, tolerance)
    span = float(since), float(last_time), float(longitude)
    most_attempts = int(_SPARE_STEPS + _STEPS_PER_REVOLUTION * problem.revolutions)
    reached, steps = _shoot(constants, y, span, most_attempts, log)
    if steps < 0 or (time is None and reached == problem.longest):
        return None
    final = y.tolist()
    x, last_costate = Equinoctial(*final[:COSTATE]), Equinoctial(*final[COSTATE:BURN])
    return End(reached, x, last_costate, final[BURN_COSTATE] * problem.exhaust_velocity, steps)


class ShotPath(DenseOutput):
    """A shot that can be read at any time within it."""

    def __init__(self, problem: Problem, departure: Departure, costate: Array, time: float) -> None:
        end = shoot(problem, departure, costate, time=time)
        if end is None:
            raise ValueError("the shot does not last that long")
        log = np.zeros((end.steps, LOG_WIDTH))
        shoot(problem, departure, costate, time=time, log=log)
        super().__init__(log)
