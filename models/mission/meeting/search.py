"""Find the earliest arrival for which a plan can be flown."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.environment.ephemeris import NO_TABLE, Ephemeris
from models.environment.track import NO_TRACK, Track
from models.mechanics.constants import DU_KM, SPEED_UNIT_KM_S
from models.mechanics.integrate import Array
from models.mission.meeting.approach import closest_approach, other_aims
from models.mission.meeting.costs import KNEE, Meeting
from models.mission.meeting.guess import CompanionPath, circular_speed_squared, spiral
from models.mission.meeting.motion import COLUMNS, TIME
from models.mission.meeting.solve import STIFFEST, Effort, solve
from models.mission.meeting.steps import Craft

FRESH = Effort(stiffness=0.3, damping=3.0, most_throttle=0.97, iterations=40.0)
"""For a new arrival. It must have thrust to spare."""
REVISED = Effort(stiffness=STIFFEST, damping=0.3, most_throttle=1.02, iterations=15.0)
"""For the plan that is being flown. A later correction makes up for a little too much throttle."""
_MOVED = FRESH._replace(stiffness=STIFFEST, iterations=15.0)

SETTLING = 0.16 / SPEED_UNIT_KM_S
"""A guess follows the companion for as long as the engine takes to give this Δv. Empirical."""
_WINDOW, _TRIM = 0.3, 0.25
"""An arrival is within this share of a revolution of the companion's apoapsis, where the relative
motion is slow. A guess ends the second share after it, and is then moved by as much at a time."""
_HASTES = (0.8, 3.0)
_SPACING = 0.04
"""The least time between two arrivals that are tried, as a share of the time to the first."""
_MOST_ARRIVALS, _MOST_NODES, _MOST_DELAYS = 24, 5000, 4.5
_FLOOR, _FLOOR_SHARE = 1.0 + 800.0 / DU_KM, 0.6
"""A plan keeps its periapsis 800 km up, or at this share of the companion's lowest altitude."""
_LAST_FLOOR, _CLEARANCE = 0.2, 0.3
"""Where that cannot be done after a mishap, this share of that altitude will do. Either floor is
soft, and a periapsis that is passed must clear the second share of its altitude, or of the mean."""
_ROOM, LAST_ROOM = 0.5, 0.8
"""A new plan comes at most this share of the way from its aim to the keep-out sphere. The second
will do for one that is being flown, or where nothing else replaces a plan that was lost."""
_SLOWEST, _SLOWEST_SHARE = 0.18, 0.9
"""A plan keeps its semimajor axis under 54,000 km, or its circular speed over this share of the
companion's least."""


BLANK_PLANNING = np.empty((0, COLUMNS)), Craft(0.0, 0.0, 0.0, 0.0), Meeting(0.0, 0.0, 0.0, 0.0, 0.0)
"""A plan, a spacecraft and a meeting, of the types for which to compile."""


def compile_solver() -> None:
    """Or load it."""
    solve.load(*BLANK_PLANNING, FRESH, NO_TABLE, NO_TRACK)


