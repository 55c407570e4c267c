"""How near a plan comes to the companion, and on which side it is safest to end."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from models.mechanics.integrate import Array
from models.mission.meeting.guess import CompanionPath
from models.mission.meeting.motion import TIME

_LAST_STEPS, _SIDES, _POINTS_PER_STEP = 5, 100, 24
_SHARES = np.geomspace(0.003, 1.0, 40)
"""Of the time that the last steps take: how long before the end the engine is taken to stop."""
_WORTH_MOVING = 1.15
"""The aim moves only if that widens the closest pass by this factor."""


def _spread_over_sphere(count: int) -> Array:
    """Fibonacci's lattice."""
    height, turn = np.linspace(-1, 1, count), np.pi * (3 - np.sqrt(5)) * np.arange(count)
    width = np.sqrt(1 - height**2)
    return np.column_stack([width * np.cos(turn), width * np.sin(turn), height])


_WAYS = _spread_over_sphere(_SIDES)


def _relative_path(plan: Array, companion: CompanionPath) -> CubicHermiteSpline:
    apart = plan[:, :6] - companion.nodes_at(plan[:, TIME])[:, :6]
    return CubicHermiteSpline(plan[:, TIME], apart[:, :3], apart[:, 3:])


def closest_approach(plan: Array, companion: CompanionPath) -> float:
    times = np.linspace(plan[:-1, TIME], plan[1:, TIME], _POINTS_PER_STEP)
    return np.sqrt((_relative_path(plan, companion)(times) ** 2).sum(axis=-1).min())


def other_aims(aim: Array) -> Array:
    """The other corners of an octahedron about the companion, from the opposite one on."""
    first = np.cross(aim, np.eye(3)[np.abs(aim).argmin()])
    sides = np.array([first, np.cross(aim, first)])
    sides *= np.linalg.norm(aim) / np.linalg.norm(sides, axis=1, keepdims=True)
    return np.vstack([-aim, sides, -sides])


def safer_aim(plan: Array, aim: Array, companion: CompanionPath) -> Array | None:
    """An aim at the same distance from which a drift would pass further off, if there is one.

    A drift is taken as a straight line, which holds for the last hours near an apoapsis.
    """
    path = _relative_path(plan[-_LAST_STEPS - 1 :], companion)
    stops = path.x[-1] - _SHARES * np.ptp(path.x)
    aims = np.vstack([aim, np.linalg.norm(aim) * _WAYS])
    position, velocity = path(stops) - aim + aims[:, None], path(stops, 1)
    closing = np.minimum((position * velocity).sum(axis=-1), 0.0)
    squares = (position**2).sum(axis=-1) - closing**2 / ((velocity**2).sum(axis=-1) + 1e-300)
    passes = squares.min(axis=1)
    is_safer = passes > max(_WORTH_MOVING**2 * passes[0], passes.max() / _WORTH_MOVING)
    return aims[is_safer][(aims[is_safer] * aim).sum(axis=1).argmax()] if is_safer.any() else None
