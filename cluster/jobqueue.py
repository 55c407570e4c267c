"""A cluster whose workers are SLURM or PBS jobs, through dask-jobqueue."""

import asyncio
import functools
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client

from cluster import queues
from cluster.dashboard import announce_dashboard, scheduler_options, scheduler_routes
from cluster.errors import ClusterError, SetupError
from cluster.job_options import Jobs, cluster_arguments, job_count, key_folder
from cluster.keys import key_file, security_from
from cluster.logs import SILENT, quiet_dask
from cluster.memory import count_system_kills
from cluster.upkeep import replacing_ended_jobs

__all__ = ["Jobs", "check_jobs", "job_cluster", "job_script"]

_NOT_FOR_A_JOB = ("name", "scheduler_options", "silence_logs", "shared_temp_directory")
_CONFIG = {
    # The upkeep decides when a job has ended.
    "distributed.deploy.lost-worker-timeout": "1000d",
    # Every death is reported at once; cluster.mapping decides what to try again.
    "distributed.scheduler.allowed-failures": 0,
}
_IMPORTING = threading.Lock()


def job_script(jobs: Jobs, scheduler: str = "tls://SCHEDULER:PORT") -> str:
    """The script that each job would run. Starts, submits and leaves nothing."""
    job_class = _job_class(jobs.kind)
    job_count(jobs)
    arguments = {k: v for k, v in cluster_arguments(jobs).items() if k not in _NOT_FOR_A_JOB}
    logs = arguments.pop("log_directory")
    try:
        # A job makes its log folder as soon as it is described, so it is given one that exists.
        with _older_names_allowed(), tempfile.TemporaryDirectory() as existing:
            job = job_class(scheduler, name="NAME", log_directory=logs and existing, **arguments)
            return job.job_script().replace(existing, str(logs))
    except (TypeError, ValueError, KeyError) as error:
        detail = " ".join(str(error).split()).rstrip(".")
        raise SetupError(
            f"cluster: dask-jobqueue refuses it: {detail}. Correct that key."
        ) from error


def check_jobs(jobs: Jobs) -> None:
    """Refuse jobs that could not be submitted from this machine."""
    job_script(jobs)
    command = _job_class(jobs.kind).submit_command
    if shutil.which(command) is None:
        raise SetupError(
            f"cluster.kind: {command} is not on the PATH, so no {jobs.kind} job can be submitted. "
            "Run this on the cluster's login node, or pass --workers N to fly here."
        )


@contextmanager
def job_cluster(jobs: Jobs, *, dashboard: bool = False) -> Iterator[Client]:
    """Start a scheduler here and submit the jobs. Jobs that end are replaced."""
    check_jobs(jobs)
    with quiet_dask(), _older_names_allowed(), ExitStack() as stack:
        keys = stack.enter_context(key_file(key_folder(jobs)))
        arguments: dict[str, Any] = {"silence_logs": SILENT} | cluster_arguments(jobs, keys)
        options = scheduler_options(dashboard) | arguments.pop("scheduler_options")
        stack.enter_context(dask.config.set(_CONFIG))
        try:
            with scheduler_routes(options["dashboard"]):
                cluster = _library(jobs.kind).JobQueueCluster(
                    job_cls=_job_class(jobs.kind),
                    security=security_from(keys),
                    scheduler_options=options,
                    **arguments,
                )
            stack.callback(cluster.close)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            count_system_kills(client)
            cluster.scale(jobs=job_count(jobs))
            cluster.sync(cluster._correct_state)
        except (RuntimeError, OSError, ValueError) as error:
            detail = " ".join(str(error).rpartition("stderr:")[2].split()).rstrip(".")
            raise ClusterError(
                f"the {jobs.kind} jobs were not accepted: {detail}. Check the [cluster] table."
            ) from error
        stack.enter_context(replacing_ended_jobs(client, jobs.kind))
        if dashboard:
            announce_dashboard(client)
        yield client


@contextmanager
def _older_names_allowed() -> Iterator[None]:
    """A site's configuration is not the user's to modernise."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\w+ has been renamed to", FutureWarning)
        yield


@functools.cache
def _job_class(kind: str) -> Any:
    base: Any = getattr(_library(kind), f"{kind.upper()}Cluster").job_cls

    class Job(base):
        job_id_regexp = queues.ID_PATTERNS[kind]

        def __init__(self, *arguments: Any, security: Any = None, **options: Any) -> None:
            """The key file is among the worker's arguments. dask-jobqueue would not quote it."""
            super().__init__(*arguments, **options)

        async def close(self) -> None:
            if self.job_id:
                await asyncio.to_thread(queues.cancel, kind, self.job_id)

    return Job


def _library(kind: str) -> Any:
    try:
        with _IMPORTING, _signal_handlers_left_alone():
            import dask_jobqueue
    except ImportError:
        raise SetupError(
            f"cluster.kind: a {kind} cluster needs dask-jobqueue. Install perilune[jobqueue]."
        ) from None
    return dask_jobqueue


@contextmanager
def _signal_handlers_left_alone() -> Iterator[None]:
    """Importing dask-jobqueue 0.9.0 makes Ctrl-C exit with status 0. Putting our handler back
    would not do: outside the main thread, its call raises and the import fails.
    """
    install, importer = signal.signal, threading.current_thread()

    def install_for_others(number: int, handler: Any) -> Any:
        is_importer = threading.current_thread() is importer
        return signal.getsignal(number) if is_importer else install(number, handler)

    signal.signal = install_for_others  # type: ignore[assignment]
    try:
        yield
    finally:
        signal.signal = install
