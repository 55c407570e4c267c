"""Mean elements: the osculating ones less the short-period terms that the harmonics cause.

The changes that the harmonics make to the elements are integrated on their own. Over each
revolution they are a straight line plus a periodic part. Taking off the line found over the
previous revolution leaves the periodic part, for any field, and with no lag under thrust.
"""

from models.compile import kernel, routine
from models.constants import TU_S
from models.dynamics import element_rates
from models.elements import Equinoctial, Geometry, moved
from models.flight.record import Flight, Node
from models.simd.maths import Truth, where
from models.vectors import multiply

NO_CHANGE = Equinoctial(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def short_period_rates(flight: Flight, node: Node, x: Equinoctial, at: Geometry) -> Equinoctial:
    rates = element_rates(x, at, multiply(at.lvlh, node.harmonics))
    p, l, m, n, s, _ = moved(rates, -1.0, flight.revolution.drift)
    return Equinoctial(p, l, m, n, s, 0.0 * p)


@kernel
def _choose(condition: Truth, if_true: Equinoctial, if_false: Equinoctial) -> Equinoctial:
    return Equinoctial(*where(condition, if_true, if_false))


@routine
def follow_revolution(flight: Flight, is_complete: Truth) -> None:
    """Add the interval just flown, and where a revolution is complete, take off its line."""
    revolution, terms = flight.revolution, flight.now.short_period
    step = flight.interval.length_s * (1.0 / TU_S)
    integral, duration = moved(revolution.integral, step, terms), revolution.duration + step
    rise = moved(terms, -1.0, revolution.start)
    # Each sample stands for the interval before it, so their average lies half a step late.
    periodic = moved(moved(terms, -1.0 / duration, integral), 0.5 * (step / duration - 1.0), rise)
    drift = moved(revolution.drift, 1.0 / duration, rise)
    # The first revolution began at departure, so it is only part of one.
    is_whole = is_complete & (revolution.is_whole > 0.0)
    terms = _choose(is_whole, periodic, terms)
    flight.now.short_period = terms
    revolution.drift = _choose(is_whole, drift, revolution.drift)
    revolution.start = _choose(is_complete, terms, revolution.start)
    revolution.integral = _choose(is_complete, NO_CHANGE, integral)
    revolution.duration = where(is_complete, 0.0, duration)
    revolution.is_whole = where(is_complete, 1.0, revolution.is_whole)
