"""A finished extremal: checked as one unbroken shot, and sampled for the store."""

import math
from dataclasses import dataclass

import numpy as np

from models.elements import STATE_UNITS, element_table, geometry_of
from models.integrate import Array
from models.optimal.conditions import epoch_slope, final_hamiltonian, final_misses, hamiltonian_at
from models.optimal.continuation import STATIONARY
from models.optimal.hamiltonian import primer
from models.optimal.newton import FULL, correct, descend
from models.optimal.problem import Departure, Problem
from models.optimal.shooting import LONGITUDE, Guess, fly
from models.optimal.shot import Path, shoot
from models.vectors import combine, scale, unit

CONVERGED = 1e-8
"""The largest residual of a solution."""


@dataclass(frozen=True)
class Solution:
    departure: Departure
    state_km: Array
    costate: Array
    """Scaled so that the largest component is 1 in size."""
    time: float
    residual: float
    final_hamiltonian: float
    epoch_slope: float
    epoch_is_settled: bool
    """Stationary, or at the edge of the window toward which the time of flight falls."""
    revolutions: float
    lowest_radius: float

    @property
    def is_extremal(self) -> bool:
        return self.residual < CONVERGED and self.final_hamiltonian < 0


def finish(problem: Problem, guess: Guess, et: float, state_km: Array) -> Solution | None:
    """Solve to full accuracy from the departure orbit's own state. None if the shot is lost."""
    departure = Departure.from_state(et, state_km / STATE_UNITS).counted_as(guess.departure)
    guess = guess._replace(departure=departure)
    guess = found.guess if (found := correct(problem, guess, FULL)) else guess
    whole = fly(problem, Guess(departure, guess.unknowns[: LONGITUDE + 1]), FULL.integration)
    if whole is None:
        return None
    whole = descend(problem, whole, FULL, 5)
    # What is reported is measured on the very numbers that are stored.
    costate, time = whole.guess.costate / np.abs(whole.guess.costate).max(), whole.end.time
    if (end := shoot(problem, departure, costate, time=time)) is None:
        return None
    path = Path(problem, departure, costate, time)
    x, _ = path.at(path.fine_times(200))
    slope = epoch_slope(problem, departure, costate, end)
    downhill_edge = problem.window.et[0 if slope > 0 else -1]
    return Solution(
        departure=departure,
        state_km=state_km,
        costate=costate,
        time=time,
        residual=math.hypot(*final_misses(problem.target, end)),
        final_hamiltonian=final_hamiltonian(problem, departure, end),
        epoch_slope=slope,
        epoch_is_settled=bool(abs(slope) < STATIONARY or abs(et - downhill_edge) < 1e-3),
        revolutions=(end.elements.q - departure.elements.q) / (2 * math.pi),
        lowest_radius=float(np.min(x.p * geometry_of(x).inverse_eta)),
    )


def history_of(problem: Problem, solution: Solution, times: Array) -> dict[str, Array]:
    """Under the names and in the units of a store. The times must lie within the transfer."""
    x, costate = Path(problem, solution.departure, solution.costate, solution.time).at(times)
    at = geometry_of(x)
    thrust = scale(-1.0, unit(primer(x, at, costate)))
    return element_table(x) | {
        "mass_ratio": problem.mass_ratio(times),
        "thrust_direction": np.stack(combine(at.lvlh, thrust), axis=-1),
        "thrust_alpha_deg": np.degrees(np.arctan2(thrust[0], thrust[1])),
        "thrust_beta_deg": np.degrees(np.arctan2(thrust[2], np.hypot(thrust[0], thrust[1]))),
        "equinoctial_elements": np.stack(x, axis=-1),
        "costate": np.stack(costate, axis=-1),
        "hamiltonian": hamiltonian_at(problem, solution.departure.et, times, x, costate),
    }
