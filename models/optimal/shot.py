"""One shot: the state and costate equations, integrated from departure at full thrust."""

import math
from typing import NamedTuple

import numpy as np

from models.compiler.jit import entry_point
from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.integration.path import LoggedPath
from models.optimal.integration.rates import ALWAYS_ON, BURN, BURN_COSTATE, COSTATE
from models.optimal.integration.stepping import LOG_WIDTH, NO_LOG, TOLERANCE, course_of, integrate
from models.optimal.problem import Departure, Problem

_SPARE_STEPS, _STEPS_PER_REVOLUTION = 600, 30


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
    y: Array,
    table: tuple[int, Array],
    start_et: float,
    forces: tuple[float, float, float, float],
    span: tuple[float, float, float],
    tolerance: float,
    most_attempts: int,
    log: Array,
) -> tuple[float, int]:
    return integrate(
        course_of(table, start_et, forces, tolerance), y, span, 0.0, most_attempts, log
    )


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
    reached, steps = _shoot(
        y,
        problem.table,
        float(departure.et),
        problem.forces(ALWAYS_ON),
        (float(since), float(last_time), float(longitude)),
        tolerance,
        int(_SPARE_STEPS + _STEPS_PER_REVOLUTION * problem.revolutions),
        log,
    )
    if steps < 0 or (time is None and reached == problem.longest):
        return None
    final = y.tolist()
    drop = final[BURN_COSTATE] * problem.exhaust_velocity
    return End(
        reached, Equinoctial(*final[:COSTATE]), Equinoctial(*final[COSTATE:BURN]), drop, steps
    )


class Path(LoggedPath):
    """A shot that can be read at any time within it."""

    def __init__(self, problem: Problem, departure: Departure, costate: Array, time: float) -> None:
        end = shoot(problem, departure, costate, time=time)
        if end is None:
            raise ValueError("the shot does not last that long")
        log = np.zeros((end.steps, LOG_WIDTH))
        shoot(problem, departure, costate, time=time, log=log)
        super().__init__(log)
