"""How long the Moon's mean sphere hides the Earth's centre. MCI, canonical units."""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, maximum, minimum, where
from models.environment.shadow import until_negative
from models.mechanics.constants import TU_S
from models.mechanics.vectors import dot, subtract
from models.spacecraft.interval import END, MIDDLE, Interval, Point

_FASTEST = 1.5
"""A little over the speed of escape from the ground."""
_FARTHEST_EARTH = 240.0


class Blackouts:
    margin: Real
    """At the start of the interval."""
    current_s: Real
    longest_s: Real


@kernel
def _margin(point: Point) -> Real:
    """The square of the sight line's distance from the Moon's centre, less 1. Negative if hidden.

    It is multiplied by the square of the line's length, to save a division. Along a straight path
    it is a parabola in time, which a distance is not.
    """
    sight = subtract(point.earth, point.position)
    depth = minimum(dot(point.position, sight), 0.0)
    return (dot(point.position, point.position) - 1.0) * dot(sight, sight) - depth * depth


@routine
def _hidden_share(first: Real, middle: Point, last: Real) -> Real:
    between = _margin(middle)
    visible = until_negative(first, between, last) + until_negative(last, between, first)
    return maximum(1.0 - visible, 0.0)


@kernel
def tally_blackout(blackouts: Blackouts, interval: Interval) -> None:
    first, last = blackouts.margin, _margin(interval.points[END])
    hidden = where(last < 0.0, 1.0, 0.0)
    # A blackout that begins and ends within the interval leaves one of its ends this near.
    reach = (0.5 * _FASTEST * _FARTHEST_EARTH / TU_S) * interval.length_s
    is_at_limb = (first * last <= 0.0) | ((last >= 0.0) & (minimum(first, last) < reach * reach))
    if anywhere(is_at_limb):
        hidden = where(is_at_limb, _hidden_share(first, interval.points[MIDDLE], last), hidden)
    current_s = blackouts.current_s + hidden * interval.length_s
    blackouts.longest_s = maximum(blackouts.longest_s, current_s)
    blackouts.margin, blackouts.current_s = last, where(last < 0.0, current_s, 0.0)
