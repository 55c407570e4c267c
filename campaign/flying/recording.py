"""Fly a store's pending cases, and record them in it as they come back."""

import time
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from analysis.store.schema import HISTORY
from campaign.flying.batch import Group
from campaign.flying.executor import Executor
from campaign.interrupts import deferred_interrupts
from campaign.progress import progress_bar
from campaign.store.cases import CaseStore, Rows
from campaign.store.disk import StorePath, reporting_write_errors
from models.flight.outcome import Outcome
from models.mission.batch import Flights, joined

SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 1.0, 30.0
"""Between two writes of results."""
_SHARE_OF_TIME_WRITING = 0.01
_MOST_UNFINISHED_CHUNKS = 3
_FIRST_SHARE, _MOST_FIRST_CASES = 0.15, 1000
"""Other work waits for this many cases: the first batches are too short to cover for it."""

Piece = tuple[Rows, Flights]


def fly_pending(
    store: CaseStore,
    out: StorePath,
    executor: Executor,
    progress: bool = False,
    meanwhile: Iterable[object] = (),
) -> None:
    """However this ends, every case that has come back is in the store if the disk allows.

    `meanwhile` is other work, of which a step is taken between batches.
    """
    steps, flown = iter(meanwhile), 0
    outcomes, recorder = store.outcomes(), Recorder(store)
    count = int(np.count_nonzero(outcomes == Outcome.PENDING))
    with (
        deferred_interrupts() as stop_if_asked,
        progress_bar("Flying", len(store), len(store) - count, show=progress) as advance,
    ):

        def tick() -> None:
            with reporting_write_errors(out):
                recorder.flush_if_due()
            stop_if_asked()
            if flown >= min(_FIRST_SHARE * count, _MOST_FIRST_CASES):
                next(steps, None)

        try:
            for part, flights in executor.stream(_groups(store, outcomes), count, tick):
                with reporting_write_errors(out):
                    recorder.add(part.label[part.start : part.start + len(part.group)], flights)
                advance(len(part.group))
                flown += len(part.group)
        finally:
            with reporting_write_errors(out):
                recorder.flush()


def _groups(store: CaseStore, outcomes: NDArray[np.int8]) -> Iterator[tuple[Rows, Group]]:
    """The pending cases, each group labelled with its rows in the store."""
    layout = store.layout
    for rows, cases in store.pending(outcomes):
        kept = int(np.count_nonzero(rows < layout.history_cases))
        yield rows, Group(layout.settings, layout.design, cases, layout.history_times_s, kept)


def _in_order(pieces: list[Piece]) -> Piece:
    """Join pieces whose ranges of rows do not overlap."""
    if len(pieces) == 1:  # As a chunk of histories usually is, which would be slow to copy.
        return pieces[0]
    rows, flights = zip(*sorted(pieces, key=lambda piece: piece[0][0]), strict=True)
    return np.concatenate(rows), joined(flights)


class Recorder:
    """Gathers flown batches into few writes.

    A chunk of histories is large, so it is written as soon as all its cases are back. All else
    waits for the next flush, since adding to a chunk costs three times as much as writing it.
    """

    def __init__(self, store: CaseStore) -> None:
        self._store = store
        self._waiting: list[Piece] = []
        self._unfinished: dict[int, list[Piece]] = {}
        self._due = time.monotonic() + SHORTEST_INTERVAL_S

    def add(self, rows: Rows, flights: Flights) -> None:
        if len(kept := rows[rows < self._store.layout.history_cases]):
            self._add_histories(kept, flights)
        self._waiting.append((rows, Flights(flights.outcome, flights.results, {})))

    def _add_histories(self, rows: Rows, flights: Flights) -> None:
        size = self._store.layout.groups[HISTORY].chunks["case"]
        total = min(self._store.layout.history_cases, len(self._store))
        for chunk in np.unique(rows // size).tolist():
            part = slice(*np.searchsorted(rows, [chunk * size, (chunk + 1) * size]))
            pieces = self._unfinished.setdefault(chunk, [])
            history = {name: each[part] for name, each in flights.history.items()}
            pieces.append((rows[part], Flights(flights.outcome[part], {}, history)))
            if sum(len(rows) for rows, _ in pieces) == min(size, total - chunk * size):
                self._write_chunk(chunk)
        # Each unfinished chunk keeps the whole of a batch in memory.
        for chunk in list(self._unfinished)[:-_MOST_UNFINISHED_CHUNKS]:
            self._write_chunk(chunk)

    def _write_chunk(self, chunk: int) -> None:
        rows, flights = _in_order(self._unfinished[chunk])
        self._store.write_histories(rows, flights.history)
        del self._unfinished[chunk]

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        started = time.monotonic()
        for chunk in list(self._unfinished):
            self._write_chunk(chunk)
        rows, flights = _in_order(self._waiting)
        self._store.write_results(rows, flights.results, flights.outcome)
        self._waiting.clear()
        now = time.monotonic()
        interval_s = (now - started) / _SHARE_OF_TIME_WRITING
        self._due = now + min(max(interval_s, SHORTEST_INTERVAL_S), LONGEST_INTERVAL_S)
