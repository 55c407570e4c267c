"""A cluster of worker processes on this machine, which listens on loopback only.

Other users of the machine can reach that too, so it has TLS keys of its own, kept in memory.
"""

import asyncio
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, Scheduler, Security, SpecCluster
from distributed.deploy import ProcessInterface

from cluster import launcher
from cluster.health import mark_as_ours
from cluster.scheduler import announce_dashboard, http_options, quiet_dask, scheduler_config

_POLL_S = 0.5
# Housekeeping that would take processor time from the work.
_CONFIG = {
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.tick.limit": "1h",
    "distributed.diagnostics.nvml": False,
}


@contextmanager
def local_cluster(
    workers: int | None = None, *, dashboard: bool = False, preload: str = ""
) -> Iterator[Client]:
    """One single-threaded process per worker, by default one per core.

    The client is given at once, and the workers join as they come up. `preload` names a function,
    as "module:function", that does once what each worker would otherwise do for itself.
    """
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        monitoring = {"distributed.admin.system-monitor.interval": "2s" if dashboard else "30s"}
        stack.enter_context(dask.config.set(_CONFIG | monitoring))
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="perilune-", ignore_cleanup_errors=True)
        )
        security, count = Security.temporary(), workers or CPU_COUNT
        server = {"host": "127.0.0.1", "protocol": "tls://", "security": security}
        worker = server | {"nthreads": 1, "memory_limit": 0, "local_directory": scratch}
        group = {
            "cls": _Workers,
            "options": {"count": count, "preload": preload} | worker | http_options(False),
            "group": [f"-{number}" for number in range(count)],
        }
        scheduler = {"cls": Scheduler, "options": server | {"port": 0} | http_options(dashboard)}
        with scheduler_config(dashboard):
            cluster = SpecCluster(
                {"local": group}, scheduler, security=security, scheduler_sync_interval=60
            )
        stack.callback(cluster.close)
        client = stack.enter_context(Client(cluster, set_as_default=False, direct_to_workers=True))
        mark_as_ours(client)
        if dashboard:
            announce_dashboard(client)
        yield client


class _Workers(ProcessInterface):
    """All the workers, as one member of Dask's cluster. If their launcher is killed, they end with
    it, and another launcher takes its place.
    """

    def __init__(self, scheduler: str, name: Any, count: int, preload: str, **options: Any) -> None:
        super().__init__()
        options["scheduler_ip"] = scheduler
        self._request = launcher.Request(os.getpid(), count, options, dask.config.config)
        self._preload = preload
        self._launch()

    async def start(self) -> None:
        self._relaunching = asyncio.create_task(self._relaunch())
        await super().start()

    async def close(self) -> None:
        self._relaunching.cancel()
        launcher.stop(self._launcher)
        await super().close()

    def _launch(self) -> None:
        self._launcher = launcher.start(self._preload)
        launcher.send(self._launcher, self._request)

    async def _relaunch(self) -> None:
        # A status above zero is an error of its own, which it has printed and would repeat.
        while (status := self._launcher.poll()) is None or status <= 0:
            if status is not None:
                self._launch()
            await asyncio.sleep(_POLL_S)
