"""An optimisation's work on Dask, which keeps its results so far when it is interrupted."""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from campaign.errors import InputError, RunError
from campaign.flying.connection import worker_timeout_s
from campaign.identity import code_identity
from campaign.progress import progress_bar
from campaign.settings.sections.cluster import Cluster
from cluster.mapping import map_ordered

if TYPE_CHECKING:
    from distributed import Client

Task = Callable[[], Any]


class Tasks:
    def __init__(self, client: "Client", table: Cluster) -> None:
        self._client, self._table = client, table
        self.interruption: KeyboardInterrupt | None = None
        self.stopped_at = ""
        """Says where, once it is interrupted."""

    def run(self, tasks: Sequence[Task], description: str) -> list[Any]:
        """The results in order. Once interrupted it starts no more, and gives None for those."""
        results = self._gather(tasks, description)
        return [results.get(index) for index in range(len(tasks))]

    def complete(self, tasks: Sequence[Task], description: str) -> list[Any]:
        """Likewise, but what an interruption leaves undone is done here. A second one stops it."""
        results = self._gather(tasks, description)
        return [results[index] if index in results else task() for index, task in enumerate(tasks)]

    @contextmanager
    def interruption_first(self) -> Iterator[None]:
        """A search that was cut short and so found nothing has not failed."""
        try:
            yield
        except (InputError, RunError):
            if self.interruption is None:
                raise
            self.interruption.add_note("Nothing had converged, so nothing was stored.")
            raise self.interruption from None

    def _gather(self, tasks: Sequence[Task], description: str) -> dict[int, Any]:
        results: dict[int, Any] = {}
        if self.interruption or not tasks:
            return results
        try:
            with progress_bar(description, len(tasks)) as advance:
                map_ordered(
                    self._client,
                    operator.call,
                    tasks,
                    advance=advance,
                    identify=code_identity,
                    worker_timeout_s=worker_timeout_s(self._table),
                    keep=results,
                )
        except KeyboardInterrupt as interruption:
            self.interruption = interruption
            done = f"{len(results):,} of {len(tasks):,}"
            self.stopped_at = f"{description.lower()}, after {done} tasks"
        return results
