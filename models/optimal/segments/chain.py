"""Laying out a chain's patch points. Its state is continuous, but its costate may jump."""

import math

import numpy as np
from numpy.typing import NDArray

from models.mechanics.constants import DU_KM, GM_EARTH, TU_S
from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.integration.rates import COSTATE, SEGMENT_SIZE
from models.optimal.problem import Departure, Problem
from models.optimal.segments import segment
from models.optimal.segments.segment import CLOCK, LONGITUDE, POINT_SIZE, STATE, Chain, Propagator

REVOLUTION = 2 * math.pi

_SHORTEST, _CHANGE = 0.7, 0.07
"""A segment's least span, and the share by which it may change the orbit. Empirical."""
TIDE = GM_EARTH / (384_400 / DU_KM) ** 3
"""The Earth's tidal pull, per unit of distance from the Moon."""


def elements_of(point: Array) -> Equinoctial:
    return Equinoctial(np.exp(point[0]) * segment.flatness(point[1], point[2])[0], *point[1:6])


def costate_of(point: Array) -> Equinoctial:
    segment.unpack(point, y := np.empty(SEGMENT_SIZE))
    return Equinoctial(*y[COSTATE : COSTATE + 6])


def first_point(problem: Problem, departure: Departure, costate: Array) -> Array:
    """With the costates of the burn and the clock left at zero."""
    segment.pack(np.r_[departure.elements, costate, 0.0, 0.0], point := np.zeros(POINT_SIZE))
    point[CLOCK] = problem.thrust * (departure.et - problem.window.et[0]) / TU_S
    return point


def first_state(problem: Problem, departure: Departure, near: Chain | None = None) -> Array:
    """Its longitude is counted in the revolution in which the chain `near` starts."""
    state = first_point(problem, departure, np.zeros(6))[:STATE]
    if near is not None:
        longitude = near.patch_points[0, LONGITUDE]
        state[LONGITUDE] += REVOLUTION * round((longitude - state[LONGITUDE]) / REVOLUTION)
    return state


def with_span(propagator: Propagator, chain: Chain, span: float) -> Chain | None:
    """Cut short, or flown on along the last segment's extremal."""
    starts = np.cumsum(chain.spans) - chain.spans
    kept = max(0, int(np.count_nonzero(starts < span - _SHORTEST / 4)) - 1)
    rest = begin(propagator, chain.et, chain.patch_points[kept], span - starts[kept])
    return rest and concatenated([chain.part(slice(kept)), rest])


def begin(propagator: Propagator, et: float, point: Array, span: float) -> Chain | None:
    """The one extremal from a first patch point."""
    parts: list[Chain] = []
    while span > 0:
        length = segment_span(propagator.problem, point)
        length = span if span < 1.4 * length else length
        if (part := propagator.segment(et, point, length)) is None:
            return None
        parts.append(part)
        point, span = part.end, span - length
    return concatenated(parts) if parts else None


def recut(propagator: Propagator, chain: Chain) -> Chain:
    """The same transfer, with any segment that has grown too long for its orbit cut in two."""
    suitable = np.array([segment_span(propagator.problem, point) for point in chain.patch_points])
    return halved(propagator, chain, chain.spans > 2 * suitable)


def halved(propagator: Propagator, chain: Chain, chosen: NDArray[np.bool_]) -> Chain:
    parts = []
    for row, (point, span) in enumerate(zip(chain.patch_points, chain.spans, strict=True)):
        first = propagator.segment(chain.et, point, span / 2) if chosen[row] else None
        second = first and propagator.segment(chain.et, first.end, span / 2)
        parts += [first, second] if first and second else [chain.part(slice(row, row + 1))]
    return concatenated(parts)


def segment_span(problem: Problem, point: Array) -> float:
    """As much as lets the engine and the Earth's tide change the orbit by a small share."""
    axis = math.exp(point[0])
    per_radian = problem.thrust * axis**2 + 0.5 * problem.third_bodies * TIDE * axis**3
    return max(_SHORTEST, _CHANGE / per_radian)


def concatenated(parts: list[Chain]) -> Chain:
    ets, *columns = zip(*parts, strict=True)
    return Chain(ets[0], *map(np.concatenate, columns))
