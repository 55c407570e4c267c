"""Unpowered motion under all the natural forces of a flight, which sums them. Canonical units."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler import Real
from models.compiler.jit import entry_point, kernel, routine
from models.compiler.records import allocate, dtype_of, one_lane, viewer
from models.environment.ephemeris import Ephemeris
from models.flight import forces
from models.flight.ground import HIGHEST_RADIUS, Arc, Ground, follow_arc
from models.mechanics.constants import TU_S
from models.mechanics.dynamics import inverse_square
from models.mechanics.integrate import Array, dop853
from models.mechanics.vectors import cross, dot, norm, subtract
from models.spacecraft.design import Model, Parameters
from models.spacecraft.interval import Point

_TOLERANCE = 1e-12
_MOST_STEPS = 1_000_000
_ROWS_AT_ONCE = 500
"""Compiled code does not hear Ctrl-C."""


class _Coast:
    environment: forces.Environment
    point: Point
    way: Real
    """1 forward in time, and -1 back."""
    climb: Real
    """After the last step: positive if the radius was growing as the coast went on."""
    time_s: Real
    """At the end of the last step."""
    was_low: Real
    """1 if it was then below the highest ground."""
    ground: Ground


_view = viewer(_Coast)


class _World(NamedTuple):
    block: Array
    """A `_Coast`, in the first lane."""
    model: Model
    bodies: Ephemeris
    moon: Ephemeris
    """The Moon's axes. Any table will do if the model has no field and no terrain."""


@routine
def _rates(time: float, state: Array, world: _World, out: Array) -> None:
    coast, position = one_lane(_view(world.block), 0), (state[0], state[1], state[2])
    forces.load_segment(coast.environment, world.bodies, world.moon, time * TU_S)
    forces.sum_forces(coast.environment, world.model, coast.point, position, time * TU_S, 1.0)
    out[0], out[1], out[2] = state[3], state[4], state[5]
    out[3], out[4], out[5] = subtract(coast.point.acceleration, inverse_square(position))


@kernel
def _has_cleared_ground(time: float, state: Array, world: _World) -> bool:
    """As in flight, a periapsis that was passed within the step counts too."""
    coast = one_lane(_view(world.block), 0)
    position, velocity = (state[0], state[1], state[2]), (state[3], state[4], state[5])
    lowest, momentum, outward = norm(position), cross(position, velocity), dot(position, velocity)
    p = dot(momentum, momentum)
    if coast.climb < 0.0 <= coast.way * outward and p > lowest:
        lowest = p / (1.0 + np.sqrt((p - lowest) ** 2 + p * outward**2) / lowest)
    time_s, ground = time * TU_S, coast.ground
    if not world.model.on.terrain:
        ground.is_struck = 0.0 if lowest > 1.0 else 1.0
    elif lowest < HIGHEST_RADIUS or coast.was_low > 0.0:
        back = Arc(position, velocity, time_s, coast.time_s - time_s)
        follow_arc(ground, coast.environment, world.model.terrain.heights, back)
    coast.climb, coast.time_s = coast.way * outward, time_s
    coast.was_low = 1.0 if norm(position) < HIGHEST_RADIUS else 0.0
    return ground.is_struck == 0.0


_integrate = dop853(_rates, _has_cleared_ground)


@entry_point
def _fill(states: Array, times: Array, sources: NDArray[np.int64], world: _World) -> None:
    """Each of the last rows in turn is coasted from the row that `sources` names for it."""
    coast = one_lane(_view(world.block), 0)
    for index, source in enumerate(sources):
        row = len(states) - len(sources) + index
        state, start, end = states[row], times[source], times[row]
        for axis in range(6):
            state[axis] = states[source, axis]
        coast.way, coast.climb = np.sign(end - start), 0.0
        reached, coast.time_s, coast.ground.is_struck = start, start * TU_S, 0.0
        forces.load_segment(coast.environment, world.bodies, world.moon, coast.time_s)
        if _has_cleared_ground(start, state, world):
            reached = _integrate(start, end, state, world, _TOLERANCE, _MOST_STEPS)
        if reached != end or coast.ground.is_struck > 0.0:
            state[:] = np.nan


class Coaster:
    """Coasts states for times in seconds from `et`. A state is NaN once it has met the ground."""

    def __init__(self, et: float, model: Model, bodies: Ephemeris, moon: Ephemeris) -> None:
        self._et, self._world = et, _World(allocate(_Coast), model, bodies, moon)

    def extended(
        self, spacecraft: Parameters, states: Array, times_s: Array, sources: NDArray[np.int64]
    ) -> Array:
        """The states, and one more for each source: the row from which that one is coasted.

        `times_s` are those of all the rows.
        """
        coast = np.zeros(1, dtype_of(_Coast))
        forces.pack_environment(coast["environment"], spacecraft, np.array([self._et]))
        self._world.block[:, 0] = coast.view(np.float64)
        states = np.vstack([states, np.empty((len(sources), 6))])
        for start in range(0, len(sources), _ROWS_AT_ONCE):
            some = sources[start : start + _ROWS_AT_ONCE]
            end = len(states) - len(sources) + start + len(some)
            _fill(states[:end], times_s[:end] / TU_S, some, self._world)
        return states
