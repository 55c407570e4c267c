"""Find the earliest arrival for which a plan can be flown."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.environment.ephemeris import Ephemeris
from models.environment.track import Track
from models.mechanics.constants import SPEED_UNIT_KM_S
from models.mechanics.integrate import Array
from models.mission.meeting.costs import KNEE, Meeting
from models.mission.meeting.guess import Course, circular_speed_squared, spiral
from models.mission.meeting.motion import TIME
from models.mission.meeting.solve import STIFFEST, Effort, solve
from models.mission.meeting.steps import Craft

FRESH = Effort(stiffness=0.3, damping=3.0, most_throttle=0.97, iterations=40.0)
"""For a new arrival. It must have thrust to spare."""
REVISED = Effort(stiffness=STIFFEST, damping=0.3, most_throttle=1.02, iterations=15.0)
"""For the plan that is being flown. A later correction makes up for a little too much throttle."""
_SETTLING = 0.16 / SPEED_UNIT_KM_S
"""A guess follows the companion for as long as the engine takes to give this Δv. Empirical."""
_LATEST, _TRIM = 0.25, 0.25
"""An arrival is at most this share of a revolution from the companion's apoapsis, where the
relative motion is slow. It is brought forward by the second at a time."""
_SPACING = 0.04
"""The least time between two arrivals that are tried, as a share of the time to the first."""
_MOST_ARRIVALS, _MOST_NODES = 24, 5000
_CLEARANCE = 0.2
"""A plan's periapsis passes must clear this share of the altitude of the floor."""


@dataclass
class Planner:
    """Plans for one case."""

    craft: Craft
    meeting: Meeting
    bodies: Ephemeris
    track: Track
    course: Course

    def __post_init__(self) -> None:
        radii = self.course.radii
        peaks = np.flatnonzero((radii[1:-1] > radii[:-2]) & (radii[1:-1] >= radii[2:])) + 1
        self.apoapses = self.course.times[peaks]
        self.is_cut_short = False
        """Whether the last search ran out of arrivals before the deadline."""

    def can_fly(self, plan: Array, effort: Effort) -> bool:
        """Solve it, in place."""
        if len(plan) > _MOST_NODES:
            return False
        if not solve(plan, self.craft, self.meeting, effort, self.bodies, self.track):
            return False
        return plan[-1, TIME] <= self.craft.deadline and _is_clear(plan, self.meeting)

    def search(self, start: Array, last: Array | None = None) -> Array | None:
        """`last` is a plan from the same start that cannot be flown as it is."""
        for plan, apoapsis, period in self._guesses(start, last):
            if self.can_fly(plan, FRESH):
                return self._brought_forward(plan, apoapsis - _LATEST * period, _TRIM * period)
        return None

    def _guesses(self, start: Array, last: Array | None) -> Iterator[tuple[Array, float, float]]:
        course, craft, now = self.course, self.craft, start[TIME]
        thrust = KNEE * craft.acceleration * craft.share
        speed = np.sqrt(circular_speed_squared(start))
        least = abs(speed - np.median(course.speeds)) / thrust
        periods = np.diff(self.apoapses, prepend=np.nan)
        earliest, tried, self.is_cut_short = now + least, 0, False
        for index, apoapsis in enumerate(self.apoapses):
            period = (
                periods[max(index, 1)] if len(periods) > 1 else 2 * np.pi / course.speeds[0] ** 3
            )
            end = min(apoapsis + _LATEST * period, craft.deadline - 0.02 * period)
            if end < earliest:
                continue
            if tried == _MOST_ARRIVALS:
                return
            if last is not None and 0.05 < (end - last[-1, TIME]) / period < 4.5:
                yield course.extended(last, end), apoapsis, period
            tail = _SETTLING / (thrust * period)
            for turns in sorted({int(tail), int(tail) + 1}, key=lambda each: abs(each - tail)):
                joins = self.apoapses[max(index - turns, 0) : index + 1]
                if len(joins := joins[joins > now + 0.5 * least]) and joins[0] < end:
                    if len(joins) < turns + 1 and turns > int(tail):
                        continue
                    plan = spiral(start, course.nodes_at(joins[:1])[0])
                    yield course.extended(plan, end), apoapsis, period
            earliest, tried = end + _SPACING * (end - now), tried + 1
        self.is_cut_short = True

    def _brought_forward(self, plan: Array, earliest: float, trim: float) -> Array:
        while (end := plan[-1, TIME] - trim) > earliest - 0.5 * trim:
            shorter = plan[: np.searchsorted(plan[:, TIME], end) + 1].copy()
            if not 4 < len(shorter) < len(plan):
                break
            shorter[-1, :TIME] = self.course.nodes_at(shorter[-1:, TIME])[0, :TIME]
            if not self.can_fly(shorter, FRESH._replace(stiffness=STIFFEST, iterations=15.0)):
                break
            plan = shorter
        return plan


def _is_clear(plan: Array, meeting: Meeting) -> bool:
    """Of the ground, at each periapsis that it passes."""
    position, velocity = plan[:, :3], plan[:, 3:6]
    climb = (position * velocity).sum(axis=1)
    rows = np.flatnonzero((climb[:-1] < 0) & (climb[1:] >= 0)) + 1
    inverse_a = circular_speed_squared(plan[rows])
    p = (position[rows] ** 2).sum(axis=1) * (velocity[rows] ** 2).sum(axis=1) - climb[rows] ** 2
    periapses = p / (1 + np.sqrt(np.maximum(1 - p * inverse_a, 0)))
    return bool((periapses > 1 + _CLEARANCE * (meeting.floor - 1)).all())
