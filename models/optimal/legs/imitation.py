"""An opening that follows a guided flight, which has already found its way through the tide.

A law's thrust is no extremal, so each leg takes the costate with which it ends nearest to where
the flight was at that time. Descent then improves the chain without leaving its valley.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import least_squares

from models.flight.batch import Batch
from models.flight.fly import fly
from models.mechanics.constants import TU_S
from models.mechanics.elements import equinoctial_from_state
from models.mechanics.integrate import Array
from models.optimal.integration.rates import ALWAYS_ON
from models.optimal.legs.chain import Chain, concatenated, first_state, leg_sweep, one_leg
from models.optimal.legs.descent import Descent
from models.optimal.legs.goals import Onward
from models.optimal.legs.growth import OPENING, grown, steering_costate
from models.optimal.legs.leg import CLOCK, STATE, Legs, flatness
from models.optimal.problem import Problem

_SHARE_FOLLOWED = 0.5
"""Of the flight's time, at most."""
_PULL = 1e-3
"""Toward the estimate's gradient, which settles what the leg's end leaves open. Empirical."""
_EVALUATIONS = 12


def opening_like(problem: Problem, flight: Batch) -> Chain | None:
    """`flight` is one case that keeps a history. None if the chain gets lost."""
    history = fly(flight).history
    states = np.hstack([history["position_km"][0], history["velocity_km_s"][0]])
    is_flown = np.isfinite(states[:, 0])
    clocks = problem.thrust * flight.history_times_s[is_flown] / TU_S
    p, l, m, n, s, _ = equinoctial_from_state(states[is_flown])
    track = make_interp_spline(clocks, _marks(np.log(p / flatness(l, m)[0]), l, m, n, s).T, k=1)

    legs, et = Legs(problem, ALWAYS_ON, 1e-10), float(flight.departure_et[0])
    first = first_state(problem, problem.departure(et))

    def gap(leg: Chain) -> Array:
        return _marks(*leg.end[:5]) - track(leg.end[CLOCK] - first[CLOCK])

    parts, node, sweep = list[Chain](), np.append(first, np.zeros(STATE)), 0.0
    while sweep < OPENING and node[CLOCK] - first[CLOCK] < _SHARE_FOLLOWED * clocks[-1]:
        if (leg := _nearest_leg(legs, et, node, gap)) is None:
            return None
        parts.append(leg)
        node, sweep = leg.end, sweep + leg.sweep
    return grown(Descent(legs), concatenated(parts), OPENING)


def _marks(size: Array, l: Array, m: Array, n: Array, s: Array) -> Array:
    """What is compared, each about as dear to change as another. The phase is left free."""
    across = 2 / (1 + n * n + s * s)
    return np.array([size / 2, l, m, np.sqrt(flatness(l, m)[0]), across * n, across * s, across])


def _nearest_leg(legs: Legs, et: float, node: Array, gap: Callable[[Chain], Array]) -> Chain | None:
    """It tries both the estimate's gradient and the last leg's costate for a start."""
    state, sweep = node[:STATE], leg_sweep(legs.problem, node)
    gradient = steering_costate(Onward(legs.problem), state)
    length = np.linalg.norm(gradient[:5])

    def leg_of(direction: Array) -> Chain | None:
        costate = np.append(length * direction / np.linalg.norm(direction), gradient[5:])
        return one_leg(legs, et, np.append(state, costate), sweep)

    def misses(direction: Array) -> Array:
        leg = leg_of(direction)
        return np.append(gap(leg) if leg else np.ones(7), _PULL * (direction - starts[0]))

    starts = [x / np.linalg.norm(x) for x in (gradient[:5], node[STATE : STATE + 5]) if x.any()]
    fits = [least_squares(misses, x, diff_step=1e-5, max_nfev=_EVALUATIONS) for x in starts]
    return leg_of(min(fits, key=lambda fit: fit.cost).x)
