"""A finished extremal: how a shot or a chain becomes one, and how it is sampled for a store."""

import math
from dataclasses import dataclass

import numpy as np

from models.mechanics.elements import STATE_UNITS, Equinoctial, element_table, geometry_of
from models.mechanics.integrate import Array
from models.mechanics.vectors import combine, scale, unit
from models.optimal import conditions
from models.optimal.hamiltonian import anomaly_rate, primer, smooth_throttle, switching_function
from models.optimal.integration import rates as y_at
from models.optimal.integration.shot import DenseOutput, ShotPath, shoot
from models.optimal.integration.stepping import LOG_WIDTH
from models.optimal.problem import Departure, Problem
from models.optimal.segments import multiple_shooting
from models.optimal.segments.chain import begin, costate_of, first_point
from models.optimal.segments.multiple_shooting import Formulation, JoinedChain, join, propagator_for
from models.optimal.segments.objectives import costate_jumps
from models.optimal.segments.segment import BURN, CLOCK, LONGITUDE, STATE, Chain
from models.optimal.shooting import FINAL_LONGITUDE, FULL, Guess, fly, levenberg_marquardt, newton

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
    revolutions: float
    lowest_radius: float
    chain: Chain | None = None
    """None for one unbroken shot."""
    is_throttled: bool = False
    """Of least propellant in its time, and not of least time."""
    penalty_weight: float = 0.0
    """The weight of the penalty on a low periapsis, if it took one to keep it above the Moon."""
    smoothing: float = 0.0
    """The throttle's smoothing that remains, if the engine's switches could not be settled."""

    @property
    def is_extremal(self) -> bool:
        return self.residual < CONVERGED and (self.is_throttled or self.final_hamiltonian < 0)

    @property
    def is_held_up(self) -> bool:
        """Whether that penalty still acts. The search may have left every low periapsis behind."""
        if self.chain is None:
            return False
        return bool(costate_jumps(self.chain.patch_points[1:], self.penalty_weight).any())


def finish_shot(problem: Problem, guess: Guess, et: float, state_km: Array) -> Solution | None:
    """Solve to full accuracy from the departure orbit's own state. None if the shot is lost."""
    departure = Departure.from_state(et, state_km / STATE_UNITS).counted_as(guess.departure)
    guess = guess._replace(departure=departure)
    guess = found.guess if (found := newton(problem, guess, FULL)) else guess
    whole = fly(problem, Guess(departure, guess.unknowns[: FINAL_LONGITUDE + 1]), FULL.integration)
    if whole is None:
        return None
    whole = levenberg_marquardt(problem, whole, FULL, 5)
    # What is reported is measured on the very numbers that are stored.
    costate, time = whole.guess.costate / np.abs(whole.guess.costate).max(), whole.end.time
    if (end := shoot(problem, departure, costate, time=time)) is None:
        return None
    slope = conditions.epoch_slope(problem, departure, costate, end)
    errors = conditions.terminal_errors(problem.target, end.elements, end.costate)
    return Solution(
        departure=departure,
        state_km=state_km,
        costate=costate,
        time=time,
        burn=problem.thrust * time,
        residual=math.hypot(*errors),
        final_hamiltonian=conditions.final_hamiltonian(problem, departure, end),
        epoch_slope=slope,
        epoch_is_settled=is_settled(problem, et, slope),
        revolutions=(end.elements.q - departure.elements.q) / (2 * math.pi),
        lowest_radius=lowest_radius(ShotPath(problem, departure, costate, time)),
    )


def is_settled(problem: Problem, et: float, slope: float) -> bool:
    """Whether the epoch is stationary, or at the window's edge toward which the cost falls."""
    downhill_edge = problem.window.et[0 if slope > 0 else -1]
    return bool(abs(slope) < conditions.STATIONARY or abs(et - downhill_edge) < 1e-3)


def lowest_radius(path: DenseOutput) -> float:
    x, _ = path.at(path.fine_times(200))
    return float(np.min(x.p * geometry_of(x).inverse_eta))


class ChainPath(DenseOutput):
    """Its times count from departure, and its costates are scaled as in a store."""

    def __init__(self, problem: Problem, chain: Chain, formulation: Formulation) -> None:
        log = np.zeros((int(chain.steps.sum()), LOG_WIDTH))
        propagator_for(problem, formulation).fly(chain.et, chain.patch_points, chain.spans, log)
        first = chain.patch_points[0, CLOCK] / problem.thrust
        log[:, 0] -= first
        super().__init__(log, _costate_scale(chain))
        self.patch_times = chain.patch_points[:, CLOCK] / problem.thrust - first
        self._smoothing, self._exhaust_velocity = formulation.smoothing, problem.exhaust_velocity

    def throttle(self, times: Array) -> Array:
        if not self._smoothing:
            return super().throttle(times)
        y = self.variables(times)
        inverse_mass = 1 / (1 - y[y_at.BURN] / self._exhaust_velocity)
        switching = switching_function(*self.at(times), y[y_at.BURN_COSTATE], inverse_mass)
        smoothing = self._smoothing * self._costate_scale
        return smooth_throttle(switching, y[y_at.BURN_COSTATE], smoothing)[0]


