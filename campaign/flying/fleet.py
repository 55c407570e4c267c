"""The one way to fly cases: in batches, on a cluster or in this process."""

import functools
import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from campaign.flying import task, threads
from campaign.flying.agreement import check_physics
from campaign.flying.batch import Group
from campaign.flying.batching import Label, Pace, Part, parts
from campaign.flying.compiling import compile_once
from campaign.flying.connection import connect, worker_timeout_s
from campaign.flying.flights import errors
from campaign.flying.task import Timed
from campaign.identity import code_identity
from campaign.settings.execution import Cluster
from campaign.store.stored import Stored
from cluster.progress import say
from models.flight.batch import Flights, joined

if TYPE_CHECKING:
    from distributed import Client

WORTH_WORKERS_S = 120.0
"""Workers take seconds to start. They pay by surviving a crash, which matters in longer work."""


class Fleet:
    """Flies on `client`, or without one on threads of this process. Results are the same.

    Given `start`, it calls that for a client as soon as the work is worth starting workers for.
    """

    def __init__(
        self,
        client: "Client | None" = None,
        table: Cluster | None = None,
        start: Callable[[], "Client"] | None = None,
    ) -> None:
        self._client, self._table, self._start = client, table or Cluster(), start
        self._pace, self._name = Pace(), uuid.uuid4().hex

    def fly(self, *groups: Group, advance: Callable[[int], None] | None = None) -> list[Flights]:
        """Into memory: each group's flights, in its cases' order. `advance` counts them."""
        for group in groups:
            compile_once(self._with_law_afresh(group).design)
        flown: list[dict[int, Flights]] = [{} for _ in groups]
        for part, flights in self.stream(enumerate(groups), sum(map(len, groups))):
            flown[part.label][part.start] = flights
            if advance:
                advance(len(part.group))
        return [
            joined([pieces[start] for start in sorted(pieces)]) if pieces else errors(group)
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
        groups = ((label, self._with_law_afresh(group)) for label, group in groups)
        waiting = parts(groups, count, self._pace, self._threads, self._table.batch_size)
        for part, result in itertools.chain(
            self._here(waiting, count, tick), self._on_workers(waiting, tick)
        ):
            if result is None:
                number = part.group.cases.case[0]
                say(f"Case {number} kills every worker that flies it: it is an error.")
                yield part, errors(part.group)
            else:
                self._pace.note(len(part.group), result[1])
                yield part, result[0]

    def _with_law_afresh(self, group: Group) -> Group:
        """A process keeps a user's law compiled for as long as its text is the same, along with
        what it read from other files. A comment that names this fleet has them read again.
        """
        if isinstance(law := group.design.law, str):
            return group
        law = replace(law, source=f"{law.source}\n# {self._name}\n")
        return replace(group, design=replace(group.design, law=law))

    def _threads(self) -> int:
        return threads.count() if self._client is None else self._worker_threads()

    @functools.cached_property
    def _worker_threads(self) -> Callable[[], int]:
        from cluster.watch import thread_counter

        assert self._client is not None
        return thread_counter(self._client)

    def _here(
        self, waiting: Iterator[Part[Label]], count: int, tick: Callable[[], None]
    ) -> Iterator[tuple[Part[Label], Timed | None]]:
        def until_workers_start() -> Iterator[Part[Label]]:
            left = count
            while self._client is None:
                if self._start and left * self._pace.case_s / threads.count() > WORTH_WORKERS_S:
                    self._client = self._start()
                elif part := next(waiting, None):
                    left -= len(part.group)
                    yield part
                else:
                    return

        return threads.fly_on_threads(until_workers_start(), tick)

    def _on_workers(
        self, waiting: Iterator[Part[Label]], tick: Callable[[], None]
    ) -> Iterator[tuple[Part[Label], Timed | None]]:
        if self._client is None:
            return
        from cluster.mapping import Lethal, map_unordered

        for part, result in map_unordered(
            self._client,
            task.fly_timed,
            waiting,
            prepare=lambda part: part.group.order(),
            split=Part.split,
            identify=code_identity,
            worker_timeout_s=worker_timeout_s(self._table),
            tick=tick,
        ):
            yield part, None if isinstance(result, Lethal) else result


@contextmanager
def open_fleet(
    table: Cluster,
    client: "Client | None" = None,
    *,
    law: str | None = None,
    stored: Stored | None = None,
    suspects: Sequence[int] = (),
    **choices: Any,
) -> Iterator[Fleet]:
    """A fleet on the cluster that `connect` gives for the same arguments.

    One that flies for a store is given what is `stored`, and opens only if `check_physics` finds
    that those cases still fly as they did.

    Given the name of the `law` to fly, and if nobody has chosen a cluster, workers start only for
    long work. But a user's law may crash its process, so it never flies in ours.
    """
    chosen = (client, table.workers, table.scheduler, *map(choices.get, ("workers", "scheduler")))
    is_free = all(each is None for each in chosen) and not choices.get("dashboard")
    with ExitStack() as stack:

        def start() -> "Client":
            return stack.enter_context(connect(table, client, **choices))

        if law not in (None, "custom") and is_free and table.kind == "local":
            fleet = Fleet(None, table, start)
        else:
            fleet = Fleet(start(), table)
        if stored is not None:
            check_physics(stored, fleet.fly, suspects)
        yield fleet


def check_finished(stored: Stored, client: "Client | None") -> None:
    """For a store with nothing left to fly. The few cases of the check wait in no queue."""
    law = stored.settings.guidance.law
    with open_fleet(Cluster(), client, law=law, stored=stored, most_workers=1):
        pass
