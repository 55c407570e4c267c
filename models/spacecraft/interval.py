"""The guidance interval that is being flown, through which the subsystems meet the orbit."""

from typing import Annotated, TypeAlias

from models.compiler import Real
from models.mechanics.vectors import Vec3

START, MIDDLE, END = 0, 1, 2
SHORTEST_INTERVAL_S = 1e-3
"""Rates are not taken over less time than this."""


class Node:
    """The start, middle or end of a guidance interval, as predicted. Vectors are in MCI."""

    position: Vec3
    third_bodies: Vec3
    direction: Vec3
    """Of the thrust that the law asks for."""
    throttle: Real
    thrust_axis: Vec3
    """Where the engine really points."""
    earth: Vec3
    harmonics: Vec3
    radiation: Vec3
    pole: Vec3
    shadow_margin: Real
    sunlit_s: Real
    """Since the last shadow ended. It is kept only where a restart takes time."""
    sunlight: Real
    """Out of shadow, over that at one astronomical unit. It is kept only for a solar array."""


Nodes: TypeAlias = Annotated[list[Node], 3]


class Interval:
    start_s: Real
    length_s: Real
    per_second: Real
    end_position: Vec3
    """As predicted over the whole interval, even while a sample flies only part of it."""
