"""The only code that knows about lanes: it seats cases in them, and refills each as it empties.

Cases take turns, so that those side by side are at the same stage of their transfers. Work that
only some stages need, such as the high degrees of gravity, can then be skipped in the others.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import CompiledFunction, routine
from models.compiler.maths import Real, anywhere, where
from models.compiler.records import as_list, one_lane, viewer
from models.compiler.references import by_reference
from models.compiler.width import LANES
from models.environment.ephemeris import Ephemeris
from models.flight.loop import act, catch_up, plan
from models.flight.record import Flight
from models.flight.sample import look_ahead
from models.flight.schedule import open_interval
from models.spacecraft.design import Model

IDLE = -1
TURN_INTERVALS = 2000
"""Short beside a transfer, and long beside the change of seats."""
_view_flight = viewer(Flight)


class Work(NamedTuple):
    flights: NDArray[np.float64]
    """A `Flight` per row, which the kernel flies to its end."""
    bodies: Ephemeris
    moon: Ephemeris
    levels: NDArray[np.float64]
    """The throttle table."""
    history_times_s: NDArray[np.float64]
    """Ends with infinity."""
    history_rows: NDArray[np.int64]
    """For each case, its place in `history`, or IDLE."""
    history: NDArray[np.float64]
    """(case, time, number in a `Sample`)."""


class Seats(NamedTuple):
    block: NDArray[np.float64]
    cases: NDArray[np.int64]
    """For each lane, the case in it, or IDLE."""
    samples: NDArray[np.int64]
    """For each case, how many samples it has taken."""
    queue: NDArray[np.int64]
    """A ring of the cases that wait for a turn. At first, all of them."""


@routine
def _seat(work: Work, seats: Seats, lane: int, case: int) -> None:
    """An idle lane copies the first, so that it calls for no work of its own."""
    source = seats.cases[0] if case == IDLE else case
    for row in range(len(seats.block)):
        seats.block[row, lane] = work.flights[source, row]
    seats.cases[lane] = case
    flight = one_lane(_view_flight(seats.block), lane)
    flight.onboard.is_idle = 1.0 if case == IDLE else 0.0
    flight.schedule.next_sample_s = math.inf
    if case != IDLE and work.history_rows[case] != IDLE:
        flight.schedule.next_sample_s = work.history_times_s[seats.samples[case]]


@routine
def _take_samples(work: Work, seats: Seats, model: Model, end_s: Real) -> None:
    flights = _view_flight(seats.block)
    schedule = flights.schedule
    while anywhere(schedule.next_sample_s < end_s):
        ahead_s = schedule.next_sample_s - flights.interval.start_s
        schedule.sampled_s = where(schedule.next_sample_s < end_s, ahead_s, -1.0)
        look_ahead(flights, model, where(schedule.sampled_s < 0.0, 0.0, ahead_s))
        for lane in range(LANES):
            flight = one_lane(flights, lane)
            if flight.schedule.sampled_s >= 0.0:
                case = seats.cases[lane]
                row, time = work.history_rows[case], seats.samples[case]
                numbers = as_list(flight.sample)
                for index in range(work.history.shape[2]):
                    work.history[row, time, index] = numbers[index]
                seats.samples[case] += 1
                flight.schedule.next_sample_s = work.history_times_s[time + 1]


@routine
def _fly_turn(work: Work, seats: Seats, model: Model) -> None:
    """It ends early if a flight does."""
    flights = _view_flight(seats.block)
    for _ in range(TURN_INTERVALS):
        if anywhere(flights.interval.start_s >= flights.schedule.next_update_s):
            for lane in range(LANES):
                flight = one_lane(flights, lane)
                if flight.interval.start_s >= flight.schedule.next_update_s:
                    catch_up(flight, model, work.bodies, work.moon, work.levels)

        end_s = open_interval(flights.schedule, flights.interval)
        plan(flights, model)
        if anywhere(flights.schedule.next_sample_s < end_s):
            _take_samples(work, seats, model, end_s)
        act(flights, model, end_s)
        if anywhere(flights.progress.outcome > 0.0):
            return


def _fly_all(work: Work, seats: Seats, shared: Model) -> None:
    flights, model, queue = _view_flight(seats.block), by_reference(shared), seats.queue
    first, last = 0, len(queue)
    while first < last:
        for lane in range(LANES):
            _seat(work, seats, lane, queue[first % len(queue)] if first < last else IDLE)
            first = min(first + 1, last)
        _fly_turn(work, seats, model)
        for lane in range(LANES):
            case = seats.cases[lane]
            if case != IDLE:
                for row in range(len(seats.block)):
                    work.flights[case, row] = seats.block[row, lane]
                if one_lane(flights, lane).progress.outcome == 0.0:
                    queue[last % len(queue)] = case
                    last += 1


# It allocates nothing, so it does without reference counts.
fly_all = CompiledFunction(_fly_all, _nrt=False)
