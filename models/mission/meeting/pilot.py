"""What one spacecraft decides before each leg of its way to a meeting."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from models.guidance.meeting import STEPS
from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.integrate import Array
from models.mission.meeting.approach import safer_aim
from models.mission.meeting.guess import circular_speed_squared, share_after
from models.mission.meeting.motion import SIZE, SPAN, THROTTLE, TIME
from models.mission.meeting.search import REVISED, Planner

_PLANNED_REVOLUTIONS = 20
"""The spiral ends when this many are left. Planning more gains little, and costs time."""
_FASTEST, _ABOVE_COMPANION = 0.7, 1.1
"""It also goes on out to this circular speed, at a radius of 3,550 km, since a plan knows no
harmonics. If the companion is lower than that, it stops at this many times its speed."""
_SLOWEST = 0.37
"""It never goes beyond this, at 12,700 km, where the tide begins to rule."""
_BEYOND = 0.92
"""It aims for this share of the speed at which it ends, so that it does not ease off."""
_SHORTEST_LEG = 900.0 / TU_S
_RETRY, _WAIT, _MOST_FAILURES = 1.0 * DAY_S / TU_S, 5.0 * DAY_S / TU_S, 4
"""With no plan, the spiral's law takes the spacecraft to the spiral's end, where it is *parked*.
It searches again after the first time on the way, and after the second once it is there. It gives
up when so many searches from there have failed."""
_LEAST_STEPS, _LEG_SHARE = 8, 0.25
"""A plan with fewer steps has each cut in two. A leg flies at most this share of them."""
_LAST_STRETCH = 2.0
"""The plan is flown to its end once the engine can give only this many times the tolerance on the
speed in the time that is left."""
_SHORTEST_REST = 0.1
"""Less than this share of a step is joined to the next."""
_AIMING = 50.0
"""The aim may move while the engine could still cover this many times half its distance."""


class Task(Enum):
    SPIRAL = auto()
    FOLLOW = auto()
    GIVE_UP = auto()


class Leg(NamedTuple):
    task: Task
    end: float
    speed: float = 0.0
    """The circular speed that a spiral aims for."""
    steps: Array = np.zeros((0, 4))
    """The time at which each begins, and its throttle. With none, the spacecraft coasts."""


class Pilot:
    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self._plan: Array | None = None
        self._next_search, self._failures = 0.0, 0

    def next_leg(self, state: Array, can_thrust: bool) -> Leg:
        """`state` is a node: the position and velocity as they are known, and the time."""
        now, last = state[TIME], None
        if not can_thrust:
            return Leg(Task.FOLLOW, now + _WAIT)
        if self._plan is not None:
            last = _rest_of(self._plan, state)
            is_kept = len(last) > 1 and self.planner.can_fly(plan := last.copy(), REVISED)
            self._plan = plan if is_kept else None
        if self._plan is None:
            gate, speed = self._gate_speed(), circular_speed_squared(state).clip(0) ** 0.5
            if last is None and speed > gate:
                left = (speed - gate) / self.planner.craft.acceleration
                return Leg(Task.SPIRAL, now + max(left, _SHORTEST_LEG), _BEYOND * gate)
            if now >= self._next_search:
                self._search(state, last, is_parked=speed > _BEYOND**2 * gate)
            if self._plan is None:
                task = Task.GIVE_UP if self._failures >= _MOST_FAILURES else Task.SPIRAL
                return Leg(task, self._next_search, _BEYOND * gate)
        self._plan = self._aimed(self._plan)
        return self._leg_of(self._plan)

    def _gate_speed(self) -> float:
        """A spiral between two circular speeds makes Δ(v⁴) / 8πf revolutions."""
        craft, speed = self.planner.craft, self.planner.companion.speed
        fourth = (
            speed**4 + 8 * np.pi * _PLANNED_REVOLUTIONS * craft.acceleration * craft.cycle.share
        )
        return min(max(fourth**0.25, _SLOWEST), max(_FASTEST, _ABOVE_COMPANION * speed))

    def _search(self, state: Array, last: Array | None, is_parked: bool) -> None:
        self._plan = self.planner.search(state, last)
        if self._plan is None:
            self._failures += is_parked and not self.planner.is_cut_short
            self._next_search = state[TIME] + (_WAIT if is_parked else _RETRY)

    def _aimed(self, plan: Array) -> Array:
        planner, meeting = self.planner, self.planner.meeting
        aim, left = np.array(meeting[:3]), plan[-1, TIME] - plan[0, TIME]
        can_move = planner.craft.acceleration * left**2 > _AIMING * np.linalg.norm(aim)
        if can_move and len(plan) <= 2 * STEPS:
            safer = safer_aim(plan, aim, planner.companion)
            if safer is not None:
                planner.meeting = meeting._replace(x=safer[0], y=safer[1], z=safer[2])
                if planner.can_fly(aimed := plan.copy(), REVISED) and planner.keeps_out(aimed):
                    return aimed
                planner.meeting = meeting
        return plan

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
        rest[0, SPAN] *= (share := share_after(rest[:2], state))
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
