"""Mean elements: the osculating ones less the short-period terms that the harmonics cause.

The changes that the harmonics make to the elements are integrated on their own. Over each
revolution they are a straight line plus a periodic part. Taking off the line found over the
previous revolution leaves the periodic part, for any field, and with no lag under thrust.
"""

import math

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, anywhere, where
from models.mechanics.constants import TU_S
from models.mechanics.dynamics import element_rates
from models.mechanics.elements import Equinoctial, Geometry, moved
from models.mechanics.vectors import multiply
from models.spacecraft.interval import Point

NO_CHANGE = Equinoctial(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Revolution:
    """What the estimate of the mean elements gathers over the current revolution."""

    drift: Equinoctial
    """The mean rates that the harmonics caused over the previous one."""
    start: Equinoctial
    last: Equinoctial
    """The short-period terms at its start, and after the last interval."""
    integral: Equinoctial
    duration: Real
    is_whole: Real


@kernel
def short_period_rates(
    revolution: Revolution, point: Point, x: Equinoctial, at: Geometry
) -> Equinoctial:
    rates = element_rates(x, at, multiply(at.lvlh, point.harmonics))
    p, l, m, n, s, _ = moved(rates, -1.0, revolution.drift)
    return Equinoctial(p, l, m, n, s, 0.0 * p)


@kernel
def until_revolution_ends(x: Equinoctial, at: Geometry) -> Real:
    """At the present rate of the true longitude."""
    return (math.pi - x.q) * x.p * at.root_p * at.inverse_eta * at.inverse_eta


@kernel
def _choose(condition: Truth, if_true: Equinoctial, if_false: Equinoctial) -> Equinoctial:
    return Equinoctial(*where(condition, if_true, if_false))


@routine
def follow_revolution(
    revolution: Revolution, terms: Equinoctial, length_s: Real, is_complete: Truth
) -> Equinoctial:
    """Add the interval just flown, and where a revolution is complete, take off its line.

    Returns the short-period terms that are left.
    """
    step = length_s * (1.0 / TU_S)
    integral = moved(moved(revolution.integral, 0.5 * step, revolution.last), 0.5 * step, terms)
    duration = revolution.duration + step
    revolution.integral, revolution.duration, revolution.last = integral, duration, terms
    if not anywhere(is_complete):
        return terms
    rise = moved(terms, -1.0, revolution.start)
    periodic = moved(moved(terms, -1.0 / duration, integral), -0.5, rise)
    drift = moved(revolution.drift, 1.0 / duration, rise)
    # The first revolution began at departure, so it is only part of one.
    is_whole = is_complete & (revolution.is_whole > 0.0)
    revolution.last = terms = _choose(is_whole, periodic, terms)
    revolution.drift = _choose(is_whole, drift, revolution.drift)
    revolution.start = _choose(is_complete, terms, revolution.start)
    revolution.integral = _choose(is_complete, NO_CHANGE, integral)
    revolution.duration = where(is_complete, 0.0, duration)
    revolution.is_whole = where(is_complete, 1.0, revolution.is_whole)
    return terms
