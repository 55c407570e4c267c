"""Fly batches on threads of this process, which the kernel allows by releasing Python's lock."""

import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from campaign.flying import task
from campaign.flying.batching import Label, Part

_TICK_S = 0.5


def count() -> int:
    """One for each core that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fly_on_threads(
    parts: Iterator[Part[Label]], tick: Callable[[], None]
) -> Iterator[tuple[Part[Label], task.Timed]]:
    """Each part as it ends. Each thread has one waiting, so none idles while we are busy."""
    flying: dict[Future[task.Timed], Part[Label]] = {}
    pool = ThreadPoolExecutor(count(), "flying")
    try:
        while True:
            for part in itertools.islice(parts, 2 * count() - len(flying)):
                flying[pool.submit(task.fly_timed, part.group.order())] = part
            if not flying:
                return
            for ended in wait(flying, _TICK_S, FIRST_COMPLETED).done:
                yield flying.pop(ended), ended.result()
            tick()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
