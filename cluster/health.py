"""Watch a cluster while it works: how many workers it has, and whether memory is killing them."""

import functools
import time
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Client, WorkerPlugin

from cluster.errors import ClusterError, notify

_DEFAULT_WORKER_TIMEOUT_S = 120.0
_NOTICE_AFTER_S = 10.0
_POLL_INTERVAL_S = 1.0
_ANSWER_TIMEOUT_S = 60.0
_NANNY_TOPIC, _SYSTEM_TOPIC = "worker-restart-memory", "perilune-oom-kills"
_KERNEL_COUNTERS = "/proc/vmstat"
_MOST_KILLS_IN_A_ROW = 3
_LOOK_FOR_PAUSES_S = 5.0
_CURE = (
    "Give each worker more memory (cluster.memory, for batch jobs), or lower cluster.batch_size."
)


class Health:
    """What is known of one client's cluster. It lasts from one piece of work to the next."""

    def __init__(self, client: Client) -> None:
        self.is_ours = False
        """Whether this package started the cluster, which then has a fixed size."""
        self.local_workers = 0
        """How many a launcher has been told to start. Dask's cluster does not know of them."""
        self.hopeless: str | None = None
        """Why no worker will come, if that is known."""
        self.memory_kills: list[str] = []
        """Each kill for lack of memory since a task last finished, in words."""
        self.ended_job: str | None = None
        """A batch job that has ended since a task last finished."""
        self._system_counts: dict[str, int] = {}
        client.subscribe_topic(_NANNY_TOPIC, self._by_nanny)
        client.subscribe_topic(_SYSTEM_TOPIC, self._by_system)

    def _by_nanny(self, event: tuple[float, dict[str, Any]]) -> None:
        held_mb = event[1]["rss"] / 1e6
        self.memory_kills.append(f"a worker was killed for memory, as it held {held_mb:,.0f} MB")

    def _by_system(self, event: tuple[float, tuple[str, int]]) -> None:
        host, count = event[1]
        if count > self._system_counts.get(host, count):
            self.memory_kills.append(f"the system on {host} killed a process for lack of memory")
        self._system_counts[host] = count


_health: WeakKeyDictionary[Client, Health] = WeakKeyDictionary()


def health_of(client: Client) -> Health:
    if client not in _health:
        _health[client] = Health(client)
    return _health[client]


def mark_as_ours(client: Client) -> Health:
    """Note that this package started the cluster, and have its workers report Linux's kills.

    Linux kills for memory without a word, but keeps count. Each worker reports the count as it
    starts, so one that replaces a victim shows that it has risen.
    """
    health = health_of(client)
    health.is_ours = True
    counters, topic = _KERNEL_COUNTERS, _SYSTEM_TOPIC

    class Counter(WorkerPlugin):  # Nested, so that it runs where this package is not installed.
        async def setup(self, worker: Any) -> None:
            import socket
            from contextlib import suppress
            from pathlib import Path

            with suppress(OSError, ValueError):
                words = Path(counters).read_text().split()
                count = int(words[words.index("oom_kill") + 1])
                await worker.scheduler.log_event(topic=topic, msg=(socket.gethostname(), count))

    client.register_plugin(Counter())
    return health


def thread_counter(client: Client) -> Callable[[], int]:
    """Counts the threads that the cluster has or expects, asking it at most once a second."""
    count_at = functools.lru_cache(1)(lambda _: _expected_threads(client, _live_threads(client)))
    return lambda: count_at(time.monotonic() // _POLL_INTERVAL_S)


def lost_scheduler() -> ClusterError:
    return ClusterError("the connection to the scheduler was lost. Check that it is running.")


class Watch:
    """Stops the work when it has long had no workers, or when memory keeps it from going on."""

    def __init__(self, client: Client, worker_timeout_s: float | None) -> None:
        self._client, self._health = client, health_of(client)
        self._timeout_s = worker_timeout_s or _DEFAULT_WORKER_TIMEOUT_S
        self._counted = self._last_seen = time.monotonic()
        self._has_said = False
        self.threads = _expected_threads(client, _live_threads(client))
        self._start_afresh()

    def note_success(self) -> None:
        self._name_kills()
        self._start_afresh()

    def poll(self) -> None:
        if time.monotonic() - self._counted >= _POLL_INTERVAL_S:
            self._count_workers()
        if len(self._health.memory_kills) >= _MOST_KILLS_IN_A_ROW:
            self.check_before_blaming()
        self._name_kills()
        if time.monotonic() - self._looked >= _LOOK_FOR_PAUSES_S:
            self._look_for_pauses()

    def check_before_blaming(self) -> None:
        """Stop the work if memory or an ended job explains the deaths, and not the item."""
        if self._health.memory_kills:
            raise ClusterError(
                f"{self._health.memory_kills[-1]}, and the work cannot go on. {_CURE}"
            )
        if self._health.ended_job:
            raise ClusterError(
                "the jobs end before one task can finish, as for lack of memory or walltime. "
                f"Read the output file of job {self._health.ended_job}."
            )

    def _start_afresh(self) -> None:
        self._health.memory_kills, self._health.ended_job, self._named = [], None, 0
        self._looked, self._was_stalled = time.monotonic(), False

    def _name_kills(self) -> None:
        for kill in self._health.memory_kills[self._named :]:
            notify(f"Warning: {kill}.")
            self._named += 1

    def _count_workers(self) -> None:
        live = _live_threads(self._client)
        self.threads, self._counted = _expected_threads(self._client, live), time.monotonic()
        if live:
            self._last_seen, self._has_said = self._counted, False
            return
        if self._health.hopeless:
            raise ClusterError(self._health.hopeless)
        idle_s = self._counted - self._last_seen
        if idle_s >= min(_NOTICE_AFTER_S, self._timeout_s / 2) and not self._has_said:
            notify(f"The cluster has no workers. Waiting up to {self._timeout_s:,.0f} s for one.")
            self._has_said = True
        if idle_s >= self._timeout_s:
            raise ClusterError(
                f"the cluster has had no workers for {self._timeout_s:,.0f} s. "
                "Start some, or wait longer with cluster.worker_timeout_s."
            )

    def _look_for_pauses(self) -> None:
        """Dask would wait for ever for a worker that is paused while no other runs anything."""
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {}).values()
        is_busy = any(each["metrics"].get("task_counts", {}).get("executing") for each in workers)
        stalled = [each for each in workers if each["status"] == "paused" and not is_busy]
        if stalled and self._was_stalled:  # Twice, since a result may be on its way.
            raise ClusterError(
                "a worker is paused for memory, near its limit of "
                f"{stalled[0]['memory_limit'] / 1e6:,.0f} MB, and no task is running. {_CURE}"
            )
        self._looked, self._was_stalled = time.monotonic(), bool(stalled)


def _live_threads(client: Client) -> int:
    if client.status != "running":
        raise lost_scheduler()
    try:
        return sum(client.nthreads(callback_timeout=_ANSWER_TIMEOUT_S).values())
    except (OSError, AttributeError, RuntimeError) as error:
        raise lost_scheduler() from error


def _expected_threads(client: Client, live: int) -> int:
    """Those that are live, or that the cluster has been told to start. At least 1."""
    return max(live, health_of(client).local_workers, len(getattr(client.cluster, "plan", ())), 1)
