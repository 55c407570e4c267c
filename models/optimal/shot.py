"""One shot: the state and costate equations, integrated from departure under the optimal thrust.

The variables are the six elements, their six costates, and the integral of -∂H/∂(mass ratio).
"""

import math
from typing import NamedTuple

import numpy as np

from models.bodies import earth_and_sun
from models.compile import entry_point, kernel
from models.constants import TU_S
from models.elements import Equinoctial
from models.ephemeris import SEGMENT_S, Ephemeris
from models.integrate import Array
from models.optimal.collocation import FRACTIONS, NODES, advance, collocation, integral_weights
from models.optimal.hamiltonian import Surroundings, extremal_rates
from models.optimal.problem import Departure, Problem
from models.optimal.rows import load, store
from models.simd import LANES
from models.simd.records import aligned_zeros
from models.vectors import Vec3

TOLERANCE = 1e-13
"""For results. Searches ask for less."""

_P, _L, _M, _Q, _COSTATE, _MASS_COSTATE, _SIZE = 0, 1, 2, 5, 6, 12, 13
_INVERSE_MASS, _EARTH, _SUN, _CLOCK_SIZE = 0, 1, 4, 7
# A shot is given up beyond these. It may pass through the Moon: that is judged on solutions only.
_LEAST_P, _FARTHEST = 0.01, 150.0
_SPARE_STEPS, _STEPS_PER_REVOLUTION = 600, 30
_SEGMENT = SEGMENT_S / TU_S
_NO_LOG = np.empty((0, 2 + _SIZE * (1 + NODES)))


class End(NamedTuple):
    """Where a shot stopped."""

    time: float
    elements: Equinoctial
    costate: Equinoctial
    mass_costate_drop: float
    """How much the mass ratio's costate fell on the way. It is zero at the end."""
    steps: int


class _Step(NamedTuple):
    thrust: float
    third_bodies: float
    clock: Array
    """What depends only on time, at each node."""


@kernel
def _vector(matrix: Array, row: int, first: int) -> Vec3:
    return load(matrix, row, first), load(matrix, row + 1, first), load(matrix, row + 2, first)


@kernel
def _six(matrix: Array, row: int, first: int) -> Equinoctial:
    return Equinoctial(*(_vector(matrix, row, first) + _vector(matrix, row + 3, first)))


@kernel
def _evaluate(values: Array, step: _Step, rates: Array) -> None:
    for first in range(0, NODES, LANES):
        inverse_mass = load(step.clock, _INVERSE_MASS, first)
        earth, sun = _vector(step.clock, _EARTH, first), _vector(step.clock, _SUN, first)
        element_rates, costate_rates, gain = extremal_rates(
            _six(values, 0, first),
            _six(values, _COSTATE, first),
            Surroundings(step.thrust * inverse_mass, earth, sun, step.third_bodies),
        )
        for i in range(6):
            store(rates, i, first, element_rates[i])
            store(rates, _COSTATE + i, first, costate_rates[i])
        store(rates, _MASS_COSTATE, first, gain * inverse_mass)


_solve_step = collocation(_evaluate)


@kernel
def _set_clock(
    clock: Array, table: Ephemeris, start_et: float, mass_flow: float, time: float, step: float
) -> None:
    for node in range(NODES):
        now = time + step * FRACTIONS[node]
        clock[_INVERSE_MASS, node] = 1.0 / (1.0 - mass_flow * now)
        earth, sun = earth_and_sun(table, start_et, now * TU_S)
        for axis in range(3):
            clock[_EARTH + axis, node], clock[_SUN + axis, node] = earth[axis], sun[axis]


@kernel
def _time_to_next_cubic(start_et: float, time: float) -> float:
    """The ephemeris is not smooth there. Long steps feel that, at the finest tolerance."""
    segments = (start_et % SEGMENT_S) / SEGMENT_S + time / _SEGMENT
    return (math.floor(segments + 1e-6) + 1 - segments) * _SEGMENT


@kernel
def _guess(values: Array, y: Array, turn: float) -> None:
    for i in range(_SIZE):
        for node in range(NODES):
            values[i, node] = y[i] + (turn * FRACTIONS[node] if i == _Q else 0.0)


@kernel
def _record(row: Array, time: float, step: float, y: Array, rates: Array) -> None:
    row[0], row[1] = time, step
    for i in range(_SIZE):
        row[2 + i] = y[i]
        for node in range(NODES):
            row[2 + _SIZE + i * NODES + node] = rates[i, node]


