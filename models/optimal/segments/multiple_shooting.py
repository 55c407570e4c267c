"""Multiple shooting: Newton's method on every patch point, to make a chain one extremal."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from models.mechanics.integrate import Array
from models.optimal.conditions import STATIONARY, terminal_errors
from models.optimal.hamiltonian import anomaly_rate, switching_function
from models.optimal.integration.rates import ALWAYS_ON
from models.optimal.integration.stepping import TOLERANCE
from models.optimal.problem import Departure, Problem
from models.optimal.segments.chain import costate_of, elements_of, first_state
from models.optimal.segments.objectives import costate_jumps, jump_jacobians
from models.optimal.segments.segment import BURN, CLOCK, POINT_SIZE, STATE, Chain, Propagator

_NUDGE = 1e-7
_SHARES = (1.0, 0.5, 0.2)
RESIDUAL, _ITERATIONS = 1e-10, 12
_PROBE_S, _MOST_SHIFTS = 20.0, 8


class Formulation(NamedTuple):
    """The problem of which a chain is to be an extremal: least time, unless `clock` is given."""

    clock: float | None = None
    """The time of flight times the thrust, for least propellant."""
    penalty_weight: float = 0.0
    """Of the penalty on a low periapsis. The costate jumps at the patch points where it acts."""
    smoothing: float = 0.0
    """Of the throttle, for least propellant. With none, the engine is either on or off."""


class JoinedChain(NamedTuple):
    chain: Chain
    residual: float
    formulation: Formulation


def propagator_for(problem: Problem, formulation: Formulation) -> Propagator:
    """At full accuracy."""
    smoothing = ALWAYS_ON if formulation.clock is None else formulation.smoothing
    return Propagator(problem, smoothing, TOLERANCE)


def joined(problem: Problem, chain: Chain, formulation: Formulation) -> JoinedChain | None:
    """Join the chain, and move its epoch by the secant method to a minimum or the window's edge."""
    propagator = propagator_for(problem, formulation)
    if (start := restarted(propagator, chain, problem.departure(chain.et))) is None:
        return None
    best, curvature = join(propagator, start, formulation), 0.0
    for _ in range(_MOST_SHIFTS):
        et, slope = best.chain.et, chain_epoch_slope(propagator, best.chain)
        wanted = -slope / curvature if curvature > 0 else -math.copysign(_PROBE_S, slope)
        shift = float(np.clip(et + wanted, *problem.window.et[[0, -1]])) - et
        if best.residual > 10 * RESIDUAL or abs(slope) < 0.1 * STATIONARY or shift == 0:
            break
        start = restarted(propagator, best.chain, problem.departure(et + shift))
        moved = start and join(propagator, start, formulation)
        if not moved or moved.residual > 10 * RESIDUAL:
            break
        best, curvature = moved, (chain_epoch_slope(propagator, moved.chain) - slope) / shift
    return best


def restarted(propagator: Propagator, chain: Chain, departure: Departure) -> Chain | None:
    """The chain with its first segment flown from this departure. The other patch points stay."""
    patch_points = chain.patch_points.copy()
    patch_points[0, :STATE] = first_state(propagator.problem, departure, chain)
    return propagator.fly(departure.et, patch_points, chain.spans)


def chain_epoch_slope(propagator: Propagator, chain: Chain) -> float:
    """d(time spent thrusting) / d(departure epoch), if the departure orbit is a coast.

    Waiting forgoes what the thrust would gain at first, and saves the price of time.
    """
    point = chain.patch_points[0]
    gain = -switching_function(elements_of(point), costate_of(point), point[STATE + BURN], 1.0)
    if propagator.smoothing != ALWAYS_ON:
        gain = (gain + math.hypot(gain, propagator.smoothing)) / 2
    # Zero, unless a jump of the costate has given the first segments' anomaly a price.
    by_anomaly = chain.slopes[0] * anomaly_rate(elements_of(point))[0] / propagator.problem.thrust
    return float(gain + by_anomaly - chain.end[STATE + CLOCK])


def defects_of(propagator: Propagator, chain: Chain, formulation: Formulation) -> Array:
    """The gaps at the patch points, the terminal errors, and the cost's slope in the last span."""
    gaps = chain.ends[:-1] - chain.patch_points[1:]
    gaps[:, STATE:] -= costate_jumps(chain.patch_points[1:], formulation.penalty_weight)
    return np.append(gaps, _final(propagator, chain, chain.end, chain.slopes[-1], formulation))


