"""Notice the workers that are killed or paused for memory, so that no item takes the blame."""

import time
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Client, WorkerPlugin

from cluster.errors import ClusterError
from cluster.progress import say

_NANNY_TOPIC, _SYSTEM_TOPIC = "worker-restart-memory", "perilune-oom-kills"
_KERNEL_COUNTERS = "/proc/vmstat"
_MOST_KILLS_IN_A_ROW = 3
_LOOK_FOR_PAUSES_S = 5.0
_CURE = (
    "Give each worker more memory (cluster.memory, for batch jobs), or lower cluster.batch_size."
)


class Kills:
    """What has ended a cluster's workers from outside, since a task last finished."""

    def __init__(self, client: Client) -> None:
        self.for_memory: list[str] = []
        self.ended_job: str | None = None
        self._system_counts: dict[str, int] = {}
        client.subscribe_topic(_NANNY_TOPIC, self._by_nanny)
        client.subscribe_topic(_SYSTEM_TOPIC, self._by_system)

    def _by_nanny(self, event: tuple[float, dict[str, Any]]) -> None:
        held_mb = event[1]["rss"] / 1e6
        self.for_memory.append(f"a worker was killed for memory, as it held {held_mb:,.0f} MB")

    def _by_system(self, event: tuple[float, tuple[str, int]]) -> None:
        host, count = event[1]
        if count > self._system_counts.get(host, count):
            self.for_memory.append(f"the system on {host} killed a process for lack of memory")
        self._system_counts[host] = count


_kills: WeakKeyDictionary[Client, Kills] = WeakKeyDictionary()


def kills(client: Client) -> Kills:
    if client not in _kills:
        _kills[client] = Kills(client)
    return _kills[client]


def count_system_kills(client: Client) -> None:
    """Linux kills for memory without a word, but keeps count. Each worker reports the count as it
    starts, so one that replaces a victim shows that it has risen.
    """
    kills(client)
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


class MemoryWatch:
    """Stops the work when memory keeps it from going on. Its unfinished items can be run later."""

    _looked: float
    _paused: dict[str, Any] | None

    def __init__(self, client: Client) -> None:
        self._client, self._kills = client, kills(client)
        self._start_afresh()

    def note_success(self) -> None:
        self._name_kills()
        self._start_afresh()

    def poll(self) -> None:
        if len(self._kills.for_memory) >= _MOST_KILLS_IN_A_ROW:
            self.check_before_blaming()
        self._name_kills()
        if time.monotonic() - self._looked >= _LOOK_FOR_PAUSES_S:
            # Twice, since a result may be on its way.
            before, self._paused = self._paused, self._stalled_worker()
            self._looked = time.monotonic()
            if before and self._paused:
                raise ClusterError(
                    "a worker is paused for memory, near its limit of "
                    f"{self._paused['memory_limit'] / 1e6:,.0f} MB, and no task is running. {_CURE}"
                )

    def check_before_blaming(self) -> None:
        """An item is not the cause of deaths that have another."""
        if self._kills.for_memory:
            raise ClusterError(f"{self._kills.for_memory[-1]}, and the work cannot go on. {_CURE}")
        if self._kills.ended_job:
            raise ClusterError(
                "the jobs end before one task can finish, as for lack of memory or walltime. "
                f"Read the output file of job {self._kills.ended_job}."
            )

    def _start_afresh(self) -> None:
        self._kills.for_memory, self._kills.ended_job, self._named = [], None, 0
        self._looked = time.monotonic()
        self._paused = None

    def _name_kills(self) -> None:
        for kill in self._kills.for_memory[self._named :]:
            say(f"Warning: {kill}.")
            self._named += 1

    def _stalled_worker(self) -> dict[str, Any] | None:
        """One that is paused while no worker runs anything. Dask would wait for it for ever."""
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {}).values()
        if any(each["metrics"].get("task_counts", {}).get("executing") for each in workers):
            return None
        return next((each for each in workers if each["status"] == "paused"), None)
