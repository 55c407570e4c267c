"""When intervals end, and when samples are taken."""

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real, Truth, floor, maximum, minimum, where
from models.mechanics.constants import DAY_S
from models.spacecraft.design import Parameters, Records
from models.spacecraft.interval import SHORTEST_INTERVAL_S, Interval


class Schedule:
    guidance_period_s: Real
    periods: Real
    """The number of the multiple of the guidance period at which this interval is to end."""
    max_time_s: Real
    end_s: Real
    """When a phase that lasts a given time reaches its goal. Infinite in any other."""
    is_staying: Real
    """1 in such a phase, else 0."""
    next_event_s: Real
    """An interval ends here exactly."""
    look_s: Real
    """And here, where the flight may be about to arrive."""
    next_update_s: Real
    """The first interval to start after this needs the subsystems brought up to date."""
    next_sample_s: Real


def pack_schedule(schedule: Records, values: Parameters) -> None:
    schedule["max_time_s"] = values["max_days"] * DAY_S


def restart_schedule(
    schedule: Records, start_s: NDArray[np.float64], period_s: NDArray[np.float64]
) -> None:
    """As a phase begins. Intervals end on multiples of the period, counted from departure."""
    schedule["guidance_period_s"], schedule["periods"] = period_s, start_s // period_s + 1
    schedule["look_s"], schedule["next_update_s"], schedule["end_s"] = start_s, start_s, np.inf


@kernel
def end_interval_at(interval: Interval, end_s: Real) -> None:
    interval.length_s = end_s - interval.start_s
    interval.per_second = 1.0 / maximum(interval.length_s, SHORTEST_INTERVAL_S)


@kernel
def stop_at(schedule: Schedule, is_wanted: Truth, time_s: Real) -> None:
    """Make an interval end at this time."""
    stop_s = where(is_wanted, time_s, schedule.next_event_s)
    schedule.next_event_s = minimum(schedule.next_event_s, stop_s)
    schedule.next_update_s = minimum(schedule.next_update_s, stop_s)


@kernel
def next_multiple(schedule: Schedule, time_s: Real) -> Real:
    """The number of the period's first multiple after a time, which may be a rounded multiple."""
    return floor(time_s / schedule.guidance_period_s + 1e-6) + 1.0


@kernel
def reach_up_to(schedule: Schedule, start_s: Real, step_s: Real) -> None:
    """Let the next interval run to the period's last multiple within a step, if it has one."""
    last = next_multiple(schedule, start_s + step_s) - 1.0
    schedule.periods = maximum(next_multiple(schedule, start_s), last)


@kernel
def open_interval(schedule: Schedule, interval: Interval) -> Real:
    """Set up the next interval, and return when it ends.

    A phase's first interval, the opening one, has no length: it fills in the point that the
    second starts from.
    """
    regular_end_s = schedule.periods * schedule.guidance_period_s
    end_s = minimum(regular_end_s, minimum(schedule.next_event_s, schedule.look_s))
    schedule.periods += where(end_s == regular_end_s, 1.0, 0.0)
    end_interval_at(interval, end_s)
    return end_s
