"""The only code that knows about lanes: it seats cases in them, and refills each as it empties.

Cases take turns, so that those side by side are at the same stage of their transfers. Work that
only some stages need, such as the high degrees of gravity, can then be skipped in the others.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler import LANES
from models.compiler.jit import CompiledFunction, routine
from models.compiler.maths import Real, anywhere, where
from models.compiler.records import aligned_zeros, allocate, as_list, call, copy, one_lane, viewer
from models.compiler.references import by_reference
from models.environment.ephemeris import NO_TABLE, Ephemeris
from models.environment.gravity_grid import grid_of
from models.environment.track import NO_TRACK, Track
from models.flight.adaptive_step import choose_step
from models.flight.forces import gravity_model
from models.flight.ground import Arc, follow_arc, is_within_reach, lowest_radius, may_come_nearer
from models.flight.loop import act, fly_to_sample, handle_events, plan
from models.flight.outcome import Outcome
from models.flight.own_results import tally_value
from models.flight.record import Flight, as_numbers
from models.flight.schedule import end_interval_at, next_multiple, open_interval
from models.flight.situation import compile_result
from models.guidance import laws
from models.mechanics.constants import TU_S
from models.mechanics.elements import position_of, velocity_of
from models.spacecraft.design import Design, Model, Records, Switches
from models.spacecraft.propulsion.thrusters import levels_of

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

IDLE = -1
TURN_INTERVALS = 2000
"""Short beside a transfer, and long beside the change of seats."""
_view_flight = viewer(Flight)


class Sampler(NamedTuple):
    """The histories of a batch. It is carried from one phase to the next."""

    times_s: Array
    """Ends with infinity."""
    places: Indices
    """Those of the numbers in a `Flight` that are kept."""
    rows: Indices
    """For each case, its row in `history`, or IDLE."""
    taken: Indices
    """For each case, how many samples it has taken."""
    history: Array
    """(row, time, number)."""

    @staticmethod
    def of(keeps_history: NDArray[np.bool_], times_s: Array, places: Indices) -> "Sampler":
        rows = np.where(keeps_history, np.cumsum(keeps_history) - 1, IDLE)
        history = np.full((np.count_nonzero(keeps_history), len(times_s), len(places)), np.nan)
        return Sampler(np.append(times_s, np.inf), places, rows, np.zeros_like(rows), history)


class _Work(NamedTuple):
    flights: Array
    """A `Flight` in each row."""
    queue: Indices
    """A ring of the cases that wait for a turn."""
    bodies: Ephemeris
    moon: Ephemeris
    track: Track
    levels: Array
    """The throttle table."""
    sampler: Sampler


class _Seats(NamedTuple):
    block: Array
    """A `Flight` in each lane."""
    spare: Array
    """A copy of the block, on which a sample is flown."""
    cases: Indices
    """For each lane, the case in it, or IDLE."""


@routine
def _seat(work: _Work, seats: _Seats) -> None:
    """An idle lane copies the first, so that it calls for no work of its own."""
    cases, sampler = seats.cases, work.sampler
    for row in range(len(seats.block)):
        for lane in range(LANES):
            source = np.uint64(cases[0] if cases[lane] == IDLE else cases[lane])
            seats.block[row, lane] = work.flights[source, row]
    for lane, case in enumerate(cases):
        flight = one_lane(_view_flight(seats.block), lane)
        flight.onboard.is_idle = 1.0 if case == IDLE else 0.0
        flight.schedule.next_sample_s = math.inf
        if case != IDLE and sampler.rows[case] != IDLE:
            flight.schedule.next_sample_s = sampler.times_s[sampler.taken[case]]


@routine
def _take_samples(sampler: Sampler, seats: _Seats, model: Model, end_s: Real) -> None:
    """Each is flown on a copy that is then thrown away, so keeping a history changes no flight."""
    flights, copies = _view_flight(seats.block), _view_flight(seats.spare)
    while anywhere(flights.schedule.next_sample_s < end_s):
        sample_s = flights.schedule.next_sample_s
        copy(flights, copies)
        copies.schedule.next_sample_s = where(sample_s < end_s, sample_s, math.inf)
        ahead_s = where(sample_s < end_s, sample_s - flights.interval.start_s, 0.0)
        fly_to_sample(copies, model, ahead_s)
        for lane in range(LANES):
            sampled = one_lane(copies, lane)
            if sampled.schedule.next_sample_s < math.inf:
                case, numbers = seats.cases[lane], as_list(sampled)
                row, time = sampler.rows[case], sampler.taken[case]
                for index in range(len(sampler.places)):
                    sampler.history[row, time, index] = numbers[sampler.places[index]]
                sampler.taken[case] += 1
                one_lane(flights, lane).schedule.next_sample_s = sampler.times_s[time + 1]


@routine
def _stop_at_ground(flights: Flight, model: Model, end_s: Real) -> Real:
    """Cut the interval short in any lane that would meet the ground, and return its new end."""
    for lane in range(LANES):
        flight = one_lane(flights, lane)
        ground, now, environment = flight.ground, flight.now, flight.environment
        if is_within_reach(ground) and flight.onboard.is_idle == 0.0:
            start_s, length_s = flight.interval.start_s, flight.interval.length_s
            arc = Arc(
                position_of(now.orbit, now.at), velocity_of(now.orbit, now.at), start_s, length_s
            )
            if may_come_nearer(ground, environment, model.terrain.ceilings, arc):
                ground.end_s = start_s + follow_arc(ground, environment, model.terrain.heights, arc)
    end_s = where(flights.ground.is_struck > 0.0, flights.ground.end_s, end_s)
    end_interval_at(flights.interval, end_s)
    return end_s


@routine
def _tally_within_interval(seats: _Seats, model: Model, end_s: Real) -> Real:
    """Own results are taken after every period, however many an interval spans.

    Like samples, those within it are flown on a copy. Returns the time of the last.
    """
    flights, copies = _view_flight(seats.block), _view_flight(seats.spare)
    schedule, start_s = flights.schedule, flights.interval.start_s
    last_s, periods = start_s, next_multiple(schedule, start_s)
    while anywhere(periods * schedule.guidance_period_s < end_s):
        time_s = periods * schedule.guidance_period_s
        time_s = where(time_s < end_s, time_s, last_s)
        copy(flights, copies)
        fly_to_sample(copies, model, time_s - start_s)
        copies.interval.start_s, copies.interval.length_s = time_s, time_s - last_s
        for lane in range(LANES):
            sampled, own = one_lane(copies, lane), one_lane(flights, lane).own
            for index in range(len(model.own_results) * (sampled.interval.length_s > 0.0)):
                address, is_last = model.own_results[index, 0], model.own_results[index, 1]
                if not is_last:
                    call(address, sampled)
                    tally_value(own.each[index], sampled.own.value, sampled.interval.length_s)
        last_s, periods = time_s, periods + 1.0
    return last_s


@routine
def _tally_own_results(flights: Flight, model: Model, length_s: Real) -> None:
    for index in range(len(model.own_results)):
        address, is_last = model.own_results[index, 0], model.own_results[index, 1]
        if is_last and not anywhere(flights.progress.outcome > 0.0):
            continue
        for lane in range(LANES):
            call(address, one_lane(flights, lane))
        tally_value(flights.own.each[index], flights.own.value, length_s)


@routine
def _fly_turn(work: _Work, seats: _Seats, model: Model) -> None:
    """It ends early if a flight does."""
    flights = _view_flight(seats.block)
    for _ in range(TURN_INTERVALS):
        if anywhere(flights.interval.start_s >= flights.schedule.next_update_s):
            for lane in range(LANES):
                flight = one_lane(flights, lane)
                if flight.interval.start_s >= flight.schedule.next_update_s:
                    handle_events(flight, model, work.bodies, work.moon, work.track, work.levels)

        if model.on.adaptive_step:
            choose_step(flights, model)
        end_s = open_interval(flights.schedule, flights.interval)
        if model.on.terrain:
            now, step = flights.now, flights.interval.length_s * (1.0 / TU_S)
            flights.ground.lowest_radius = lowest_radius(now.orbit, now.at, step)
            if anywhere(is_within_reach(flights.ground)):
                end_s = _stop_at_ground(flights, model, end_s)
        plan(flights, model)
        if anywhere(flights.schedule.next_sample_s < end_s):
            _take_samples(work.sampler, seats, model, end_s)
        last_period_s = flights.interval.length_s
        if model.on.adaptive_step and len(model.own_results) > 0:
            last_period_s = end_s - _tally_within_interval(seats, model, end_s)
        act(flights, model, end_s)
        if len(model.own_results) > 0:
            _tally_own_results(flights, model, last_period_s)
        if anywhere(flights.progress.outcome > 0.0):
            return


def _fly_all(work: _Work, seats: _Seats, shared: Model) -> None:
    flights, model, queue = _view_flight(seats.block), by_reference(shared), work.queue
    first, last = 0, len(queue)
    while first < last:
        for lane in range(LANES):
            seats.cases[lane] = queue[first % len(queue)] if first < last else IDLE
            first = min(first + 1, last)
        _seat(work, seats)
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


def flight_model(design: Design) -> Model:
    """For a design as a phase has it. This compiles or loads its law and its own results."""
    steer_address, update_address = laws.address(design.law)
    own = [(compile_result(each).address, each.reduce == "last") for each in design.own_results]
    is_smooth = laws.is_smooth(design.law)
    on = design.on._replace(adaptive_step=design.on.adaptive_step and is_smooth)
    model = gravity_model(on, design.gravity)
    return model._replace(
        gravity_grid=grid_of(model.gravity_terms, model.gravity_degree),
        own_results=np.array(own, np.int64).reshape(-1, 2),
        steer_address=steer_address,
        update_address=update_address,
        is_law_smooth=is_smooth,
        wheel_count=len(design.wheel_axes),
        is_diagonal=int(np.count_nonzero(design.inertia_kg_m2)) == 3,
    )


class Flyer:
    """Flies cases under one design, as a phase has it.

    The tables are those of the Earth and Sun, and of the Moon's axes if the design needs them.
    The track is that of the companion, if the phase has one.
    """

    def __init__(
        self,
        design: Design,
        tables: tuple[Ephemeris, Ephemeris | None],
        sampler: Sampler,
        track: Track = NO_TRACK,
    ) -> None:
        self.bodies, self.moon = (
            Ephemeris(int(first), _writable(cubics))
            for first, cubics in (table or NO_TABLE for table in tables)
        )
        self.track = Track(*map(_writable, track))
        self._levels, self._sampler = levels_of(design), sampler
        self.model = flight_model(design)

    def fly(self, flights: Records, cases: Indices) -> None:
        """Fly these rows of `flights`, in place, until each has an outcome."""
        flights["progress"]["outcome"][cases] = Outcome.PENDING
        numbers, queue = as_numbers(flights), cases.copy()
        tables = self.bodies, self.moon, self.track, self._levels
        _run(_Work(numbers, queue, *tables, self._sampler), self.model)


def run_in_lanes(
    function: Callable[..., None], records: Records, cases: Indices, *arguments: Any
) -> None:
    """Call a compiled function on each block of these records, and keep what it changes."""
    numbers = records.view(np.float64).reshape(len(records), -1)
    block = aligned_zeros(numbers.shape[1], LANES)
    for start in range(0, len(cases), LANES):
        seated = cases[start : start + LANES]
        block[:] = numbers[np.resize(seated, LANES)].T
        function(block, *arguments)
        numbers[seated] = block.T[: len(seated)]


def compile_kernel() -> None:
    """Or load it. One kernel serves every design, and is given its law's address."""
    table, none = np.empty((0, 0)), np.empty(0, np.int64)
    sampler = Sampler.of(np.empty(0, bool), np.empty(0), none)
    work = _Work(table, none, NO_TABLE, NO_TABLE, NO_TRACK, table, sampler)
    _run(work, gravity_model(Switches(), None))


def _run(work: _Work, model: Model) -> None:
    fly_all(work, _Seats(allocate(Flight), allocate(Flight), np.empty(LANES, np.int64)), model)


def _writable(table: Array) -> Array:
    """Numba would compile the kernel anew for the read-only arrays that Dask may deliver."""
    return np.require(table, np.float64, ["C", "W", "A"])
