"""Analytical estimates of low-thrust spirals. Orbits are given by their circular speeds."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:  # Summaries use the estimates too, and must not wait for Numba to load.
    from models.mechanics.elements import Equinoctial

TIDAL_SPEED = 0.37
"""The circular speed at 12,700 km, beyond which the Earth's tide begins to rule an orbit."""


def burn_time(delta_v: float, thrust: float, exhaust_velocity: float) -> float:
    """The rocket equation at full thrust, which is given per unit of initial mass."""
    return -exhaust_velocity / thrust * math.expm1(-delta_v / exhaust_velocity)


def spiral_time(first: float, last: float, thrust: float, exhaust_velocity: float) -> float:
    """The paper's Appendix A: a flat spiral between circular orbits, rising or falling."""
    return burn_time(abs(last - first), thrust, exhaust_velocity)


def spiral_revolutions(first: float, last: float, thrust: float) -> float:
    """At constant mass: the mean motion is v³, and v changes at the rate of the thrust."""
    return abs(last**4 - first**4) / (8 * math.pi * thrust)


def speed_after(first: float, last: float, thrust: float, revolutions: float) -> float:
    """How far that spiral gets in so many revolutions."""
    share = revolutions / max(spiral_revolutions(first, last, thrust), revolutions)
    return (first**4 + share * (last**4 - first**4)) ** 0.25


def transfer_delta_v(first: Any, last: Any, plane_change: Any, eccentricity_change: Any) -> Any:
    """The spiral's cost, with Edelbaum's for the plane and a like term for the eccentricity.

    For floats and arrays, with the speeds in any unit and the angle in radians.
    """
    turn = np.pi / 2 * np.minimum(2.0, abs(plane_change))
    sideways = abs(first) * last * (2 - 2 * np.cos(turn) + (2 / 3 * eccentricity_change) ** 2)
    return ((last - first) ** 2 + sideways) ** 0.5


def circular_speed(x: "Equinoctial") -> float:
    """On the circular orbit of the same energy. Negative if the orbit is not bound."""
    squared = (1 - x.l**2 - x.m**2) / x.p
    return math.copysign(math.sqrt(abs(squared)), squared)
