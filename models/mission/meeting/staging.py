"""The orbit to which the spiral's law takes a spacecraft, and from which a meeting is planned.

For a companion as high as the Gateway it is a circle in the spacecraft's own plane, since the plan
turns the plane further out, where that is cheap. For a low one, which the tide does not rule, it
is the companion's own orbit.
"""

from typing import NamedTuple

import numpy as np

from models.mechanics.constants import SPEED_UNIT_KM_S
from models.mechanics.elements import (
    Classical,
    classical_from_equinoctial,
    equinoctial_from_cartesian,
)
from models.mechanics.integrate import Array
from models.mechanics.spirals import TIDAL_SPEED, transfer_delta_v
from models.mission.meeting.guess import CompanionPath, circular_speed_squared
from models.mission.meeting.motion import TIME

_PLANNED_REVOLUTIONS = 20
"""The spiral ends when this many are left. Planning more gains little, and costs time."""
_FASTEST = 0.7
"""It also goes on out to this circular speed, at a radius of 3,550 km, since a plan knows no
harmonics. It never goes beyond `TIDAL_SPEED`."""
_BEYOND = 0.92
"""It aims for this share of the speed at which it ends, so that it does not ease off."""
_NEAR_REVOLUTIONS, _NEAREST = 4, 0.01 / SPEED_UNIT_KM_S
"""A low companion's orbit is reached when the Δv to it takes so many revolutions, or is this."""


class Staging(NamedTuple):
    orbit: Classical
    """An angle that is NaN is free."""
    left: float
    """The Δv before planning may begin. It is negative from there on."""
    is_parked: bool
    """Whether the spacecraft is about as near to the orbit as it will get."""


def staging_for(state: Array, companion: CompanionPath, thrust: float) -> Staging:
    """`thrust` is the mean acceleration."""
    own, speed = _orbit_of(state), float(circular_speed_squared(state).clip(0) ** 0.5)
    if companion.speed > TIDAL_SPEED:
        other = companion.nodes_at(state[[TIME]].clip(*companion.times[[0, -1]]))[0]
        near = max(_NEAR_REVOLUTIONS * 2 * np.pi * thrust / companion.speed**3, _NEAREST)
        left = transfer_delta_v(speed, companion.speed, *_turn_and_shape(state, other)) - near
        return Staging(_orbit_of(other), left, left <= 0)
    # A spiral between two circular speeds makes Δ(v⁴) / 8πf revolutions.
    fourth = companion.speed**4 + 8 * np.pi * _PLANNED_REVOLUTIONS * thrust
    gate = min(max(fourth**0.25, TIDAL_SPEED), _FASTEST)
    circle = Classical((_BEYOND * gate) ** -2, 0.0, own.inclination, np.nan, np.nan, np.nan)
    return Staging(circle, speed - gate, speed > _BEYOND**2 * gate)


def _orbit_of(state: Array) -> Classical:
    x, y, z, u, v, w = state[:TIME]
    return classical_from_equinoctial(equinoctial_from_cartesian((x, y, z), (u, v, w)))


def _turn_and_shape(first: Array, second: Array) -> tuple[float, float]:
    """The angle between two orbits' planes, and the distance between their eccentricity vectors."""
    position, velocity = np.array([first[:3], second[:3]]), np.array([first[3:6], second[3:6]])
    momenta = np.cross(position, velocity)
    shapes = np.cross(velocity, momenta) - position / np.sqrt((position**2).sum(axis=1))[:, None]
    sine = np.sqrt((np.cross(*momenta) ** 2).sum())
    return np.arctan2(sine, momenta.prod(axis=0).sum()), np.sqrt((np.diff(shapes.T) ** 2).sum())
