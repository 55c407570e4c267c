"""What must hold at the ends of a minimum-time transfer."""

import math

import numpy as np

from models.elements import Equinoctial
from models.integrate import Array
from models.optimal.hamiltonian import extremal_rates, hamiltonian
from models.optimal.problem import Departure, Problem, Target
from models.optimal.shot import End
from models.simd.maths import Real


def final_misses(target: Target, end: End) -> Array:
    """The paper's Y, in a form whose gradient never vanishes: three pairs of rows.

    The node and the periapsis are free, so each pair holds a size and a transversality condition.
    A circular or equatorial target has no such free angle, and fixes both elements of the pair.
    No row depends on the length of the costate.
    """
    x, costate = end.elements, end.costate
    size = math.hypot(costate.p * x.p, *costate[1:])
    return np.array(
        [
            math.log(x.p / target.p),
            costate.q / size,
            *_pair(x.l, x.m, costate.l / size, costate.m / size, target.eccentricity),
            *_pair(x.n, x.s, costate.n / size, costate.s / size, math.tan(target.inclination / 2)),
        ]
    )


def _pair(a: float, b: float, by_a: float, by_b: float, wanted: float) -> tuple[float, float]:
    if wanted == 0:
        return a, b
    size = math.hypot(a, b) or 1e-300
    # Near i = 180 degrees the tangent is huge, and its relative error is what can be met.
    return (size - wanted) / max(1.0, wanted), (by_a * b - by_b * a) / size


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


def hamiltonian_at(
    problem: Problem, start_et: Real, time: Real, x: Equinoctial, costate: Equinoctial
) -> Real:
    """For floats and arrays."""
    return hamiltonian(costate, extremal_rates(x, costate, problem.surroundings(start_et, time))[0])


def final_hamiltonian(problem: Problem, departure: Departure, end: End) -> float:
    """Negative on a minimum-time transfer."""
    return float(hamiltonian_at(problem, departure.et, end.time, end.elements, end.costate))


def epoch_slope(problem: Problem, departure: Departure, costate: Array, end: End) -> float:
    """d(time of flight) / d(departure epoch) along a family of extremals.

    Waiting on the departure orbit, which is taken to be a coast, forgoes what the thrust and the
    loss of mass would take off H. Over -H_f, that is how much later the transfer ends.
    """
    around = problem.surroundings(departure.et, 0.0)
    gain = extremal_rates(departure.elements, Equinoctial(*costate), around)[2]
    forgone = gain + problem.mass_flow * end.mass_costate_drop
    return float(forgone / -final_hamiltonian(problem, departure, end) - 1.0)
