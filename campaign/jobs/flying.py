"""Fly a store's pending cases on a cluster."""

from typing import TYPE_CHECKING

import numpy as np

from campaign.flights import make_batch
from campaign.identity import code_identity
from campaign.interrupts import deferred_interrupts
from campaign.jobs.batches import batches, split
from campaign.sampling.cases import Cases
from campaign.settings.execution import Cluster
from campaign.store.cases import CaseStore
from campaign.store.disk import StorePath, reporting_write_errors
from campaign.store.layout import Layout
from campaign.store.recorder import Recorder
from campaign.task import fly_batch
from campaign.workers import worker_timeout_s
from cluster.mapping import Lethal, map_unordered
from cluster.progress import progress_bar, say
from cluster.watch import thread_counter
from models.flight.batch import Batch, Flights
from models.flight.variables import result_variables
from models.outcome import Outcome

if TYPE_CHECKING:
    from distributed import Client


def fly_pending(
    store: CaseStore, out: StorePath, client: "Client", cluster: Cluster, progress: bool
) -> None:
    """However this ends, every case that has come back is in the store if the disk allows."""
    layout, outcomes, recorder = store.layout, store.outcomes(), Recorder(store)
    count = int(np.count_nonzero(outcomes == Outcome.PENDING))

    def prepare(cases: Cases) -> Batch:
        keeps = cases.case < layout.history_cases
        times = layout.history_times_s if keeps.any() else None
        return make_batch(layout.settings, cases, keeps, times, design=layout.design)

    with (
        deferred_interrupts() as stop_if_asked,
        progress_bar("Flying", len(store), len(store) - count, show=progress) as advance,
    ):

        def tick() -> None:
            with reporting_write_errors(out):
                recorder.flush_if_due()
            stop_if_asked()

        pending = store.pending(outcomes)
        try:
            for cases, flights in map_unordered(
                client,
                fly_batch,
                batches(pending, count, layout, thread_counter(client), cluster.batch_size),
                prepare=prepare,
                split=split,
                identify=code_identity,
                worker_timeout_s=worker_timeout_s(cluster),
                tick=tick,
            ):
                if isinstance(flights, Lethal):
                    say(f"Case {cases.case[0]} kills every worker that flies it: it is an error.")
                    flights = _error(layout)
                with reporting_write_errors(out):
                    recorder.add(cases.case, flights)
                advance(len(cases))
        finally:
            with reporting_write_errors(out):
                recorder.flush()


def _error(layout: Layout) -> Flights:
    results = {
        name: np.full((1, *layout.components(variable).values()), np.nan)
        for name, variable in result_variables(layout.design).items()
    }
    return Flights(np.array([Outcome.ERROR], np.int8), results, {})
