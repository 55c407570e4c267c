"""When intervals end, and what changes between them: outages, failures, tables and noise."""

from models.bodies import EARTH, SUN, cubic_of, segment_at
from models.compile import kernel, routine
from models.environment.orientation import POLE, PRIME_MERIDIAN
from models.ephemeris import SEGMENT_S, Ephemeris
from models.flight.batch import MOST_OUTAGES
from models.flight.navigation import draw_knots
from models.flight.record import Flight, Model
from models.simd.maths import Real, floor, maximum, minimum, where
from models.simd.records import as_list, size_of

SHORTEST_INTERVAL_S = 1e-3
"""Rates are not taken over less time than this."""


@routine
def update_schedule(flight: Flight, model: Model, bodies: Ephemeris, moon: Ephemeris) -> None:
    """For one lane. It depends on the time alone, so calling it early changes nothing."""
    schedule, sky, time_s = flight.schedule, flight.sky, flight.interval.start_s
    row, row_et = segment_at(bodies, schedule.departure_et + time_s)
    sky.start_s = row_et - schedule.departure_et
    sky.earth, sky.sun = cubic_of(bodies, row, EARTH), cubic_of(bodies, row, SUN)
    if len(moon.cubics) > 0:
        sky.prime_meridian, sky.pole = (
            cubic_of(moon, row, PRIME_MERIDIAN),
            cubic_of(moon, row, POLE),
        )

    next_event_s = schedule.max_time_s
    schedule.is_operating = 1.0
    for index in range(MOST_OUTAGES):
        start_s, end_s = schedule.outages[index]
        if start_s <= time_s < end_s:
            schedule.is_operating = 0.0
            next_event_s = min(next_event_s, end_s)
        elif time_s < start_s < end_s:
            next_event_s = min(next_event_s, start_s)
    if time_s >= schedule.wheel_failure_s:
        wheels, remaining = as_list(flight.craft.wheels), as_list(schedule.wheels_after_failure)
        for index in range(size_of(flight.craft.wheels)):
            wheels[index] = remaining[index]
    else:
        next_event_s = min(next_event_s, schedule.wheel_failure_s)

    schedule.next_event_s = next_event_s
    schedule.next_update_s = min(next_event_s, sky.start_s + SEGMENT_S)
    if model.navigation_error:
        schedule.next_update_s = min(schedule.next_update_s, draw_knots(flight.navigation, time_s))


@kernel
def open_interval(flight: Flight) -> Real:
    """Set up the next interval, and return when it ends.

    A flight's first interval has no length: it fills in the node that the second starts from.
    """
    schedule, interval = flight.schedule, flight.interval
    regular_end_s = schedule.periods * schedule.guidance_period_s
    end_s = minimum(regular_end_s, minimum(schedule.next_event_s, schedule.look_s))
    schedule.periods += where(end_s == regular_end_s, 1.0, 0.0)
    length_s = end_s - interval.start_s
    interval.length_s = length_s
    interval.per_second = 1.0 / maximum(length_s, SHORTEST_INTERVAL_S)
    interval.control_steps = maximum(floor(length_s / schedule.control_period_s + 0.999999), 1.0)
    interval.control_step_s = length_s / interval.control_steps
    left = (flight.craft.max_burn_s - flight.now.burn_s) * interval.per_second
    interval.max_throttle = minimum(schedule.is_operating, left)
    return end_s
