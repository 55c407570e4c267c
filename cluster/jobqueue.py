"""A cluster whose workers are SLURM or PBS jobs, through dask-jobqueue."""

import shutil
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import dask
from distributed import Client

from cluster.dashboard import announce_dashboard, scheduler_options
from cluster.errors import ClusterError, SetupError
from cluster.logs import SILENT, quiet_dask

_UPKEEP_INTERVAL_S = 5.0


@dataclass(frozen=True)
class Jobs:
    """The batch jobs to keep in the queue. Each runs one worker process per core."""

    kind: str
    count: int
    cores: int
    walltime: str
    memory: str | None = None
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    """Further arguments for dask-jobqueue's cluster, which take precedence."""


def job_script(jobs: Jobs, scheduler: str = "tcp://SCHEDULER:PORT") -> str:
    """The script that each job would run. Starts and submits nothing."""
    arguments = _arguments(jobs)
    for key in ("scheduler_options", "silence_logs", "security", "shared_temp_directory"):
        arguments.pop(key, None)
    try:
        return _cluster_class(jobs).job_cls(scheduler, name="NAME", **arguments).job_script()
    except (TypeError, ValueError) as error:
        detail = " ".join(str(error).split()).rstrip(".")
        raise SetupError(f"dask-jobqueue refuses it: {detail}. Correct that key.") from error


def check_jobs(jobs: Jobs) -> None:
    """Refuse jobs that could not be submitted from this machine."""
    job_script(jobs)
    command = _cluster_class(jobs).job_cls.submit_command
    if shutil.which(command) is None:
        raise SetupError(
            f"{command} is not on the PATH, so no {jobs.kind} job can be submitted. "
            "Run this on the cluster's login node, or pass --workers N to fly here."
        )


@contextmanager
def job_cluster(jobs: Jobs, *, dashboard: bool = False) -> Iterator[Client]:
    """Start a scheduler here and submit the jobs. Jobs that end are replaced."""
    check_jobs(jobs)
    arguments = _arguments(jobs)
    arguments["scheduler_options"] = scheduler_options(dashboard) | arguments.get(
        "scheduler_options", {}
    )
    with quiet_dask(), ExitStack() as stack:
        # Long enough for a nanny to restart its worker; after it, the job counts as ended.
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "60s"}))
        try:
            cluster = _cluster_class(jobs)(silence_logs=SILENT, **arguments)
            stack.callback(cluster.close)
            cluster.scale(jobs=jobs.count)
            cluster.sync(cluster._correct_state)
        except (RuntimeError, OSError, ValueError) as error:
            detail = " ".join(str(error).rpartition("stderr:")[2].split()).rstrip(".")
            raise ClusterError(
                f"the {jobs.kind} jobs were not accepted: {detail}. Check the [cluster] table."
            ) from error
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.enter_context(_replacing_ended_jobs(cluster, jobs.count))
        if dashboard:
            announce_dashboard(client)
        yield client


@contextmanager
def _replacing_ended_jobs(cluster: Any, count: int) -> Iterator[None]:
    stop = threading.Event()

    def top_up() -> None:
        while not stop.wait(_UPKEEP_INTERVAL_S):
            if len(cluster.worker_spec) < count:
                cluster.scale(jobs=count)

    thread = threading.Thread(target=top_up, name="replace ended jobs", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _cluster_class(jobs: Jobs) -> Any:
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise SetupError(
            f"a {jobs.kind} cluster needs dask-jobqueue. Install perilune[jobqueue]."
        ) from None
    return {"slurm": SLURMCluster, "pbs": PBSCluster}[jobs.kind]


def _arguments(jobs: Jobs) -> dict[str, Any]:
    arguments: dict[str, Any] = {
        "cores": jobs.cores,
        "processes": jobs.cores,
        "memory": jobs.memory or f"{2 * jobs.cores}GB",
        "walltime": jobs.walltime,
        "queue": jobs.queue,
        "account": jobs.account,
        "interface": jobs.interface,
        **jobs.options,
    }
    prologue = arguments.get("job_script_prologue") or dask.config.get(
        f"jobqueue.{jobs.kind}.job-script-prologue", None
    )
    # A job starts `python -m`, which would import a user's own models.py from the working folder.
    arguments["job_script_prologue"] = [*(prologue or []), "export PYTHONSAFEPATH=1"]
    return arguments
