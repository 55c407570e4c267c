"""A transfer cut into segments. The state is continuous, but the costate may jump."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.mechanics.constants import DU_KM, GM_EARTH, TU_S
from models.mechanics.elements import Equinoctial
from models.mechanics.integrate import Array
from models.optimal.integration.rates import COSTATE, SEGMENT_SIZE
from models.optimal.problem import Departure, Problem
from models.optimal.segments.segment import (
    CLOCK,
    LONGITUDE,
    POINT_SIZE,
    STATE,
    Propagator,
    SegmentEnds,
    flatness,
    pack,
    unpack,
)

REVOLUTION = 2 * math.pi

_SHORTEST, _CHANGE = 0.7, 0.07
"""A segment's least span, and the share by which it may change the orbit. Empirical."""
TIDE = GM_EARTH / (384_400 / DU_KM) ** 3
"""The Earth's tidal pull, per unit of distance from the Moon."""


class Chain(NamedTuple):
    et: float
    patch_points: Array
    """(segment, POINT_SIZE): where each segment starts."""
    spans: Array
    flown: SegmentEnds

    @property
    def span(self) -> float:
        return float(self.spans.sum())

    @property
    def end(self) -> Array:
        return self.flown.ends[-1]

    @property
    def clock(self) -> float:
        """The time of flight, times the thrust."""
        return float(self.end[CLOCK] - self.patch_points[0, CLOCK])


def elements_of(point: Array) -> Equinoctial:
    return Equinoctial(np.exp(point[0]) * flatness(point[1], point[2])[0], *point[1:6])


def costate_of(point: Array) -> Equinoctial:
    unpack(point, y := np.empty(SEGMENT_SIZE))
    return Equinoctial(*y[COSTATE : COSTATE + 6])


def first_point(problem: Problem, departure: Departure, costate: Array) -> Array:
    """With the costates of the burn and the clock left at zero."""
    pack(np.r_[departure.elements, costate, 0.0, 0.0], point := np.zeros(POINT_SIZE))
    point[CLOCK] = problem.thrust * (departure.et - problem.window.et[0]) / TU_S
    return point


def first_state(problem: Problem, departure: Departure, longitude: float | None = None) -> Array:
    """Its longitude is counted in the same revolution as the one given."""
    state = first_point(problem, departure, np.zeros(6))[:STATE]
    if longitude is not None:
        state[LONGITUDE] += REVOLUTION * round((longitude - state[LONGITUDE]) / REVOLUTION)
    return state


def link(
    propagator: Propagator,
    et: float,
    state: Array,
    spans: Array,
    costate: Callable[[int, Array], Array],
) -> Chain | None:
    """Fly the segments in turn. `costate` gives each one's from its number and its first state."""
    patch_points, parts = np.empty((len(spans), POINT_SIZE)), []
    for segment, point in enumerate(patch_points):
        point[:STATE], point[STATE:] = state, costate(segment, state)
        if (
            flown := propagator.fly(
                patch_points[segment : segment + 1], spans[segment : segment + 1]
            )
        ) is None:
            return None
        parts.append(flown)
        state = flown.ends[0, :STATE]
    return Chain(et, patch_points, spans, _joined(parts))


def with_span(propagator: Propagator, chain: Chain, span: float) -> Chain | None:
    """Cut short, or flown on along the last segment's extremal."""
    starts = np.cumsum(chain.spans) - chain.spans
    kept = max(0, int(np.count_nonzero(starts < span - _SHORTEST / 4)) - 1)
    rest = begin(propagator, chain.et, chain.patch_points[kept], span - starts[kept])
    return rest and concatenated([_part(chain, slice(kept)), rest])


def begin(propagator: Propagator, et: float, point: Array, span: float) -> Chain | None:
    """The one extremal from a first patch point."""
    parts: list[Chain] = []
    while span > 0:
        length = segment_span(propagator.problem, point)
        length = span if span < 1.4 * length else length
        if (segment := one_segment(propagator, et, point, length)) is None:
            return None
        parts.append(segment)
        point, span = segment.end, span - length
    return concatenated(parts) if parts else None


def one_segment(propagator: Propagator, et: float, point: Array, span: float) -> Chain | None:
    patch_points, spans = point[None], np.array([span])
    flown = propagator.fly(patch_points, spans)
    return flown and Chain(et, patch_points, spans, flown)


def recut(propagator: Propagator, chain: Chain) -> Chain:
    """The same transfer, with any segment that has grown too long for its orbit cut in two."""
    suitable = np.array([segment_span(propagator.problem, point) for point in chain.patch_points])
    return halved(propagator, chain, chain.spans > 2 * suitable)


def halved(propagator: Propagator, chain: Chain, chosen: NDArray[np.bool_]) -> Chain:
    parts = []
    for segment, (point, span) in enumerate(zip(chain.patch_points, chain.spans, strict=True)):
        first = one_segment(propagator, chain.et, point, span / 2) if chosen[segment] else None
        second = first and one_segment(propagator, chain.et, first.end, span / 2)
        parts += (
            [first, second] if first and second else [_part(chain, slice(segment, segment + 1))]
        )
    return concatenated(parts)


def segment_span(problem: Problem, point: Array) -> float:
    """As much as lets the engine and the Earth's tide change the orbit by a small share."""
    axis = math.exp(point[0])
    per_radian = problem.thrust * axis**2 + 0.5 * problem.third_bodies * TIDE * axis**3
    return max(_SHORTEST, _CHANGE / per_radian)


def concatenated(parts: list[Chain]) -> Chain:
    patch_points = np.concatenate([part.patch_points for part in parts])
    spans = np.concatenate([part.spans for part in parts])
    return Chain(parts[0].et, patch_points, spans, _joined([part.flown for part in parts]))


def _part(chain: Chain, rows: slice) -> Chain:
    flown = SegmentEnds(*(column[rows] for column in chain.flown))
    return Chain(chain.et, chain.patch_points[rows], chain.spans[rows], flown)


def _joined(parts: list[SegmentEnds]) -> SegmentEnds:
    return SegmentEnds(*map(np.concatenate, zip(*parts, strict=True)))