@dataclass
class Planner:
    """Plans for one case. `meeting` is that of the plan that was last tried."""

    craft: Craft
    meeting: Meeting
    bodies: Ephemeris
    track: Track
    companion: CompanionPath
    pace: float = 1 / KNEE
    """A guess starts to climb at this many times the planned thrust."""
    settling: float = SETTLING
    is_cut_short: bool = False
    """Whether the last search came to the deadline before it had tried all that it would."""

    def can_fly(self, plan: Array, effort: Effort) -> bool:
        """Solve it, in place."""
        if len(plan) > _MOST_NODES:
            return False
        if not solve(plan, self.craft, self.meeting, effort, self.bodies, self.track):
            return False
        is_in_time = plan[-1, TIME] <= self.craft.deadline and (np.diff(plan[:, TIME]) > 0).all()
        return bool(is_in_time) and _clears_ground(plan, self.meeting)

    def keeps_out(self, plan: Array, share: float) -> bool:
        """It comes at most this share of the way from its aim to the keep-out sphere."""
        start = plan[0, :3] - self.companion.nodes_at(plan[:1, TIME])[0, :3]
        allowed = math.hypot(*self.meeting[:3]) - share * self.meeting.room
        return closest_approach(plan, self.companion) > min(allowed, 0.95 * math.hypot(*start))

    def aimed_at(self, plan: Array, aim: Array, room: float = _ROOM) -> Array | None:
        """The plan with another aim, which then stands, if it can be flown and keeps out."""
        kept = self.meeting
        self.meeting = kept._replace(x=aim[0], y=aim[1], z=aim[2])
        if self.can_fly(aimed := plan.copy(), REVISED) and self.keeps_out(aimed, room):
            return aimed
        self.meeting = kept
        return None

    def search(self, start: Array, last: Array | None = None) -> Array | None:
        """`last` is a plan from the same start that can no longer be flown."""
        usual, last_resort = (1.0, _ROOM), (_LAST_FLOOR, LAST_ROOM)
        for floor, room in [usual] if last is None else [usual, last_resort]:
            for end in self._arrivals(start):
                plan = self.plan_for(start, end, last, floor)
                if plan is not None and (placed := self._placed(plan, room)) is not None:
                    return placed
        return None

    def plan_for(
        self, start: Array, end: float, last: Array | None = None, floor_share: float = 1.0
    ) -> Array | None:
        """One that ends at about this time."""
        companion = self.companion
        self.meeting = self.meeting._replace(
            floor=1 + floor_share * min(_FLOOR - 1, _FLOOR_SHARE * (companion.radii.min() - 1)),
            slowest=min(_SLOWEST, _SLOWEST_SHARE * companion.speeds.min()),
            earliest=0.0,
            latest=np.inf,
        )
        for beginning in self._beginnings(start, end, last):
            if self.can_fly(plan := companion.ending_at(beginning, end), FRESH):
                return plan
        return None

    def _least_time(self, start: Array) -> float:
        """To change the orbit's size alone."""
        speed = float(np.sqrt(circular_speed_squared(start)))
        return abs(speed - self.companion.speed) / self._thrust

    @property
    def _thrust(self) -> float:
        return KNEE * self.craft.acceleration * self.craft.cycle.share

    def _arrivals(self, start: Array) -> Iterator[float]:
        now, tried, self.is_cut_short = start[TIME], 0, False
        earliest = now + self._least_time(start)
        for apoapsis, period in zip(self.companion.apoapses, self.companion.periods, strict=True):
            if (
                end := min(apoapsis + _TRIM * period, self.craft.deadline - 0.03 * period)
            ) > earliest:
                yield end
                earliest, tried = end + _SPACING * (end - now), tried + 1
            if tried == _MOST_ARRIVALS:
                return
        self.is_cut_short = True

    def _beginnings(self, start: Array, end: float, last: Array | None) -> Iterator[Array]:
        """Guesses that reach the companion's path before this time."""
        apoapses, least = self.companion.apoapses, self._least_time(start)
        index = np.searchsorted(apoapses, end) - 1
        if index < 0:
            return
        period = self.companion.periods[index]
        if last is not None and 0 < end - last[-1, TIME] < _MOST_DELAYS * period:
            yield last
        soonest = np.searchsorted(apoapses, start[TIME] + 0.5 * least, "right")
        wanted = index - self.settling / (self._thrust * period)
        joins = {max(int(each), soonest) for each in (np.floor(wanted), np.ceil(wanted))}
        for join in sorted(joins, key=lambda each: abs(each - wanted)):
            if join <= index:
                haste = np.clip(self.pace * (apoapses[join] - start[TIME]) / least, *_HASTES)
                yield spiral(start, self.companion.nodes_at(apoapses[[join]])[0], haste)

    def _placed(self, plan: Array, room: float) -> Array | None:
        """With its end moved along the companion's path, to the earliest place that will do."""
        companion, best, kept = self.companion, None, self.meeting
        places = (
            companion.apoapses[:, None] + np.outer(companion.periods, (-_TRIM, 0, _TRIM))
        ).ravel()
        first = min(np.searchsorted(places, plan[-1, TIME]), len(places) - 1)
        for index in range(first, -1, -1):
            apoapsis, period = companion.apoapses[index // 3], companion.periods[index // 3]
            latest = min(apoapsis + _WINDOW * period, self.craft.deadline - 0.02 * period)
            self.meeting = kept._replace(earliest=apoapsis - _WINDOW * period, latest=latest)
            moved = companion.ending_at(plan if best is None else best, min(places[index], latest))
            can_fly = len(moved) > 2 and self.can_fly(moved, _MOVED)
            if can_fly and (clear := self._kept_out(moved, room)) is not None:
                best, kept = clear, self.meeting
            elif index < first:
                break
        self.meeting = kept
        return best

    def _kept_out(self, plan: Array, room: float) -> Array | None:
        """If the way to its aim leads past the companion, it ends on another side."""
        if self.keeps_out(plan, room):
            return plan
        tried = (self.aimed_at(plan, aim, room) for aim in other_aims(np.array(self.meeting[:3])))
        return next((each for each in tried if each is not None), None)


def _clears_ground(plan: Array, meeting: Meeting) -> bool:
    position, velocity = plan[:, :3], plan[:, 3:6]
    climb = (position * velocity).sum(axis=1)
    rows = np.flatnonzero((climb[:-1] < 0) & (climb[1:] >= 0)) + 1
    p = (position[rows] ** 2).sum(axis=1) * (velocity[rows] ** 2).sum(axis=1) - climb[rows] ** 2
    inverse_a = circular_speed_squared(plan[rows])
    periapses = p / (1 + np.sqrt(np.maximum(1 - p * inverse_a, 0)))
    return bool((periapses - 1 > _CLEARANCE * (np.minimum(meeting.floor, 1 / inverse_a) - 1)).all())
