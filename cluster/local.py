"""A cluster of worker processes on this machine, which listens on loopback only.

Other users of the machine can reach that too, so it has TLS keys of its own, kept in memory.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, Scheduler, SpecCluster

from cluster import launcher, scheduler
from cluster.health import mark_as_ours
from cluster.tls import TolerantSecurity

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
        stack.enter_context(scheduler.quiet_dask())
        monitoring = {"distributed.admin.system-monitor.interval": "2s" if dashboard else "30s"}
        stack.enter_context(dask.config.set(_CONFIG | monitoring))
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="perilune-", ignore_cleanup_errors=True)
        )
        security, count = TolerantSecurity.temporary(), workers or CPU_COUNT
        server = {"host": "127.0.0.1", "port": 0, "protocol": "tls://", "security": security}
        spec = {"cls": Scheduler, "options": server | scheduler.http_options(dashboard)}
        with scheduler.scheduler_config(dashboard):
            cluster = SpecCluster(None, spec, security=security, scheduler_sync_interval=60)
        stack.callback(cluster.close)

        worker = server | scheduler.http_options(False) | {"local_directory": scratch}
        worker |= {"scheduler_ip": cluster.scheduler_address, "nthreads": 1, "memory_limit": 0}
        # The rest of Dask's configuration may hold what cannot be pickled, such as a pool.
        request = launcher.Request(os.getpid(), count, worker, dask.config.get("distributed"))
        process = launcher.launch(preload, request)
        stack.callback(lambda: launcher.stop(process))
        client = stack.enter_context(Client(cluster, set_as_default=False, direct_to_workers=True))
        health = mark_as_ours(client)
        health.local_workers = count

        def replace_killed_launcher() -> None:
            nonlocal process
            if (status := process.poll()) is not None and status <= 0:
                process = launcher.launch(preload, request)
            elif status:  # An error of its own, which it has printed and would repeat.
                health.hopeless = "the workers could not start. Mend the error that they printed."

        stack.enter_context(scheduler.polling(replace_killed_launcher))
        if dashboard:
            scheduler.announce_dashboard(client)
        yield client
