"""A cluster of worker processes on this machine, which listens on loopback only.

Other users of the machine can reach that too, so it has TLS keys of its own, kept in memory.
"""

import multiprocessing.spawn
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import distributed.utils
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security

from cluster import forking
from cluster.dashboard import announce_dashboard, scheduler_options, scheduler_routes
from cluster.logs import SILENT, quiet_dask
from cluster.memory import count_system_kills

_START_METHOD = "distributed.worker.multiprocessing-method"
_CONFIG = {
    # By default a worker that takes 15 s to come back is dropped for good.
    "distributed.deploy.lost-worker-timeout": "1h",
    # Every death is reported at once; cluster.mapping decides what to try again.
    "distributed.scheduler.allowed-failures": 0,
    # The rest is upkeep that would take processor time from the work.
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.tick.limit": "1h",
    "distributed.diagnostics.nvml": False,
}


@contextmanager
def local_cluster(workers: int | None = None, *, dashboard: bool = False) -> Iterator[Client]:
    """One single-threaded process per worker, by default one per core.

    The client is given at once, and the workers join as they come up.
    """
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        monitoring = {"distributed.admin.system-monitor.interval": "2s" if dashboard else "30s"}
        stack.enter_context(dask.config.set(_CONFIG | monitoring))
        if method := forking.start_method():
            stack.enter_context(dask.config.set({_START_METHOD: method}))
            # Or Dask would import pandas and more, for a server that has started already.
            distributed.utils._forkserver_preload_set = True
        stack.enter_context(_workers_skip_main_module())
        stack.enter_context(_allowed_children())
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="perilune-", ignore_cleanup_errors=True)
        )
        with forking.children_ignore_interrupts(), scheduler_routes(dashboard):
            cluster = LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                protocol="tls://",
                security=Security.temporary(),
                scheduler_kwargs=scheduler_options(dashboard),
                scheduler_sync_interval=60,
                memory_limit=0,
                local_directory=scratch,
                silence_logs=SILENT,
            )
            stack.callback(_close, cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False, direct_to_workers=True))
        count_system_kills(client)
        cluster.scale(workers or CPU_COUNT)
        if dashboard:
            announce_dashboard(client)
        yield client


def _close(cluster: LocalCluster) -> None:
    """Workers hold nothing worth keeping, and one in mid-task would be waited on for seconds."""
    for nanny in list(cluster.workers.values()):
        nanny.close_gracefully()
        if nanny.is_alive():
            with suppress(psutil.NoSuchProcess):
                psutil.Process(nanny.pid).kill()
    cluster.close()


@contextmanager
def _allowed_children() -> Iterator[None]:
    """A member of a `multiprocessing.Pool` is a daemon, which may start no process lest it leave
    orphans. Dask's workers end with their parent, however it ends.
    """
    process = multiprocessing.current_process()
    was_daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = was_daemon


@contextmanager
def _workers_skip_main_module() -> Iterator[None]:
    """Keep workers from running the user's script again, which would need a `__main__` guard."""
    original = multiprocessing.spawn.get_preparation_data

    def prepare(name: str) -> dict[str, Any]:
        preparation = original(name)
        if name.startswith("Dask Worker"):
            preparation.pop("init_main_from_name", None)
            preparation.pop("init_main_from_path", None)
        return preparation

    multiprocessing.spawn.get_preparation_data = prepare
    try:
        yield
    finally:
        multiprocessing.spawn.get_preparation_data = original
