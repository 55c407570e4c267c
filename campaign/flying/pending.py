"""Fly a store's pending cases into it."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from campaign.flying.batch import Group
from campaign.flying.fleet import Fleet
from campaign.interrupts import deferred_interrupts
from campaign.store.cases import CaseStore, Rows
from campaign.store.disk import StorePath, reporting_write_errors
from campaign.store.recorder import Recorder
from cluster.progress import progress_bar
from models.flight.outcome import Outcome

_FIRST_SHARE, _MOST_FIRST_CASES = 0.15, 1000
"""The first batches are too short to keep the fleet busy while we do something else."""


def fly_pending(
    store: CaseStore,
    out: StorePath,
    fleet: Fleet,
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
            for part, flights in fleet.stream(_groups(store, outcomes), count, tick):
                with reporting_write_errors(out):
                    recorder.add(part.label[part.start : part.start + len(part.group)], flights)
                advance(len(part.group))
                flown += len(part.group)
        finally:
            with reporting_write_errors(out):
                recorder.flush()


def _groups(store: CaseStore, outcomes: NDArray[np.int8]) -> Iterator[tuple[Rows, Group]]:
    """Labelled with their rows."""
    layout = store.layout
    for rows, cases in store.pending(outcomes):
        kept = int(np.count_nonzero(rows < layout.history_cases))
        times, packing = layout.history_times_s, store.packing(rows[:kept])
        yield rows, Group(layout.settings, layout.design, cases, times, kept, packing)
