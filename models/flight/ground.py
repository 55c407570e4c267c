"""How far the spacecraft clears the real ground, and where it strikes it. Canonical units.

A step covers 100 km of low orbit, and a ridge is a few kilometres wide. So before an interval is
flown, its arc is followed in short strides, and the interval is cut short where it meets the
ground. The arc is taken as unperturbed, which errs by a few metres in a minute.

Most arcs are passed over: they are too high for any ground, or for the ground around them.
"""

import math
from typing import NamedTuple

import numpy as np

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, maximum, minimum, sqrt
from models.environment.orientation import MEAN_EARTH_AXES
from models.environment.terrain import (
    CEILING_REACH,
    Heights,
    ceiling_km,
    height_km,
    latitude_and_longitude,
)
from models.flight.forces import Environment, principal_axes, segment_fraction
from models.mechanics.constants import DU_KM, HIGHEST_GROUND_KM, TU_S
from models.mechanics.dynamics import inverse_square
from models.mechanics.elements import Equinoctial, Geometry
from models.mechanics.vectors import Vec3, add_scaled, multiply, norm
from models.spacecraft.design import Records

HIGHEST_RADIUS = 1.0 + HIGHEST_GROUND_KM / DU_KM
_SHORTEST_STRIDE, _LONGEST_STRIDE = 0.25 / DU_KM, 20.0 / DU_KM
_STEEPEST = 1.4
"""The most that the clearance changes along a unit of path, over ground that slopes by 45°."""
_MOST_REACH = 0.98 * CEILING_REACH
"""The Moon turns too, and the ground may lie under the mean sphere."""


class Arc(NamedTuple):
    position: Vec3
    velocity: Vec3
    start_s: float
    length_s: float


class Ground:
    clearance: Real
    """The least so far. The ground is looked at only where it could be nearer than this."""
    lowest_radius: Real
    """A bound for the coming interval."""
    end_s: Real
    """When that interval meets the ground, if it does."""
    is_struck: Real
    latitude: Real
    longitude: Real
    """Of the impact, or NaN."""


def pack_ground(ground: Records) -> None:
    ground["clearance"], ground["latitude"], ground["longitude"] = np.inf, np.nan, np.nan


@kernel
def lowest_radius(x: Equinoctial, at: Geometry, step: Real) -> Real:
    """A bound for the coming arc. Above the ground, the radius accelerates by no more than e."""
    climb, e = (
        minimum(x.l * at.sin_q - x.m * at.cos_q, 0.0) / at.root_p,
        sqrt(x.l * x.l + x.m * x.m),
    )
    return maximum(x.p / (1.0 + e), x.p * at.inverse_eta + step * (climb - 0.5 * step * e))


@kernel
def is_within_reach(ground: Ground) -> Truth:
    """Whether the highest ground would be nearer to the coming arc than any has been so far."""
    return ground.lowest_radius < HIGHEST_RADIUS + ground.clearance


@kernel
def _place_under(environment: Environment, position: Vec3, time_s: float) -> tuple[float, float]:
    moon = principal_axes(environment, segment_fraction(environment, time_s))
    return latitude_and_longitude(multiply(MEAN_EARTH_AXES, multiply(moon, position)))


@kernel
def may_come_nearer(ground: Ground, environment: Environment, ceilings: Heights, arc: Arc) -> bool:
    """For one lane: whether the ground that is really around the coming arc is within reach."""
    position, velocity, start_s, length_s = arc
    half = 0.5 * length_s / TU_S
    if not half * (norm(velocity) + 2.0 * half) < _MOST_REACH:
        return True
    middle = add_scaled(position, half, velocity)
    latitude, longitude = _place_under(environment, middle, start_s + 0.5 * length_s)
    ceiling = 1.0 + ceiling_km(ceilings, latitude, longitude) / DU_KM
    return ground.lowest_radius < ceiling + ground.clearance


@routine
def follow_arc(ground: Ground, environment: Environment, heights: Heights, arc: Arc) -> float:
    """For one lane, forward or back in time. Returns how much of the length is over the ground.

    Each stride is as long as it can be without hiding a new least clearance.
    """
    position, velocity, start_s, length_s = arc
    way, flown_s, stride_s = math.copysign(1.0, length_s), 0.0, 0.0
    before, previous = 0.0, position
    while norm(position) + norm(velocity) < math.inf:
        latitude, longitude = _place_under(environment, position, start_s + way * flown_s)
        clearance = norm(position) - 1.0 - height_km(heights, latitude, longitude) / DU_KM
        if clearance <= 0.0:
            beyond = clearance / (clearance - before) if stride_s > 0.0 else 0.0
            flown_s -= beyond * stride_s
            position = add_scaled(position, beyond, add_scaled(previous, -1.0, position))
            place = _place_under(environment, position, start_s + way * flown_s)
            ground.latitude, ground.longitude = place
            ground.clearance, ground.is_struck = 0.0, 1.0
            return way * flown_s
        ground.clearance = min(ground.clearance, clearance)
        if flown_s >= abs(length_s):
            break
        stride = (clearance - ground.clearance) / _STEEPEST
        stride = min(max(stride, _SHORTEST_STRIDE), _LONGEST_STRIDE)
        stride_s = min(TU_S * stride / norm(velocity), abs(length_s) - flown_s)
        before, previous, step = clearance, position, way * stride_s / TU_S
        velocity = add_scaled(velocity, -0.5 * step, inverse_square(position))
        position = add_scaled(position, step, velocity)
        velocity = add_scaled(velocity, -0.5 * step, inverse_square(position))
        flown_s += stride_s
    return length_s
