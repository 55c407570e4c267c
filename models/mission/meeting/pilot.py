"""What one spacecraft decides before each leg of its way to a meeting."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from models.guidance.meeting import STEPS
from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.integrate import Array
from models.mission.meeting.guess import circular_speed_squared
from models.mission.meeting.motion import SIZE, SPAN, THROTTLE, TIME
from models.mission.meeting.search import REVISED, Planner

_PLANNED_REVOLUTIONS = 20
"""The spiral ends when this many are left. Planning more gains little, and costs time."""
_FASTEST, _ABOVE_COMPANION = 0.7, 1.1
"""It also goes on out to this circular speed, at a radius of 3,550 km, since a plan knows no
harmonics. If the companion is lower than that, it stops at this many times its speed."""
_BEYOND = 0.92
"""It aims for this share of the speed at which it ends, so that it does not ease off."""
_SHORTEST_LEG, _RETRY = 900.0 / TU_S, 0.5 * DAY_S / TU_S
_MOST_SEARCHES = 4
"""From the parking orbit, each a revolution of the companion after the last."""
_LEAST_STEPS, _LEG_SHARE = 8, 0.25
"""A plan with fewer steps has each cut in two. A leg flies at most this share of them."""
_LAST_STRETCH = 2.0
"""The plan is flown to its end once the engine can give only this many times the tolerance on the
speed in the time that is left."""
_SHORTEST_REST = 0.1
"""Less than this share of a step is joined to the next."""
_NEAR = 20.0
"""The last approach begins at this many times the distance of the aim."""


class Task(Enum):
    SPIRAL = auto()
    FOLLOW = auto()
    GIVE_UP = auto()


class Leg(NamedTuple):
    task: Task
    end: float = np.inf
    speed: float = 0.0
    """The circular speed that a spiral aims for."""
    steps: Array = np.zeros((0, 4))
    """The time at which each begins, and its throttle. With none, the spacecraft coasts."""


class Pilot:
    def __init__(self, planner: Planner, offset: float) -> None:
        """The plan ends `offset` from the companion."""
        self.planner, self._offset = planner, offset
        self._plan: Array | None = None
        self._is_aimed, self._next_search, self._searches = False, 0.0, 0
        self._companion_speed = float(np.median(planner.course.speeds))

    def next_leg(self, state: Array, is_operating: bool) -> Leg:
        """`state` is a node: the position and velocity as they are known, and the time."""
        if not is_operating:
            return Leg(Task.FOLLOW)
        last = None
        if self._plan is not None:
            last = _rest_of(self._plan, state)
            is_kept = len(last) > 1 and self.planner.can_fly(plan := last.copy(), REVISED)
            self._plan = plan if is_kept else None
        now, craft, gate = state[TIME], self.planner.craft, self._gate_speed()
        speed = np.sqrt(max(circular_speed_squared(state), 0.0))
        if self._plan is None and last is None and speed > gate:
            left = (speed - gate) / craft.acceleration
            return Leg(Task.SPIRAL, now + max(left, _SHORTEST_LEG), _BEYOND * gate)
        if self._plan is None and now >= self._next_search:
            self._plan, self._is_aimed = self.planner.search(state, last), False
            self._next_search = now
            if self._plan is None:
                is_parked = speed > 0.9 * _BEYOND * gate
                self._searches += is_parked
                if self._searches >= _MOST_SEARCHES and not self.planner.is_cut_short:
                    return Leg(Task.GIVE_UP)
                self._next_search = now + (10 * _RETRY if is_parked else _RETRY)
        if self._plan is None:
            return Leg(Task.SPIRAL, self._next_search, _BEYOND * gate)
        self._aim(self._plan)
        return self._leg_of(self._plan)

    def _gate_speed(self) -> float:
        """A spiral between two circular speeds makes Δ(v⁴) / 8πf revolutions."""
        craft, speed = self.planner.craft, self._companion_speed
        fourth = speed**4 + 8 * np.pi * _PLANNED_REVOLUTIONS * craft.acceleration * craft.share
        return min(fourth**0.25, max(_FASTEST, _ABOVE_COMPANION * speed))

    def _aim(self, plan: Array) -> None:
        """Out of the plane of the last approach, so that if the engine stops, it drifts past."""
        if self._is_aimed or len(plan) > 3 * STEPS:
            return
        meeting = self.planner.meeting
        apart = plan[:, :3] - self.planner.course.nodes_at(plan[:, TIME])[:, :3] - meeting[:3]
        distances = np.linalg.norm(apart, axis=1, keepdims=True)
        weights = 1 / np.hypot(distances, self._offset) / (1 + distances / (_NEAR * self._offset))
        way = np.linalg.svd(apart * weights)[2][-1]
        x, y, z = np.copysign(self._offset, way @ meeting[:3]) * way
        self.planner.meeting = meeting._replace(x=x, y=y, z=z)
        if self.planner.can_fly(aimed := plan.copy(), REVISED):
            plan[:] = aimed
        else:
            self.planner.meeting = meeting
        self._is_aimed = len(plan) <= STEPS

    def _leg_of(self, plan: Array) -> Leg:
        times, count = plan[:, TIME], len(plan) - 1
        reach = self.planner.craft.acceleration * (times[-1] - times[0])
        if reach < _LAST_STRETCH * self.planner.meeting.speed and count <= STEPS:
            end = max(times[-1], times[0] + 0.01)
        else:  # It ends in the middle of a step, where the thrust is steady.
            count = min(STEPS, int(_LEG_SHARE * count) + 1)
            end = (times[count - 1] + times[count]) / 2
        return Leg(Task.FOLLOW, end, steps=plan[:count, TIME : THROTTLE + 3])


def _rest_of(plan: Array, state: Array) -> Array:
    """What is left of it, from the state in place of the node that it had for this time."""
    times, now = plan[:, TIME], state[TIME]
    row = max(np.searchsorted(times, now + 1e-6, "right") - 1, 0)
    rest = plan[row:].copy()
    if len(rest) > 1:
        share = (times[row + 1] - now) / (times[row + 1] - times[row])
        rest[0, SPAN] *= share
        if share < _SHORTEST_REST and len(rest) > 2:
            rest[1, SPAN] += rest[0, SPAN]
            rest = rest[1:]
    rest[0, :SIZE] = state
    while 1 < len(rest) <= _LEAST_STEPS:
        rest = _halved(rest)
    return rest


def _halved(plan: Array) -> Array:
    """Each new node lies on the cubic through its neighbours."""
    halved = plan.repeat(2, axis=0)[:-1]
    halved[:, SPAN] /= 2
    first, last, length = plan[:-1], plan[1:], np.diff(plan[:, TIME])[:, None]
    halved[1::2, :SIZE] = middle = (first[:, :SIZE] + last[:, :SIZE]) / 2
    halved[1::2, :3] += length / 8 * (first[:, 3:6] - last[:, 3:6])
    halved[1::2, 3:6] = 1.5 * (last[:, :3] - first[:, :3]) / length - middle[:, 3:6] / 2
    return halved
