"""The guidance interval that is being flown, through which the subsystems meet the orbit."""

from typing import Annotated

from models.compiler import Real
from models.mechanics.elements import Equinoctial, Geometry
from models.mechanics.vectors import Vec3
from models.spacecraft.propulsion.engine import Mass

START, MIDDLE, END = 0, 1, 2
SHORTEST_INTERVAL_S = 1e-3
"""Rates are not taken over less time than this."""


class State:
    """The true orbit and mass, which the orbit's step changes."""

    orbit: Equinoctial
    at: Geometry
    short_period: Equinoctial
    """Osculating less mean elements."""
    mass: Mass
    burn_s: Real
    """Time integral of the throttle over the latest interval."""
    throttle: Real
    """As delivered at its end."""


class Point:
    """The start, middle or end of a guidance interval, as predicted. Vectors are in MCI."""

    position: Vec3
    acceleration: Vec3
    """The sum of all the natural forces but the Moon's pull as a point mass."""
    modelled_acceleration: Vec3
    """The part of that which a law allows for, at the position that is known on board."""
    third_bodies: Vec3
    direction: Vec3
    """Of the thrust that the law asks for."""
    throttle: Real
    thrust_axis: Vec3
    """Where the engine really points."""
    earth: Vec3
    harmonics: Vec3
    pole: Vec3
    shadow_margin: Real
    sunlit_s: Real
    """Since the last shadow ended. It is kept only where a restart takes time."""
    sunlight: Real
    """Out of shadow, over that at one astronomical unit. It is kept only for a solar array."""
    sun: Vec3
    """The direction to it. It is kept only for an array that must be pointed."""


class Interval:
    points: Annotated[list[Point], 3]
    start_s: Real
    length_s: Real
    per_second: Real
    end_position: Vec3
    """As predicted over the whole interval, even while a sample flies only part of it."""