def join(
    propagator: Propagator, chain: Chain, formulation: Formulation, residual: float = RESIDUAL
) -> JoinedChain:
    """Newton's method with the departure held. Gives the iterate whose defects are least."""
    defects = defects_of(propagator, chain, formulation)
    best = JoinedChain(chain, float(np.linalg.norm(defects)), formulation)
    for _ in range(_ITERATIONS):
        matrix = None if best.residual < residual else jacobian_of(propagator, chain, formulation)
        if matrix is None:
            break
        matrix.eliminate_zeros()
        if structural_rank(matrix) < len(defects):  # As on a coast. SuperLU would print complaints.
            break
        try:
            solve = splu(matrix).solve
        except RuntimeError:  # It is singular.
            break
        step = -solve(defects)
        for share in _SHARES:
            if (moved := stepped(propagator, chain, share * step)) is not None:
                left = defects_of(propagator, moved, formulation)
                # Deuflhard's test, which does not depend on how the defects are scaled.
                if np.linalg.norm(solve(left)) < np.linalg.norm(step):
                    break
        else:
            break
        chain, defects = moved, left
        if (size := float(np.linalg.norm(defects))) < best.residual:
            best = JoinedChain(chain, size, formulation)
    return best


def _final(
    propagator: Propagator, chain: Chain, end: Array, slope: float, formulation: Formulation
) -> Array:
    clock, elapsed = formulation.clock, end[CLOCK] - chain.patch_points[0, CLOCK]
    problem, price_of_time = propagator.problem, end[STATE + CLOCK]
    if problem.companion is None:
        arrival = terminal_errors(problem.target, elements_of(end), costate_of(end))
    else:  # A later meeting is at another state, whose cost counts in the price of time.
        probes = end[:STATE, None] + 1e-30j * np.eye(STATE)
        probed = problem.companion.misses(elements_of(probes), probes[CLOCK] / problem.thrust)
        arrival, slopes = probed[:, 0].real, probed.imag / 1e-30
        try:
            along = np.linalg.solve(slopes[:, :BURN], slopes[:, CLOCK])
        except np.linalg.LinAlgError:  # The orbit is open.
            along = np.full(BURN, np.nan)
        price_of_time -= end[STATE : STATE + BURN] @ along
    timing = price_of_time if clock is None else elapsed - clock
    return np.array([*arrival, end[STATE + BURN] - 1, timing, slope])


def stepped(propagator: Propagator, chain: Chain, step: Array) -> Chain | None:
    """The unknowns are the patch points, less the first one's state, and then the last span."""
    changes = np.append(np.zeros(STATE), step[:-1]).reshape(-1, POINT_SIZE)
    spans = np.append(chain.spans[:-1], chain.spans[-1] + step[-1])
    return propagator.fly(chain.et, chain.patch_points + changes, spans)


def jacobian_of(
    propagator: Propagator, chain: Chain, formulation: Formulation
) -> sparse.csc_array | None:
    inner = propagator.transitions(chain.part(slice(-1)))
    nudged = np.append(chain.patch_points[-1], chain.spans[-1]) + _NUDGE * np.eye(POINT_SIZE + 1)
    last = propagator.fly(chain.et, nudged[:, :-1], nudged[:, -1])
    if inner is None or last is None:
        return None
    pairs = zip([chain.end, *last.ends], [chain.slopes[-1], *last.slopes], strict=True)
    finals = np.array([_final(propagator, chain, end, slope, formulation) for end, slope in pairs])
    blocks = _along_diagonal(*inner, (finals[1:] - finals[0]).T / _NUDGE)
    # A segment's gap falls with the next patch point, whose columns come one block later.
    by_next = np.tile(np.eye(POINT_SIZE), (len(inner), 1, 1))
    by_next[:, STATE:, :STATE] = jump_jacobians(chain.patch_points[1:], formulation.penalty_weight)
    margins = np.zeros((0, POINT_SIZE)), np.zeros((len(finals[0]), 1))
    onward = _along_diagonal(margins[0], *by_next, margins[1])
    return (blocks - onward)[:, STATE:]


def _along_diagonal(first: Array, *others: Array) -> sparse.csc_array:
    """SciPy gives a sparse array, and not its older matrix, only if one block is such an array."""
    return sparse.block_diag([sparse.coo_array(first), *others], format="csc")
