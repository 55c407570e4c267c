"""Gather flown batches into few writes."""

import time

import numpy as np

from campaign.store.cases import CaseStore, Rows
from models.flight.batch import Flights

SHORTEST_INTERVAL_S = 1.0
LONGEST_INTERVAL_S = 30.0
_SHARE_OF_TIME_WRITING = 0.02


class Recorder:
    """Histories, which are large, are written at once. Results wait for the next flush."""

    def __init__(self, store: CaseStore) -> None:
        self._store = store
        self._waiting: list[tuple[Rows, Flights]] = []
        self._due = time.monotonic() + SHORTEST_INTERVAL_S

    def add(self, rows: Rows, flights: Flights) -> None:
        if len(kept := rows[rows < self._store.layout.history_cases]):
            self._store.write_histories(kept, flights.history)
        self._waiting.append((rows, Flights(flights.outcome, flights.results, {})))

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        started = time.monotonic()
        rows = np.concatenate([rows for rows, _ in self._waiting])
        flown, order = [flights for _, flights in self._waiting], np.argsort(rows)
        results = {
            name: np.concatenate([flights.results[name] for flights in flown])[order]
            for name in flown[0].results
        }
        outcome = np.concatenate([flights.outcome for flights in flown])[order]
        self._store.write_results(rows[order], results, outcome)
        self._waiting.clear()
        now = time.monotonic()
        interval_s = (now - started) / _SHARE_OF_TIME_WRITING
        self._due = now + min(max(interval_s, SHORTEST_INTERVAL_S), LONGEST_INTERVAL_S)
