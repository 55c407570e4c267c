"""Fly a batch of cases."""

import numpy as np

from models.compiler.records import allocate, dtype_of
from models.compiler.width import LANES
from models.environment.ephemeris import Ephemeris
from models.environment.harmonics import NEGLIGIBLE_M_S2, term_table
from models.flight.batch import Batch, Flights
from models.flight.guidance_step import pack_onboard
from models.flight.kernel import IDLE, Seats, Work, fly_all
from models.flight.record import Flight, Sample, history_of, pack, results_of
from models.guidance import laws
from models.spacecraft.design import Design, Model, Switches
from models.spacecraft.propulsion.thrusters import levels_of

_NO_TABLE = Ephemeris(0, np.empty((0, 2, 4, 3)))


def fly(batch: Batch) -> Flights:
    """A case's result does not depend on the others in the batch, nor on its place among them."""
    kept = np.flatnonzero(batch.keeps_history)
    history_rows = np.full(len(batch.state), IDLE)
    history_rows[kept] = np.arange(len(kept))
    history = np.full((len(kept), len(batch.history_times_s), _size(Sample)), np.nan)
    # A case that breaks down carries NaN, and says so in its outcome.
    with np.errstate(all="ignore"):
        flights = pack(batch)
        pack_onboard(flights["onboard"], batch)
        work = Work(
            flights.view(np.float64).reshape(-1, _size(Flight)),
            _writable(batch.ephemeris),
            _writable(batch.orientation or _NO_TABLE),
            levels_of(batch.design),
            np.append(batch.history_times_s, np.inf),
            history_rows,
            history,
        )
        _run(work, _model(batch.design))
        return Flights(
            flights["progress"]["outcome"].astype(np.int8),
            results_of(batch, flights),
            history_of(batch, history.view(dtype_of(Sample))[..., 0]),
        )


def warm_up(design: Design) -> None:
    """Compile what the design needs, or load it from the cache."""
    laws.address(design.law)
    compile_kernel()


def compile_kernel() -> None:
    """Or load it. One kernel serves every design, and is given its law's address."""
    table, times, rows = np.empty((0, 0)), np.empty(0), np.empty(0, np.int64)
    work = Work(table, _NO_TABLE, _NO_TABLE, table, times, rows, np.empty((0, 0, 0)))
    _run(work, Model(Switches(), 0, 0, 0, False, 0, table))


def is_compiled(design: Design) -> bool:
    return fly_all.is_compiled() and laws.is_compiled(design.law)


def _size(record: type) -> int:
    return dtype_of(record).itemsize // 8


def _writable(table: Ephemeris) -> Ephemeris:
    """Numba would compile the kernel anew for the read-only arrays that Dask may deliver."""
    return Ephemeris(
        int(table.first_segment), np.require(table.cubics, np.float64, ["C", "W", "A"])
    )


def _run(work: Work, model: Model) -> None:
    count = len(work.flights)
    cases, samples = np.empty(LANES, np.int64), np.zeros(count, np.int64)
    seats = Seats(allocate(Flight), cases, samples, np.arange(count, dtype=np.int64))
    fly_all(work, seats, model)


def _model(design: Design) -> Model:
    gravity = np.zeros((2, 1, 1)) if design.gravity is None else design.gravity
    steer_address, update_address = laws.address(design.law)
    return Model(
        on=design.on,
        steer_address=steer_address,
        update_address=update_address,
        wheel_count=len(design.wheel_axes),
        is_diagonal=int(np.count_nonzero(design.inertia_kg_m2)) == 3,
        gravity_degree=gravity.shape[1] - 1,
        gravity_terms=np.ascontiguousarray(term_table(gravity[0], gravity[1], NEGLIGIBLE_M_S2)),
    )
