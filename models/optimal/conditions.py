"""What must hold at the ends of an optimal transfer."""

import math

import numpy as np

from models.compiler.maths import Real
from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.hamiltonian import Surroundings, extremal_rates, hamiltonian
from models.optimal.integration.shot import End
from models.optimal.problem import Departure, Problem, Target

STATIONARY = 1e-5
"""A slope of the time of flight in the epoch that counts as none: a second in a day."""


def terminal_errors(target: Target, x: Equinoctial, costate: Equinoctial) -> Array:
    """The paper's Y, in a form whose gradient never vanishes: three pairs of rows.

    Where the node or the periapsis is free, its pair holds a size and a transversality condition.
    Otherwise, as on a circular or equatorial target, it fixes both elements. No row depends on the
    length of the costate.
    """
    size = math.hypot(costate.p * x.p, *costate[1:])
    turn_of_shape = (costate.l * x.m - costate.m * x.l) / size
    # To turn a free node is to turn with it a periapsis that is fixed to it.
    turn_of_plane = (costate.n * x.s - costate.s * x.n) / size
    periapsis = target.periapsis
    if periapsis is not None:
        periapsis += math.atan2(x.s, x.n) if target.node is None else target.node
        turn_of_plane += turn_of_shape if target.eccentricity else 0.0
    return np.array(
        [
            math.log(x.p / target.p),
            costate.q / size,
            *_pair(x.l, x.m, turn_of_shape, target.eccentricity, periapsis),
            *_pair(x.n, x.s, turn_of_plane, math.tan(target.inclination / 2), target.node),
        ]
    )


def _pair(
    a: float, b: float, turn: float, wanted: float, angle: float | None
) -> tuple[float, float]:
    # Near i = 180 degrees the tangent is huge, and its relative error is what can be met.
    unit = max(1.0, wanted)
    if angle is not None:
        return (a - wanted * math.cos(angle)) / unit, (b - wanted * math.sin(angle)) / unit
    size = math.hypot(a, b) or 1e-300
    return (size - wanted) / unit, turn / size


def paper_fitness(target: Target, end: End) -> float:
    """The paper's weighted norm of Y as it prints it."""
    x, costate = end.elements, end.costate
    return math.hypot(
        x.p - target.p,
        10.0 * (x.l**2 + x.m**2 - target.eccentricity**2),  # A weight of 100 on the square.
        x.n**2 + x.s**2 - math.tan(target.inclination / 2) ** 2,
        costate.l * x.m - costate.m * x.l,
        costate.n * x.s - costate.s * x.n,
        costate.q,
    )


def hamiltonian_at(x: Equinoctial, costate: Equinoctial, around: Surroundings) -> Real:
    """For floats and arrays."""
    return hamiltonian(costate, extremal_rates(x, costate, around)[0])


def final_hamiltonian(problem: Problem, departure: Departure, end: End) -> float:
    """Negative on a minimum-time transfer."""
    around = problem.surroundings(departure.et, end.time)
    return float(hamiltonian_at(end.elements, end.costate, around))


def epoch_slope(problem: Problem, departure: Departure, costate: Array, end: End) -> float:
    """d(time of flight) / d(departure epoch) along a family of extremals.

    Waiting on the departure orbit, which is taken to be a coast, forgoes what the thrust and the
    loss of mass would take off H. Over -H_f, that is how much later the transfer ends.
    """
    around = problem.surroundings(departure.et, 0.0)
    gain = extremal_rates(departure.elements, Equinoctial(*costate), around)[2]
    forgone = gain + problem.mass_flow * end.mass_costate_drop
    return float(forgone / -final_hamiltonian(problem, departure, end) - 1.0)
