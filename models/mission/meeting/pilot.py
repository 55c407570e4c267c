"""What one spacecraft decides before each leg of its way to a meeting."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from models.guidance.meeting import STEPS
from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.elements import Classical
from models.mechanics.integrate import Array
from models.mission.meeting.approach import safer_aim
from models.mission.meeting.guess import share_after
from models.mission.meeting.motion import SIZE, SPAN, THROTTLE, TIME
from models.mission.meeting.search import LAST_ROOM, REVISED, Planner
from models.mission.meeting.staging import staging_for

_SHORTEST_LEG = 900.0 / TU_S
_CHASE = 0.3
"""A spiral to an orbit that moves is aimed again after this share of the time that it needs."""
_RETRY, _WAIT, _MOST_FAILURES = 1.0 * DAY_S / TU_S, 5.0 * DAY_S / TU_S, 4
"""With no plan, the spiral's law takes the spacecraft to its staging orbit, where it is *parked*.
It searches again after the first time on the way, and after the second once it is there. It gives
up when so many searches from there have failed."""
_NEAR = 20.0
"""Within this many times its aim's distance it searches sooner, and a failure counts less."""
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
    orbit: Classical | None = None
    """That which a spiral aims for."""
    steps: Array = np.zeros((0, 4))
    """The time at which each begins, and its throttle. With none, the spacecraft coasts."""


class Pilot:
    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self._plan: Array | None = None
        self._next_search, self._failures = 0.0, 0.0

    def next_leg(self, state: Array, can_thrust: bool) -> Leg:
        """`state` is a node: the position and velocity as they are known, and the time."""
        planner, now, last = self.planner, state[TIME], None
        if not can_thrust:
            return Leg(Task.FOLLOW, now + _WAIT)
        if self._plan is not None:
            last = _rest_of(self._plan, state)
            self._plan = self._revised(last.copy())
        if self._plan is None:
            craft = planner.craft
            staging = staging_for(state, planner.companion, craft.acceleration * craft.cycle.share)
            if last is None and staging.left > 0:
                share = 1.0 if np.isnan(staging.orbit.raan) else _CHASE
                length = max(share * staging.left / craft.acceleration, _SHORTEST_LEG)
                return Leg(Task.SPIRAL, now + length, staging.orbit)
            if now >= self._next_search:
                self._search(state, last, staging.is_parked)
            if self._plan is None:
                task = Task.GIVE_UP if self._failures >= _MOST_FAILURES else Task.SPIRAL
                return Leg(task, self._next_search, staging.orbit)
        return self._leg_of(self._plan)

    def _revised(self, plan: Array) -> Array | None:
        planner = self.planner
        if len(plan) < 2 or not planner.can_fly(plan, REVISED):
            return None
        if len(plan) > 2 * STEPS:
            return plan
        return plan if planner.keeps_out(plan := self._aimed(plan), LAST_ROOM) else None

    def _search(self, state: Array, last: Array | None, is_parked: bool) -> None:
        self._plan = self.planner.search(state, last)
        if self._plan is None:
            wait = min(_WAIT if is_parked else _RETRY, self._safe_time(state))
            self._failures += wait / _WAIT * (is_parked and not self.planner.is_cut_short)
            self._next_search = state[TIME] + wait

    def _safe_time(self, state: Array) -> float:
        """For how long it may go without a plan, and so without a care for the keep-out sphere."""
        companion, meeting = self.planner.companion, self.planner.meeting
        apart = state[:TIME] - companion.nodes_at(state[[TIME]])[0, :TIME]
        distance, speed = np.linalg.norm(apart.reshape(2, 3), axis=1)
        if distance > _NEAR * np.linalg.norm(meeting[:3]):
            return np.inf
        return max(_LEG_SHARE * distance / (speed + meeting.speed), _SHORTEST_LEG)

    def _aimed(self, plan: Array) -> Array:
        planner = self.planner
        aim, left = np.array(planner.meeting[:3]), plan[-1, TIME] - plan[0, TIME]
        can_move = planner.craft.acceleration * left**2 > _AIMING * np.linalg.norm(aim)
        safer = safer_aim(plan, aim, planner.companion) if can_move else None
        aimed = None if safer is None else planner.aimed_at(plan, safer)
        return plan if aimed is None else aimed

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
