"""Replace the batch jobs that end. Dask's own cluster keeps a dead job's place for ever."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client

from cluster.memory import kills
from cluster.progress import say
from cluster.queues import still_queued
from cluster.watch import give_up

_POLL_S = 0.5
_FIRST_ASK_S, _LONGEST_BETWEEN_ASKS_S = 2.0, 60.0
_RESTART_S = 10.0
"""How long a job may be without workers, which a nanny may be restarting, if the queue is mute."""
_HUNG_S = 120.0
"""The same, for a job that the queue says is running."""
_MOST_FALSE_STARTS = 3


@dataclass
class _Absence:
    """Of all of a job's workers."""

    since: float
    ask_at: float
    has_worked: bool


@contextmanager
def replacing_ended_jobs(client: Client, kind: str) -> Iterator[None]:
    stop, upkeep = threading.Event(), _Upkeep(client, kind)

    def keep_up() -> None:
        while not stop.wait(_POLL_S):
            upkeep.poll()

    thread = threading.Thread(target=keep_up, name="replace ended jobs", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class _Upkeep:
    def __init__(self, client: Client, kind: str) -> None:
        self._client, self._kind = client, kind
        self._cluster: Any = client.cluster
        self._has_worked: set[str] = set()
        self._absent: dict[str, _Absence] = {}
        self._false_starts = 0

    def poll(self) -> None:
        now, (ids, working) = time.monotonic(), self._cluster.sync(self._look)
        if working - self._has_worked:
            self._false_starts = 0
            give_up(self._client, None)
        self._has_worked = (self._has_worked | working) & ids.keys()
        # A node on which every job fails must not flood the queue.
        first_ask_s = min(_FIRST_ASK_S * 2 ** min(self._false_starts, 9), _LONGEST_BETWEEN_ASKS_S)
        self._absent = {
            name: self._absent.get(name)
            or _Absence(now, now + first_ask_s, name in self._has_worked)
            for name in ids.keys() - working
        }
        due = {name: each for name, each in self._absent.items() if now >= each.ask_at}
        if not due:
            return
        listed = still_queued(self._kind, [ids[name] for name in due if ids[name]])
        for name, absence in due.items():
            absent_s = now - absence.since
            absence.ask_at = now + min(absent_s / 2, _LONGEST_BETWEEN_ASKS_S)
            if ids[name] is None:  # The queue refused it, perhaps as the last was still ending.
                has_ended = absent_s >= _RESTART_S
            elif listed is None:
                has_ended = absence.has_worked and absent_s >= _RESTART_S
            else:
                has_ended = ids[name] not in listed or (absence.has_worked and absent_s >= _HUNG_S)
            if has_ended:
                self._false_starts += not absence.has_worked and ids[name] is not None
                self._replace(name, ids, is_alone=not working)

    def _replace(self, name: str, ids: dict[str, str | None], *, is_alone: bool) -> None:
        if is_alone and self._false_starts >= (most := _MOST_FALSE_STARTS * len(ids)):
            give_up(
                self._client,
                f"{most} {self._kind} jobs in a row ended before a worker connected. "
                f"Read the output file of job {ids[name]}.",
            )
            return
        if ids[name] is not None:
            say(f"Job {ids[name]} has ended. Submitting another.")
            kills(self._client).ended_job = ids[name]
        self._cluster.sync(self._swap, name)

    async def _look(self) -> tuple[dict[str, str | None], set[str]]:
        """Each job's id in the queue, by its name in Dask, and the names that have a worker."""
        ids = {name: job.job_id for name, job in self._cluster.workers.items()}
        names = {str(worker.name) for worker in self._cluster.scheduler.workers.values()}
        # A job of several processes numbers them after its own name.
        return ids, ids.keys() & (names | {name.rpartition("-")[0] for name in names})

    async def _swap(self, name: str) -> None:
        # Added first, so that the new job gets a new name.
        self._cluster.worker_spec.update(self._cluster.new_worker_spec())
        del self._cluster.worker_spec[name]
        with suppress(RuntimeError, OSError, ValueError):  # Left with no id, and tried again.
            await self._cluster._correct_state()
