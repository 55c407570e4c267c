"""The one way to fly cases: in batches, on a cluster or in this process."""

import functools
import itertools
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.store.schema import components
from campaign.flying import worker
from campaign.flying.batch import Group
from campaign.flying.batch_sizes import BatchSizer, Label, Part, parts
from campaign.flying.compiling import compile_once
from campaign.flying.connection import connect, worker_timeout_s
from campaign.flying.reproducibility import check_physics
from campaign.flying.worker import Timed
from campaign.identity import code_identity
from campaign.progress import say
from campaign.settings import Settings
from campaign.settings.sections.cluster import Cluster
from campaign.store.stored import Stored
from models.flight.histories import history_variables
from models.flight.outcome import Outcome
from models.flight.reported import all_results
from models.flight.variables import Variable
from models.mission.batch import Flights, joined

if TYPE_CHECKING:
    from distributed import Client

WORTH_WORKERS_S = 120.0
"""Workers take seconds to start. They pay by surviving a crash, which matters in longer work."""
_TICK_S = 0.5


class Executor:
    """Flies batches on a Dask `client`, or else on threads of this process, with the same results.

    If `start` is given, the executor begins on threads, and calls `start` for a client once it
    expects the remaining work to outlast `WORTH_WORKERS_S`.
    """

    def __init__(
        self,
        client: "Client | None" = None,
        table: Cluster | None = None,
        start: Callable[[], "Client"] | None = None,
    ) -> None:
        self._client, self._table, self._start = client, table or Cluster(), start
        self._sizer, self._name = BatchSizer(), uuid.uuid4().hex

    @property
    def client(self) -> "Client | None":
        """None while it flies on threads."""
        return self._client

    def fly(self, *groups: Group, advance: Callable[[int], None] | None = None) -> list[Flights]:
        """Each group's flights, in the order of its cases. `advance` is told of each batch."""
        for group in groups:
            # For workers, this only fills their cache, or shows a fault in a user's law early.
            compile_once((group if self._client else self._with_code_afresh(group)).design)
        flown: list[dict[int, Flights]] = [{} for _ in groups]
        for part, flights in self.stream(enumerate(groups), sum(map(len, groups))):
            flown[part.label][part.start] = flights
            if advance:
                advance(len(part.group))
        return [
            joined([pieces[start] for start in sorted(pieces)]) if pieces else _errors(group)
            for group, pieces in zip(groups, flown, strict=True)
        ]

    def stream(
        self,
        groups: Iterable[tuple[Label, Group]],
        count: int,
        tick: Callable[[], None] = lambda: None,
    ) -> Iterator[tuple[Part[Label], Flights]]:
        """Each batch as it comes back, from labelled groups that hold `count` cases in all.

        Groups are taken only as they are needed, and `tick` is called while waiting.
        """
        groups = ((label, self._with_code_afresh(group)) for label, group in groups)
        waiting = parts(groups, count, self._sizer, self._threads, self._table.batch_size)
        for part, result in itertools.chain(
            self._on_threads(waiting, count, tick), self._on_workers(waiting, tick)
        ):
            if result is None:
                number = part.group.cases.case[0]
                say(f"Case {number} kills every worker that flies it: it is an error.")
                yield part, _errors(part.group)
            else:
                self._sizer.note(len(part.group), result[1])
                yield part, result[0]

    def _with_code_afresh(self, group: Group) -> Group:
        """Make a process compile the user's code again, and so read again any file that it reads.

        A process keeps compiled code for as long as its text is the same, so this adds a comment
        that is unique to this executor.
        """

        def marked(code: Any) -> Any:
            return replace(code, source=f"{code.source}\n# {self._name}\n")

        if not (design := group.design).has_users_code:
            return group
        law = design.law if isinstance(design.law, str) else marked(design.law)
        results = tuple(map(marked, design.own_results))
        return replace(group, design=replace(design, law=law, own_results=results))

    def _threads(self) -> int:
        return _cores() if self._client is None else self._worker_threads()

    @functools.cached_property
    def _worker_threads(self) -> Callable[[], int]:
        from cluster.health import thread_counter

        assert self._client is not None
        return thread_counter(self._client)

    def _on_threads(
        self, waiting: Iterator[Part[Label]], left: int, tick: Callable[[], None]
    ) -> Iterator[tuple[Part[Label], Timed | None]]:
        """Until workers start. The kernel releases Python's lock, so threads fly in parallel.

        Each thread has a second part waiting, so that none idles while the caller is busy.
        """
        flying: dict[Future[Timed], Part[Label]] = {}
        pool = ThreadPoolExecutor(_cores(), "flying")
        try:
            while True:
                while self._client is None and len(flying) < 2 * _cores():
                    if self._start and left * self._sizer.case_s / _cores() > WORTH_WORKERS_S:
                        self._client = self._start()
                    elif part := next(waiting, None):
                        left -= len(part.group)
                        flying[pool.submit(worker.fly_timed, part.group.batch())] = part
                    else:
                        break
                if not flying:
                    return
                for ended in wait(flying, _TICK_S, FIRST_COMPLETED).done:
                    yield flying.pop(ended), ended.result()
                tick()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _on_workers(
        self, waiting: Iterator[Part[Label]], tick: Callable[[], None]
    ) -> Iterator[tuple[Part[Label], Timed | None]]:
        if self._client is None:
            return
        from cluster.mapping import Lethal, map_unordered

        for part, result in map_unordered(
            self._client,
            worker.fly_timed,
            waiting,
            prepare=lambda part: part.group.batch(),
            split=Part.split,
            identify=code_identity,
            worker_timeout_s=worker_timeout_s(self._table),
            tick=tick,
        ):
            yield part, None if isinstance(result, Lethal) else result


@contextmanager
def open_executor(
    table: Cluster,
    client: "Client | None" = None,
    *,
    settings: Settings | None = None,
    stored: Stored | None = None,
    suspects: Sequence[int] = (),
    **choices: Any,
) -> Iterator[Executor]:
    """An executor on the cluster that `connect` gives for the same arguments.

    If it is to fly for a store, pass the store's cases as `stored`. It then opens only if
    `check_physics` finds that they still fly as they did.

    Given the `settings` to be flown, and if nobody has chosen a cluster, workers start only for
    long work. A user's code may crash its process, so it always flies on workers.
    """
    chosen = (client, table.workers, table.scheduler, *map(choices.get, ("workers", "scheduler")))
    is_free = all(each is None for each in chosen) and not choices.get("dashboard")
    with ExitStack() as stack:

        def start() -> "Client":
            return stack.enter_context(connect(table, client, **choices))

        if settings and not settings.code_files() and is_free and table.kind == "local":
            executor = Executor(None, table, start)
        else:
            executor = Executor(start(), table)
        if stored is not None:
            check_physics(stored, executor.fly, suspects)
        yield executor


def check_finished(stored: Stored, client: "Client | None") -> None:
    """Check the physics of a store with nothing left to fly, without waiting in a job queue."""
    with open_executor(Cluster(), client, settings=stored.settings, stored=stored, most_workers=1):
        pass


def _cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _errors(group: Group) -> Flights:
    """As if every case of the group had broken down."""
    wheels = len(group.design.wheel_axes)

    def unknown(variables: Mapping[str, Variable], *shape: int) -> dict[str, Any]:
        return {
            name: np.full((*shape, *components(variable, wheels).values()), np.nan)
            for name, variable in variables.items()
        }

    return Flights(
        np.full(len(group), Outcome.ERROR, np.int8),
        unknown(all_results(group.design), len(group)),
        unknown(history_variables(group.design), group.histories, len(group.history_times_s)),
    )
