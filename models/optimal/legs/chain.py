"""A transfer cut into legs. The state is continuous; the costate may jump where legs meet."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.mechanics.constants import DU_KM, GM_EARTH, TU_S
from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.integration.rates import COSTATE, LEG_SIZE
from models.optimal.legs.leg import (
    CLOCK,
    LONGITUDE,
    NODE,
    STATE,
    Flown,
    Legs,
    flatness,
    pack,
    unpack,
)
from models.optimal.problem import Departure, Problem

REVOLUTION = 2 * math.pi

_SHORTEST, _CHANGE = 0.7, 0.07
"""A leg's least sweep, and the share by which it may change the orbit. Empirical."""
TIDE = GM_EARTH / (384_400 / DU_KM) ** 3
"""The Earth's tidal pull, per unit of distance from the Moon."""


class Chain(NamedTuple):
    et: float
    nodes: Array
    """(leg, NODE): where each leg starts."""
    sweeps: Array
    flown: Flown

    @property
    def sweep(self) -> float:
        return float(self.sweeps.sum())

    @property
    def end(self) -> Array:
        return self.flown.ends[-1]

    @property
    def clock(self) -> float:
        """The time of flight, times the thrust."""
        return float(self.end[CLOCK] - self.nodes[0, CLOCK])


def elements_of(node: Array) -> Equinoctial:
    return Equinoctial(np.exp(node[0]) * flatness(node[1], node[2])[0], *node[1:6])


def costate_of(node: Array) -> Equinoctial:
    unpack(node, y := np.empty(LEG_SIZE))
    return Equinoctial(*y[COSTATE : COSTATE + 6])


def first_node(problem: Problem, departure: Departure, costate: Array) -> Array:
    """With the costates of the burn and the clock left at zero."""
    pack(np.r_[departure.elements, costate, 0.0, 0.0], node := np.zeros(NODE))
    node[CLOCK] = problem.thrust * (departure.et - problem.window.et[0]) / TU_S
    return node


def first_state(problem: Problem, departure: Departure, longitude: float | None = None) -> Array:
    """Its longitude is counted in the same revolution as the one given."""
    state = first_node(problem, departure, np.zeros(6))[:STATE]
    if longitude is not None:
        state[LONGITUDE] += REVOLUTION * round((longitude - state[LONGITUDE]) / REVOLUTION)
    return state


def link(
    legs: Legs, et: float, state: Array, sweeps: Array, costate: Callable[[int, Array], Array]
) -> Chain | None:
    """Fly one leg after another, each with the costate chosen for its number and first state."""
    nodes, parts = np.empty((len(sweeps), NODE)), []
    for leg, node in enumerate(nodes):
        node[:STATE], node[STATE:] = state, costate(leg, state)
        if (flown := legs.fly(nodes[leg : leg + 1], sweeps[leg : leg + 1])) is None:
            return None
        parts.append(flown)
        state = flown.ends[0, :STATE]
    return Chain(et, nodes, sweeps, _joined(parts))


def with_sweep(legs: Legs, chain: Chain, sweep: float) -> Chain | None:
    """Cut short, or flown on along the last leg's extremal."""
    starts = np.cumsum(chain.sweeps) - chain.sweeps
    kept = max(0, int(np.count_nonzero(starts < sweep - _SHORTEST / 4)) - 1)
    rest = begin(legs, chain.et, chain.nodes[kept], sweep - starts[kept])
    return rest and concatenated([_part(chain, slice(kept)), rest])


def begin(legs: Legs, et: float, node: Array, sweep: float) -> Chain | None:
    """The one extremal from a first node."""
    parts: list[Chain] = []
    while sweep > 0:
        length = leg_sweep(legs.problem, node)
        length = sweep if sweep < 1.4 * length else length
        if (leg := one_leg(legs, et, node, length)) is None:
            return None
        parts.append(leg)
        node, sweep = leg.end, sweep - length
    return concatenated(parts) if parts else None


def one_leg(legs: Legs, et: float, node: Array, sweep: float) -> Chain | None:
    nodes, sweeps = node[None], np.array([sweep])
    flown = legs.fly(nodes, sweeps)
    return flown and Chain(et, nodes, sweeps, flown)


def recut(legs: Legs, chain: Chain) -> Chain:
    """The same transfer, with any leg that has grown too long for its orbit cut in two."""
    suitable = np.array([leg_sweep(legs.problem, node) for node in chain.nodes])
    return halved(legs, chain, chain.sweeps > 2 * suitable)


def halved(legs: Legs, chain: Chain, chosen: NDArray[np.bool_]) -> Chain:
    parts = []
    for leg, (node, sweep) in enumerate(zip(chain.nodes, chain.sweeps, strict=True)):
        first = one_leg(legs, chain.et, node, sweep / 2) if chosen[leg] else None
        second = first and one_leg(legs, chain.et, first.end, sweep / 2)
        parts += [first, second] if first and second else [_part(chain, slice(leg, leg + 1))]
    return concatenated(parts)


def leg_sweep(problem: Problem, node: Array) -> float:
    """As much as lets the engine and the Earth's tide change the orbit by a small share."""
    axis = math.exp(node[0])
    per_radian = problem.thrust * axis**2 + 0.5 * problem.third_bodies * TIDE * axis**3
    return max(_SHORTEST, _CHANGE / per_radian)


def concatenated(parts: list[Chain]) -> Chain:
    nodes = np.concatenate([part.nodes for part in parts])
    sweeps = np.concatenate([part.sweeps for part in parts])
    return Chain(parts[0].et, nodes, sweeps, _joined([part.flown for part in parts]))


def _part(chain: Chain, legs: slice) -> Chain:
    flown = Flown(*(column[legs] for column in chain.flown))
    return Chain(chain.et, chain.nodes[legs], chain.sweeps[legs], flown)


def _joined(parts: list[Flown]) -> Flown:
    return Flown(*map(np.concatenate, zip(*parts, strict=True)))
