"""Newton's method on all the nodes at once (multiple shooting), to make a chain one extremal."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from models.mechanics.integrate import Array
from models.optimal.conditions import target_misses
from models.optimal.continuation import STATIONARY
from models.optimal.hamiltonian import anomaly_rate, switching_function
from models.optimal.integration.rates import ALWAYS_ON
from models.optimal.integration.stepping import TOLERANCE
from models.optimal.legs.chain import Chain, costate_of, elements_of, first_state
from models.optimal.legs.goals import costate_jumps, jump_jacobians
from models.optimal.legs.leg import BURN, CLOCK, LONGITUDE, NODE, STATE, Legs
from models.optimal.problem import Departure, Problem

_NUDGE = 1e-7
_SHARES = (1.0, 0.5, 0.2)
_RESIDUAL, _ITERATIONS = 1e-10, 12
_PROBE_S, _MOST_SHIFTS = 20.0, 8


class Terms(NamedTuple):
    """What a chain is to be an extremal of."""

    clock: float | None = None
    """The time of flight times the thrust, for least propellant."""
    wariness: float = 0.0
    """If it has any, the costate jumps at the nodes whose periapsis is low."""
    smoothing: float = 0.0
    """Of the throttle, for least propellant. With none, the engine is either on or off."""


class Joined(NamedTuple):
    chain: Chain
    residual: float
    terms: Terms


def legs_for(problem: Problem, terms: Terms) -> Legs:
    """At full accuracy."""
    return Legs(problem, ALWAYS_ON if terms.clock is None else terms.smoothing, TOLERANCE)


def joined(problem: Problem, chain: Chain, terms: Terms) -> Joined | None:
    """As one extremal, with the secant method taking its epoch's slope to zero or to the edge."""
    legs = legs_for(problem, terms)
    if (start := restarted(legs, chain, problem.departure(chain.et))) is None:
        return None
    best, curvature = join(legs, start, terms), 0.0
    for _ in range(_MOST_SHIFTS):
        et, slope = best.chain.et, epoch_slope(legs, best.chain)
        wanted = -slope / curvature if curvature > 0 else -math.copysign(_PROBE_S, slope)
        shift = float(np.clip(et + wanted, *problem.window.et[[0, -1]])) - et
        if best.residual > 10 * _RESIDUAL or abs(slope) < 0.1 * STATIONARY or shift == 0:
            break
        start = restarted(legs, best.chain, problem.departure(et + shift))
        if start is None or (moved := join(legs, start, terms)).residual > 10 * _RESIDUAL:
            break
        best, curvature = moved, (epoch_slope(legs, moved.chain) - slope) / shift
    return best


def restarted(legs: Legs, chain: Chain, departure: Departure) -> Chain | None:
    """With its first leg flown from this departure, and the others from their nodes as before."""
    nodes = chain.nodes.copy()
    nodes[0, :STATE] = first_state(legs.problem, departure, nodes[0, LONGITUDE])
    flown = legs.fly(nodes, chain.sweeps)
    return flown and Chain(departure.et, nodes, chain.sweeps, flown)


def epoch_slope(legs: Legs, chain: Chain) -> float:
    """d(time spent thrusting) / d(departure epoch), if the departure orbit is a coast.

    Waiting forgoes what the thrust would gain at first, and saves the price of time.
    """
    node = chain.nodes[0]
    gain = -switching_function(elements_of(node), costate_of(node), node[STATE + BURN], 1.0)
    gain = gain if legs.smoothing == ALWAYS_ON else (gain + math.hypot(gain, legs.smoothing)) / 2
    # Zero, unless a jump of the costate has given the first legs' anomaly a price.
    by_anomaly = chain.flown.slopes[0] * anomaly_rate(elements_of(node))[0] / legs.problem.thrust
    return float(gain + by_anomaly - chain.end[STATE + CLOCK])


def misses_of(legs: Legs, chain: Chain, terms: Terms) -> Array:
    """The gaps at the joints, the final conditions, and the cost's slope in the last anomaly."""
    gaps = chain.flown.ends[:-1] - chain.nodes[1:]
    gaps[:, STATE:] -= costate_jumps(chain.nodes[1:], terms.wariness)
    return np.append(gaps, _final(legs, chain, chain.end, chain.flown.slopes[-1], terms))


def join(legs: Legs, chain: Chain, terms: Terms, residual: float = _RESIDUAL) -> Joined:
    """The nearest that it gets, and the norm of its misses. The departure stays as it is."""
    misses = misses_of(legs, chain, terms)
    best = Joined(chain, float(np.linalg.norm(misses)), terms)
    for _ in range(_ITERATIONS):
        if best.residual < residual or (matrix := _jacobian(legs, chain, terms)) is None:
            break
        matrix.eliminate_zeros()
        if structural_rank(matrix) < len(misses):  # As on a coast. SuperLU would print complaints.
            break
        try:
            solve = splu(matrix).solve
        except RuntimeError:  # It is singular.
            break
        step = -solve(misses)
        for share in _SHARES:
            if (moved := _moved(legs, chain, share * step)) is not None:
                left = misses_of(legs, moved, terms)
                # Deuflhard's test, which does not depend on how the misses are scaled.
                if np.linalg.norm(solve(left)) < np.linalg.norm(step):
                    break
        else:
            break
        chain, misses = moved, left
        best = min(
            best, Joined(chain, float(np.linalg.norm(misses)), terms), key=lambda one: one.residual
        )
    return best


def _final(legs: Legs, chain: Chain, end: Array, slope: float, terms: Terms) -> Array:
    clock = terms.clock
    timing = end[STATE + CLOCK] if clock is None else end[CLOCK] - chain.nodes[0, CLOCK] - clock
    arrival = target_misses(legs.problem.target, elements_of(end), costate_of(end))
    return np.array([*arrival, end[STATE + BURN] - 1, timing, slope])


def _moved(legs: Legs, chain: Chain, step: Array) -> Chain | None:
    """The unknowns are the nodes, but for the first state, and then the last leg's sweep."""
    nodes = chain.nodes + np.append(np.zeros(STATE), step[:-1]).reshape(-1, NODE)
    sweeps = np.append(chain.sweeps[:-1], chain.sweeps[-1] + step[-1])
    flown = legs.fly(nodes, sweeps)
    return None if flown is None else Chain(chain.et, nodes, sweeps, flown)


def _jacobian(legs: Legs, chain: Chain, terms: Terms) -> sparse.csc_array | None:
    inner = legs.transitions(chain.nodes[:-1], chain.sweeps[:-1], chain.flown.ends[:-1])
    nudges = _NUDGE * np.eye(NODE + 1)
    last = legs.fly(chain.nodes[-1] + nudges[:, :NODE], chain.sweeps[-1] + nudges[:, NODE])
    if inner is None or last is None:
        return None
    pairs = zip([chain.end, *last.ends], [chain.flown.slopes[-1], *last.slopes], strict=True)
    finals = np.array([_final(legs, chain, end, slope, terms) for end, slope in pairs])
    blocks = sparse.block_diag([*inner, (finals[1:] - finals[0]).T / _NUDGE], format="csc")
    # A leg's gap falls with the next node, whose columns come one block later.
    by_next = np.tile(np.eye(NODE), (len(inner), 1, 1))
    by_next[:, STATE:, :STATE] = jump_jacobians(chain.nodes[1:], terms.wariness)
    margins = np.zeros((0, NODE)), np.zeros((len(finals[0]), 1))
    onward = sparse.block_diag([margins[0], *by_next, margins[1]], format="csc")
    return (blocks - onward)[:, STATE:]