@entry_point
def _integrate(
    y: Array,
    table: tuple[int, Array],
    start_et: float,
    forces: tuple[float, float, float],
    span: tuple[float, float, float],
    tolerance: float,
    most_attempts: int,
    log: Array,
) -> tuple[float, int]:
    """Advance `y` in place. Returns the time and the number of steps, which is -1 on failure."""
    (thrust, mass_flow, third_bodies), (time, last_time, last_longitude) = forces, span
    ephemeris = Ephemeris(*table)
    values, rates = aligned_zeros(_SIZE, NODES), aligned_zeros(_SIZE, NODES)
    context = _Step(thrust, third_bodies, aligned_zeros(_CLOCK_SIZE, NODES))
    longest, steps, turn_rate = 1.0, 0, 0.0
    for _ in range(most_attempts):
        eta = 1.0 + y[_L] * math.cos(y[_Q]) + y[_M] * math.sin(y[_Q])
        if not _LEAST_P < y[_P] < _FARTHEST * eta or longest < 1e-11:
            break
        turn_left = last_longitude - y[_Q]
        if time == last_time or abs(turn_left) < 1e-15 * (100.0 + abs(y[_Q])):
            return time, steps
        step = min(longest, last_time - time)
        if tolerance <= TOLERANCE and 2 * step > _SEGMENT:
            step = min(step, _time_to_next_cubic(start_et, time))
        if turn_rate * step > turn_left:
            step = max(turn_left / turn_rate, -longest)  # Newton's method, a step at a time.
        _set_clock(context.clock, ephemeris, start_et, mass_flow, time, step)
        _guess(values, y, step * eta * eta / (y[_P] * math.sqrt(y[_P])))
        solved, stretch = _solve_step(y, step, context, tolerance, values, rates)
        if not solved or step == longest:
            longest = abs(step) * stretch
        if solved:
            if steps < len(log):
                _record(log[steps], time, step, y, rates)
            advance(y, step, rates, y)
            time = last_time if step == last_time - time else time + step
            steps, turn_rate = steps + 1, rates[_Q, NODES - 1]
    return time, -1


def shoot(
    problem: Problem,
    departure: Departure,
    costate: Array,
    *,
    since: float = 0.0,
    time: float | None = None,
    longitude: float = math.inf,
    tolerance: float = TOLERANCE,
    log: Array = _NO_LOG,
) -> End | None:
    """Fly until the time since departure, or else the true longitude, has a value.

    None if the shot gets lost first. To go on from the middle of a transfer, give the elements
    there in `departure` and the time already flown in `since`.
    """
    last_time = problem.longest if time is None else time
    if not (0 <= since <= last_time <= problem.longest and longitude > departure.elements.q):
        return None
    y = np.concatenate((departure.elements, costate, (0.0,)))
    reached, steps = _integrate(
        y,
        (int(problem.ephemeris.first_segment), problem.ephemeris.cubics),
        float(departure.et),
        (float(problem.thrust), float(problem.mass_flow), float(problem.third_bodies)),
        (float(since), float(last_time), float(longitude)),
        tolerance,
        int(_SPARE_STEPS + _STEPS_PER_REVOLUTION * problem.revolutions),
        log,
    )
    if steps < 0 or (time is None and reached == problem.longest):
        return None
    final = y.tolist()
    elements, final_costate = final[:_COSTATE], final[_COSTATE:_MASS_COSTATE]
    return End(reached, Equinoctial(*elements), Equinoctial(*final_costate), final[-1], steps)


class Path:
    """A shot that can be read at any time within it."""

    def __init__(self, problem: Problem, departure: Departure, costate: Array, time: float) -> None:
        end = shoot(problem, departure, costate, time=time)
        if end is None:
            raise ValueError("the shot does not last that long")
        log = np.empty((end.steps, _NO_LOG.shape[1]))
        shoot(problem, departure, costate, time=time, log=log)
        self._starts, self._steps, self._first = log[:, 0], log[:, 1], log[:, 2 : 2 + _SIZE]
        self._rates = log[:, 2 + _SIZE :].reshape(-1, _SIZE, NODES)

    def fine_times(self, per_step: int) -> Array:
        """Times that crowd where the motion is quick."""
        return np.ravel(self._starts[:, None] + self._steps[:, None] * np.linspace(0, 1, per_step))

    def at(self, times: Array) -> tuple[Equinoctial, Equinoctial]:
        """The elements and the costates."""
        y = np.empty((_SIZE, len(times)))
        for first in range(0, len(times), 4096):  # In pieces, to bound the memory.
            part = slice(first, first + 4096)
            row = np.searchsorted(self._starts, times[part], "right") - 1
            step = self._steps[row]
            weights = step * integral_weights((times[part] - self._starts[row]) / step)
            y[:, part] = self._first[row].T + np.einsum("tin,nt->it", self._rates[row], weights)
        return Equinoctial(*y[:_COSTATE]), Equinoctial(*y[_COSTATE:_MASS_COSTATE])
