"""The variables of a shot, and their rates at all the stages of a step.

They are the six elements, their six costates, the burn and its costate. A segment has two more: the
anomaly that it has swept, and what smoothing the throttle has added to the cost.
"""

from typing import NamedTuple

from models.compiler import LANES
from models.compiler.jit import kernel, routine
from models.compiler.lanes import load, store
from models.environment.bodies import earth_and_sun
from models.environment.ephemeris import Ephemeris
from models.mechanics.constants import TU_S
from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.mechanics.vectors import Vec3
from models.optimal import hamiltonian
from models.optimal.hamiltonian import Surroundings
from models.optimal.integration.collocation import FRACTIONS, STAGES

P, L, M, Q, COSTATE, BURN, BURN_COSTATE, ANOMALY, SMOOTHING_COST = 0, 1, 2, 5, 6, 12, 13, 14, 15
SEGMENT_SIZE = 16
SWITCHING = SEGMENT_SIZE
"""The row, after the rates, that holds the switching function."""
ALWAYS_ON = -1.0
"""In place of a smoothing, for least time. A smoothing of zero switches the engine on and off."""

_EARTH, _SUN, BODY_ROWS = 0, 3, 6


class Forces(NamedTuple):
    thrust: float
    exhaust_velocity: float
    third_bodies: float
    smoothing: float


class Step(NamedTuple):
    forces: Forces
    throttle: float
    """Held through the step, unless it is smoothed."""
    is_segment: bool
    anomaly_costate: float
    bodies: Array
    """The Earth and the Sun at each stage."""


@kernel
def place_bodies(bodies: Array, table: Ephemeris, et: float, time: float, step: float) -> None:
    for stage in range(STAGES):
        earth, sun = earth_and_sun(table, et, (time + step * FRACTIONS[stage]) * TU_S)
        for axis in range(3):
            bodies[_EARTH + axis, stage], bodies[_SUN + axis, stage] = earth[axis], sun[axis]


@kernel
def _vector(matrix: Array, row: int, first: int) -> Vec3:
    return load(matrix, row, first), load(matrix, row + 1, first), load(matrix, row + 2, first)


@kernel
def _six(matrix: Array, row: int, first: int) -> Equinoctial:
    return Equinoctial(*(_vector(matrix, row, first) + _vector(matrix, row + 3, first)))


@routine
def evaluate(values: Array, step: Step, rates: Array) -> None:
    thrust, exhaust_velocity, third_bodies, smoothing = step.forces
    flow = 1.0 / exhaust_velocity
    for first in range(0, STAGES, LANES):
        x, costate = _six(values, 0, first), _six(values, COSTATE, first)
        inverse_mass = 1.0 / (1.0 - flow * load(values, BURN, first))
        burn_costate = load(values, BURN_COSTATE, first)
        switching = hamiltonian.switching_function(x, costate, burn_costate, inverse_mass)
        throttle, burn, cost = step.throttle, step.throttle, 0.0
        if smoothing > 0.0:
            throttle, burn, cost = hamiltonian.smooth_throttle(switching, burn_costate, smoothing)
        earth, sun = _vector(step.bodies, _EARTH, first), _vector(step.bodies, _SUN, first)
        around = Surroundings(thrust * throttle * inverse_mass, earth, sun, third_bodies)
        element_rates, costate_rates, gain = hamiltonian.extremal_rates(x, costate, around)
        for i in range(6):
            store(rates, i, first, element_rates[i])
            store(rates, COSTATE + i, first, costate_rates[i])
        store(rates, BURN, first, thrust * burn)
        store(rates, BURN_COSTATE, first, gain * inverse_mass * flow)
        if step.is_segment:
            rate, gradient = hamiltonian.anomaly_rate(x)
            for i in range(6):
                priced = costate_rates[i] - step.anomaly_costate * gradient[i]
                store(rates, COSTATE + i, first, priced)
            store(rates, ANOMALY, first, rate)
            store(rates, SMOOTHING_COST, first, thrust * cost)
            store(rates, SWITCHING, first, switching)
