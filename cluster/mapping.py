"""Map a pure function over items on a cluster, with few in flight, surviving workers' deaths."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

import dask
from dask.utils import parse_timedelta
from distributed import Client

from cluster.errors import ClusterError
from cluster.health import Watch, health_of, lost_scheduler
from cluster.tasks import Ending, Submitter

Item = TypeVar("Item")
Result = TypeVar("Result")
Split = Callable[[Item], Sequence[Item]]

_CANCELLED: tuple[Ending, Any] = "cancelled", None
_TICK_S = 0.5
_TASKS_PER_THREAD, _MOST_TASKS_PER_THREAD = 2, 64
_MOST_TASKS_TO_GROW = 1024
_GROWTH = 2
_LONE_DEATHS_TO_BLAME = 3
_MOST_DEATHS_IN_A_ROW_PER_TASK = 40


class Lethal:
    """In place of the result of an item that kills its worker whenever it runs."""


@dataclass(frozen=True)
class _Attempt(Generic[Item]):
    item: Item
    has_died: bool = False
    lone_deaths: int = 0
    alone: bool = False
    has_raised: bool = False


def map_unordered(
    client: Client,
    function: Callable[[Any], Result],
    items: Iterable[Item],
    *,
    prepare: Callable[[Item], Any] | None = None,
    split: Split[Item] | None = None,
    identify: Callable[[], str] | None = None,
    worker_timeout_s: float | None = None,
    tick: Callable[[], None] | None = None,
) -> Iterator[tuple[Item, Result | Lethal]]:
    """Yield each item with its result as it finishes. Items are taken only as they are needed.

    `prepare` turns an item into the function's argument, here in the client. `identify` names
    the code that it runs in; a worker whose answer differs from ours stops the work. `tick` is
    called at least twice a second while waiting.

    An item whose worker dies is tried again, then divided by `split`, whose parts are yielded in
    its place. What cannot be divided waits until nothing else is in flight, and is `Lethal` only
    if it keeps killing workers then. Where memory is what kills or pauses them, the work stops.
    """
    submitter = Submitter(client, function, identify)
    watch = Watch(client, worker_timeout_s)
    window = _Window(client)
    queue = _Queue(items, split)
    flying: dict[Any, tuple[Any, _Attempt[Item]]] = {}
    ended: SimpleQueue[Any] = SimpleQueue()

    def fill() -> None:
        while len(flying) < window.size(watch.threads):
            if (attempt := queue.take(cluster_is_idle=not flying)) is None:
                return
            argument = prepare(attempt.item) if prepare else attempt.item
            try:
                remote, ending = submitter.submit(argument)
            except Exception as error:
                if client.status != "running":
                    raise lost_scheduler() from error
                raise
            flying[ending] = remote, attempt
            ending.add_done_callback(ended.put)

    try:
        fill()
        while flying:
            for finished in _next_within(ended, _TICK_S):
                remote, attempt = flying.pop(finished)
                ending, value = _CANCELLED if finished.cancelled() else finished.result()
                remote.release()
                if ending == "done":
                    result, seconds = value
                    queue.note_success()
                    watch.note_success()
                    window.note(seconds)
                    fill()
                    yield attempt.item, result
                elif ending == "other code":
                    raise _other_code(value[0], value[1], submitter.identity)
                elif ending == "cancelled":
                    raise lost_scheduler() from value
                elif ending == "raised":
                    queue.retry_after_error(attempt, value)
                elif not queue.retry_after_death(attempt, watch.threads):
                    watch.check_before_blaming()
                    yield attempt.item, Lethal()
            if tick:
                tick()
            watch.poll()
            fill()
    finally:
        for remote, _ in flying.values():
            remote.release()


def map_ordered(
    client: Client,
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    advance: Callable[[int], None] = lambda count: None,
    identify: Callable[[], str] | None = None,
    worker_timeout_s: float | None = None,
    keep: dict[int, Result] | None = None,
) -> list[Result]:
    """The results in the items' order. `advance` counts them as they come.

    `keep` takes each result by its place as it comes, and so outlasts an interruption.
    """
    arguments, results = list(items), {} if keep is None else keep
    for index, result in map_unordered(
        client,
        function,
        range(len(arguments)),
        prepare=arguments.__getitem__,
        identify=identify,
        worker_timeout_s=worker_timeout_s,
    ):
        if isinstance(result, Lethal):
            raise ClusterError("a task kills every worker that runs it. See the workers' logs.")
        results[index] = result
        advance(1)
    return [results[index] for index in range(len(arguments))]


class _Window:
    """How many tasks to keep in flight: enough that no thread waits.

    A cluster that we did not start may be adaptive. Dask sizes such a cluster to finish the tasks
    that it can see within a target duration. Showing it twice that much work for each thread makes
    it double, up to its own maximum.
    """

    def __init__(self, client: Client) -> None:
        target = parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
        self._target_s = 0 if health_of(client).is_ours else target
        self._task_s = 0.0

    def note(self, seconds: float) -> None:
        self._task_s = (self._task_s + seconds) / 2 if self._task_s else seconds

    def size(self, threads: int) -> int:
        to_grow = math.ceil(_GROWTH * self._target_s / self._task_s) if self._task_s else 0
        to_grow = min(min(to_grow, _MOST_TASKS_PER_THREAD) * threads, _MOST_TASKS_TO_GROW)
        return max(_TASKS_PER_THREAD * threads, to_grow)


class _Queue(Generic[Item]):
    """What to submit next: retries, then new items, then suspects one at a time."""

    def __init__(self, items: Iterable[Item], split: Split[Item] | None) -> None:
        self._new = (_Attempt(item) for item in items)
        self._split = split
        self._retries: deque[_Attempt[Item]] = deque()
        self._suspects: deque[_Attempt[Item]] = deque()
        self._deaths_in_a_row = 0

    def take(self, cluster_is_idle: bool) -> _Attempt[Item] | None:
        if self._retries:
            return self._retries.popleft()
        attempt = next(self._new, None)
        if attempt is None and self._suspects and cluster_is_idle:
            return self._suspects.popleft()
        return attempt

    def note_success(self) -> None:
        self._deaths_in_a_row = 0

    def retry_after_error(self, attempt: _Attempt[Item], error: Exception) -> None:
        if attempt.has_raised:
            detail = " ".join(str(error).split()) or "it gives no reason"
            raise ClusterError(
                f"a task failed twice with {type(error).__name__}: {detail}"
            ) from error
        again = replace(attempt, has_raised=True)
        (self._suspects if attempt.alone else self._retries).append(again)

    def retry_after_death(self, attempt: _Attempt[Item], threads: int) -> bool:
        """False once the item is to blame."""
        self._deaths_in_a_row += 1
        if self._deaths_in_a_row > _MOST_DEATHS_IN_A_ROW_PER_TASK * _TASKS_PER_THREAD * threads:
            raise ClusterError(
                "workers keep dying and no task finishes. See their logs and memory limits."
            )
        if attempt.alone:
            if attempt.lone_deaths + 1 == _LONE_DEATHS_TO_BLAME:
                return False
            self._suspects.append(replace(attempt, lone_deaths=attempt.lone_deaths + 1))
        elif not attempt.has_died:
            self._retries.append(replace(attempt, has_died=True))
        elif self._split and len(parts := self._split(attempt.item)) > 1:
            self._retries.extend(replace(attempt, item=part) for part in parts)
        else:
            self._suspects.append(replace(attempt, alone=True))
        return True


def _next_within(ended: SimpleQueue[Any], seconds: float) -> list[Any]:
    with suppress(Empty):
        return [ended.get(timeout=seconds)]
    return []


def _other_code(address: str, found: str, expected: str) -> ClusterError:
    return ClusterError(
        f"the worker at {address} has different code: it has {found}, and this client has "
        f"{expected}. Install the same version on every worker, and restart them."
    )
