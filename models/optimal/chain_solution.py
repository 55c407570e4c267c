"""Between chains and the solutions that a store holds."""

import math

import numpy as np

from models.mechanics.elements import STATE_UNITS, Equinoctial
from models.mechanics.integrate import Array
from models.optimal.conditions import final_hamiltonian, hamiltonian_at
from models.optimal.hamiltonian import anomaly_rate, smooth_throttle, switching_function
from models.optimal.integration import rates as y_at
from models.optimal.integration.path import LoggedPath
from models.optimal.integration.stepping import LOG_WIDTH
from models.optimal.legs.chain import Chain, begin, costate_of, first_node
from models.optimal.legs.joining import (
    Joined,
    Terms,
    epoch_slope,
    join,
    legs_for,
    misses_of,
    restarted,
)
from models.optimal.legs.leg import BURN, CLOCK, LONGITUDE, STATE
from models.optimal.problem import Departure, Problem
from models.optimal.shot import Path, shoot
from models.optimal.solution import Solution, is_settled, lowest_radius


class ChainPath(LoggedPath):
    """Its times count from departure, and its costates are scaled as in a store."""

    def __init__(self, problem: Problem, chain: Chain, terms: Terms) -> None:
        log = np.zeros((int(chain.flown.steps.sum()), LOG_WIDTH))
        legs_for(problem, terms).fly(chain.nodes, chain.sweeps, log)
        first = chain.nodes[0, CLOCK] / problem.thrust
        log[:, 0] -= first
        super().__init__(log, _costate_scale(chain))
        self.nodes = chain.nodes[:, CLOCK] / problem.thrust - first
        self._smoothing, self._exhaust_velocity = terms.smoothing, problem.exhaust_velocity

    def throttle(self, times: Array) -> Array:
        if not self._smoothing:
            return super().throttle(times)
        y = self.variables(times)
        inverse_mass = 1 / (1 - y[y_at.BURN] / self._exhaust_velocity)
        switching = switching_function(*self.at(times), y[y_at.BURN_COSTATE], inverse_mass)
        smoothing = self._smoothing * self._costate_scale
        return smooth_throttle(switching, y[y_at.BURN_COSTATE], smoothing)[0]


def finish(
    problem: Problem, found: Joined, time: float | None, et: float, state_km: Array
) -> Solution | None:
    """Join the legs from the departure orbit's own state. With a `time`, for least propellant."""
    chain, _, terms = found
    legs, departure = legs_for(problem, terms), Departure.from_state(et, state_km / STATE_UNITS)
    if (moved := restarted(legs, chain, departure)) is None:
        return None
    chain = join(legs, moved, terms).chain
    path, scale = ChainPath(problem, chain, terms), _costate_scale(chain)
    slope, end = epoch_slope(legs, chain), chain.end
    # The whole Hamiltonian, with the clock's term, is zero. In least time the mass is no state.
    priced = end[STATE + CLOCK] + (end[STATE + BURN] if time is None else 0.0)
    return Solution(
        departure=departure,
        state_km=state_km,
        costate=scale * np.array(costate_of(chain.nodes[0])),
        time=chain.clock / problem.thrust if time is None else time,
        burn=float(end[BURN]),
        residual=float(np.linalg.norm(misses_of(legs, chain, terms))),
        final_hamiltonian=float(-scale * problem.thrust * priced),
        epoch_slope=slope,
        epoch_is_settled=is_settled(problem, et, slope),
        revolutions=float(end[LONGITUDE] - chain.nodes[0, LONGITUDE]) / (2 * math.pi),
        lowest_radius=lowest_radius(path),
        chain=chain,
        is_throttled=time is not None,
        wariness=terms.wariness,
        smoothing=terms.smoothing,
    )


def path_of(problem: Problem, solution: Solution) -> LoggedPath:
    if solution.chain is None:
        return Path(problem, solution.departure, solution.costate, solution.time)
    clock = solution.time * problem.thrust if solution.is_throttled else None
    return ChainPath(problem, solution.chain, Terms(clock, smoothing=solution.smoothing))


def chain_of(problem: Problem, quickest: Solution) -> Chain | None:
    """A least-time solution in legs."""
    return quickest.chain or cut_shot(problem, quickest.departure, quickest.costate, quickest.time)


def cut_shot(problem: Problem, departure: Departure, costate: Array, time: float) -> Chain | None:
    """A shot with H_f < 0 in legs, with its costate scaled to be the gradient of the burn."""
    if (end := shoot(problem, departure, costate, time=time)) is None:
        return None
    scale = problem.thrust / -final_hamiltonian(problem, departure, end)
    x, zero = departure.elements, np.float64(0)
    first = hamiltonian_at(problem, departure.et, zero, x, Equinoctial(*costate))
    of_burn = 1 - scale * end.mass_costate_drop / problem.exhaust_velocity
    node = first_node(problem, departure, scale * costate)
    node[STATE + BURN], node[STATE + CLOCK] = of_burn, -scale * first / problem.thrust - of_burn
    path = Path(problem, departure, costate, time)
    times = path.fine_times(100)
    sweep = np.trapezoid(anomaly_rate(path.at(times)[0])[0], times)
    return begin(legs_for(problem, Terms()), departure.et, node, float(sweep))


def _costate_scale(chain: Chain) -> float:
    return float(1 / np.abs(costate_of(chain.nodes[0])).max())
