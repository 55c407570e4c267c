"""Analytical estimates, which scale the search. Orbits are given by their circular speeds."""

import math

from models.elements import Equinoctial
from models.optimal.problem import Target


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


def delta_v_to_go(x: Equinoctial, target: Target) -> float:
    """The spiral's cost, with Edelbaum's for the plane and a like term for the eccentricity."""
    eccentricity, inclination = math.hypot(x.l, x.m), 2 * math.atan(math.hypot(x.n, x.s))
    first, last = circular_speed(x), target.speed
    turn = math.pi / 2 * min(2.0, abs(inclination - target.inclination))
    reshape = 2 / 3 * (eccentricity - target.eccentricity)
    sideways = abs(first) * last * (2 - 2 * math.cos(turn) + reshape**2)
    return math.sqrt((last - first) ** 2 + sideways)


def circular_speed(x: Equinoctial) -> float:
    """On the circular orbit of the same energy. Negative if the orbit is not bound."""
    squared = (1 - x.l**2 - x.m**2) / x.p
    return math.copysign(math.sqrt(abs(squared)), squared)
