"""A finished extremal, and how a shot is checked to be one."""

import math
from dataclasses import dataclass

import numpy as np

from models.mechanics.elements import STATE_UNITS, geometry_of
from models.mechanics.integrate import Array
from models.optimal.conditions import epoch_slope, final_hamiltonian, final_misses
from models.optimal.continuation import STATIONARY
from models.optimal.integration.path import LoggedPath
from models.optimal.legs.chain import Chain
from models.optimal.legs.goals import costate_jumps
from models.optimal.newton import FULL, correct, descend
from models.optimal.problem import Departure, Problem
from models.optimal.shooting import LONGITUDE, Guess, fly
from models.optimal.shot import Path, shoot

CONVERGED = 1e-8
"""The largest residual of a solution."""


@dataclass(frozen=True)
class Solution:
    departure: Departure
    state_km: Array
    costate: Array
    """Scaled so that the largest component is 1 in size."""
    time: float
    burn: float
    """The integral of the thrust over the initial mass."""
    residual: float
    final_hamiltonian: float
    epoch_slope: float
    epoch_is_settled: bool
    """Stationary, or at the edge of the window toward which the cost falls."""
    revolutions: float
    lowest_radius: float
    chain: Chain | None = None
    """None for one unbroken shot."""
    is_throttled: bool = False
    """Of least propellant in its time, and not of least time."""
    wariness: float = 0.0
    """The weight of the charge on a low periapsis, if it took one to keep it above the Moon."""
    smoothing: float = 0.0
    """What is left of that of the throttle, if the engine's switches could not be settled."""

    @property
    def is_extremal(self) -> bool:
        return self.residual < CONVERGED and (self.is_throttled or self.final_hamiltonian < 0)

    @property
    def is_held_up(self) -> bool:
        """Whether that charge still acts. The search may have left every low periapsis behind."""
        if self.chain is None:
            return False
        return bool(costate_jumps(self.chain.nodes[1:], self.wariness).any())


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
    slope = epoch_slope(problem, departure, costate, end)
    return Solution(
        departure=departure,
        state_km=state_km,
        costate=costate,
        time=time,
        burn=problem.thrust * time,
        residual=math.hypot(*final_misses(problem.target, end)),
        final_hamiltonian=final_hamiltonian(problem, departure, end),
        epoch_slope=slope,
        epoch_is_settled=is_settled(problem, et, slope),
        revolutions=(end.elements.q - departure.elements.q) / (2 * math.pi),
        lowest_radius=lowest_radius(Path(problem, departure, costate, time)),
    )


def is_settled(problem: Problem, et: float, slope: float) -> bool:
    downhill_edge = problem.window.et[0 if slope > 0 else -1]
    return bool(abs(slope) < STATIONARY or abs(et - downhill_edge) < 1e-3)


def lowest_radius(path: LoggedPath) -> float:
    x, _ = path.at(path.fine_times(200))
    return float(np.min(x.p * geometry_of(x).inverse_eta))