def finish_chain(
    problem: Problem, found: JoinedChain, time: float | None, et: float, state_km: Array
) -> Solution | None:
    """As `finish_shot`, for a chain. Given a `time`, the chain is one of least propellant."""
    chain, _, formulation = found
    propagator = propagator_for(problem, formulation)
    departure = Departure.from_state(et, state_km / STATE_UNITS)
    if (moved := multiple_shooting.restarted(propagator, chain, departure)) is None:
        return None
    chain = join(propagator, moved, formulation).chain
    path, scale = ChainPath(problem, chain, formulation), _costate_scale(chain)
    slope, end = multiple_shooting.chain_epoch_slope(propagator, chain), chain.end
    defects = multiple_shooting.defects_of(propagator, chain, formulation)
    # The whole Hamiltonian, with the clock's term, is zero. In least time the mass is no state.
    priced = end[STATE + CLOCK] + (end[STATE + BURN] if time is None else 0.0)
    return Solution(
        departure=departure,
        state_km=state_km,
        costate=scale * np.array(costate_of(chain.patch_points[0])),
        time=chain.clock / problem.thrust if time is None else time,
        burn=float(end[BURN]),
        residual=float(np.linalg.norm(defects)),
        final_hamiltonian=float(-scale * problem.thrust * priced),
        epoch_slope=slope,
        epoch_is_settled=is_settled(problem, et, slope),
        revolutions=float(end[LONGITUDE] - chain.patch_points[0, LONGITUDE]) / (2 * math.pi),
        lowest_radius=lowest_radius(path),
        chain=chain,
        is_throttled=time is not None,
        penalty_weight=formulation.penalty_weight,
        smoothing=formulation.smoothing,
    )


def path_of(problem: Problem, solution: Solution) -> DenseOutput:
    if solution.chain is None:
        return ShotPath(problem, solution.departure, solution.costate, solution.time)
    clock = solution.time * problem.thrust if solution.is_throttled else None
    return ChainPath(problem, solution.chain, Formulation(clock, smoothing=solution.smoothing))


def chain_of(problem: Problem, quickest: Solution) -> Chain | None:
    """A least-time solution as a chain, which it may already be."""
    return quickest.chain or cut_shot(problem, quickest.departure, quickest.costate, quickest.time)


def cut_shot(problem: Problem, departure: Departure, costate: Array, time: float) -> Chain | None:
    """Cut a shot with H_f < 0 into a chain, scaling its costate to be the gradient of the burn."""
    if (end := shoot(problem, departure, costate, time=time)) is None:
        return None
    scale = problem.thrust / -conditions.final_hamiltonian(problem, departure, end)
    around = problem.surroundings(departure.et, 0.0)
    first = conditions.hamiltonian_at(departure.elements, Equinoctial(*costate), around)
    of_burn = 1 - scale * end.mass_costate_drop / problem.exhaust_velocity
    point = first_point(problem, departure, scale * costate)
    point[STATE + BURN], point[STATE + CLOCK] = of_burn, -scale * first / problem.thrust - of_burn
    path = ShotPath(problem, departure, costate, time)
    times = path.fine_times(100)
    span = np.trapezoid(anomaly_rate(path.at(times)[0])[0], times)
    return begin(propagator_for(problem, Formulation()), departure.et, point, float(span))


def _costate_scale(chain: Chain) -> float:
    return float(1 / np.abs(costate_of(chain.patch_points[0])).max())


def history_of(
    problem: Problem, solution: Solution, path: DenseOutput, times: Array
) -> dict[str, Array]:
    """The solution at times within the transfer, under the names and in the units of a store."""
    y, throttle = path.variables(times), path.throttle(times)
    x, costate = Equinoctial(*y[: y_at.COSTATE]), Equinoctial(*y[y_at.COSTATE : y_at.BURN])
    at, mass_ratio = geometry_of(x), 1 - y[y_at.BURN] / problem.exhaust_velocity
    thrust = scale(-1.0, unit(primer(x, at, costate)))
    around = problem.surroundings(solution.departure.et, times)
    around = around._replace(thrust_acceleration=problem.thrust * throttle / mass_ratio)
    history = element_table(x) | {
        "mass_ratio": mass_ratio,
        "throttle": throttle,
        "thrust_direction": np.stack(combine(at.lvlh, thrust), axis=-1),
        "thrust_alpha_deg": np.degrees(np.arctan2(thrust[0], thrust[1])),
        "thrust_beta_deg": np.degrees(np.arctan2(thrust[2], np.hypot(thrust[0], thrust[1]))),
        "equinoctial_elements": np.stack(x, axis=-1),
        "costate": np.stack(costate, axis=-1),
        "hamiltonian": conditions.hamiltonian_at(x, costate, around),
    }
    if solution.is_throttled:
        burn_costate = y[y_at.BURN_COSTATE]
        history["hamiltonian"] += burn_costate * problem.thrust * throttle
        history["mass_costate"] = -problem.exhaust_velocity * burn_costate
        history["switching_function"] = switching_function(x, costate, burn_costate, 1 / mass_ratio)
    return history
