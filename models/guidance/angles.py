"""A target's node and periapsis, for the laws that aim for them and for judging arrival."""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real
from models.mechanics.vectors import Vec3, add_scaled, cross, scale, unit


class Angle(NamedTuple):
    is_fixed: Real
    """1 if the target names it, and 0 if it is free."""
    cos: Real
    sin: Real
    tolerance: Real


@kernel
def equator_origin(pole: Vec3) -> Vec3:
    """From where nodes are measured on the equator of this pole: MCI's x axis, projected on it."""
    return unit(add_scaled((1.0, 0.0, 0.0), -pole[0], pole))


@kernel
def turned(start: Vec3, axis: Vec3, cos: Real, sin: Real) -> Vec3:
    """About a unit axis at right angles to it."""
    return add_scaled(scale(cos, start), sin, cross(axis, start))
