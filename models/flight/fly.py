"""Fly a batch of cases."""

import numpy as np

from models.environment.harmonics import term_table
from models.ephemeris import Ephemeris
from models.flight.batch import Batch, Design, Flights
from models.flight.kernel import IDLE, Seats, Work, fly_all
from models.flight.pack import NAVIGATION_KEYS, OFFSET_KEYS, Parameters, pack
from models.flight.record import Flight, Model, Sample
from models.flight.unpack import history_of, results_of
from models.guidance import laws
from models.simd.records import allocate, dtype_of
from models.simd.width import LANES

_NO_TABLE = Ephemeris(0, np.empty((0, 2, 4, 3)))


def fly(batch: Batch) -> Flights:
    """A case's result does not depend on the others in the batch, nor on its place among them."""
    kept = np.flatnonzero(batch.keeps_history)
    history_rows = np.full(len(batch.state), IDLE)
    history_rows[kept] = np.arange(len(kept))
    history = np.full((len(kept), len(batch.history_times_s), _size(Sample)), np.nan)
    # A case that breaks down carries NaN, and says so in its outcome.
    with np.errstate(all="ignore"):
        departures = pack(batch).view(np.float64).reshape(-1, _size(Flight))
        work = Work(
            departures,
            np.empty_like(departures),
            _writable(batch.ephemeris),
            _writable(batch.orientation or _NO_TABLE),
            np.append(batch.history_times_s, np.inf),
            history_rows,
            history,
        )
        _run(work, _model(batch.design, batch.parameters))
        flights = work.ends.view(dtype_of(Flight))[:, 0]
        return Flights(
            flights["tally"]["outcome"].astype(np.int8),
            results_of(batch, flights),
            history_of(batch, flights, history.view(dtype_of(Sample))[..., 0]),
        )


def warm_up(design: Design) -> None:
    """Compile what the design needs, or load it from the cache."""
    nothing, rows = np.empty((0, _size(Flight))), np.empty(0, np.int64)
    work = Work(nothing, nothing, _NO_TABLE, _NO_TABLE, np.empty(0), rows, np.empty((0, 0, 0)))
    _run(work, _model(design, {}))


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
    seats = Seats(allocate(Flight), np.empty(LANES, np.int64), np.empty(LANES, np.int64))
    fly_all(work, seats, model)


def _model(design: Design, values: Parameters) -> Model:
    def any_given(keys: tuple[str, ...]) -> bool:
        return any(np.isfinite(values.get(key, np.nan)).any() for key in keys)

    gravity = np.zeros((2, 1, 1)) if design.gravity is None else design.gravity
    return Model(
        law_address=laws.address(design.law),
        wheel_count=len(design.wheel_axes) if design.is_rigid_body else 0,
        gravity_degree=gravity.shape[1] - 1,
        gravity_terms=np.ascontiguousarray(term_table(*gravity)),
        true_equator=design.true_equator,
        mean_elements=design.mean_elements and design.gravity is not None,
        eclipses=design.eclipses,
        radiation_pressure=design.radiation_pressure,
        gravity_gradient=design.gravity_gradient,
        external_torque=design.gravity_gradient or design.unloading or any_given(OFFSET_KEYS),
        navigation_error=any_given(NAVIGATION_KEYS),
        pacing=design.pacing,
    )
