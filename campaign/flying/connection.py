"""The Dask client that a job runs on, from the [cluster] table and the caller's choices."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from campaign.identity import WORKER_PRELOAD
from campaign.limits import MAX_WORKERS
from campaign.settings.sections.cluster import JOB_KEYS, Cluster
from cluster.errors import SetupError
from models.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

    from cluster.jobqueue import Jobs

_QUEUE_TIMEOUT_S = 6 * 3600.0


def choose_cluster(
    table: Cluster,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
) -> Cluster:
    """The table, with `workers` or `scheduler` in place of its cluster if given. Checks it.

    A `client` has a cluster already, so then it is the client that is checked.
    """
    if client is not None:
        _check_client(client, workers, scheduler)
        return table
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one. Give only one.")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers {workers} is out of range. Give 1 to {MAX_WORKERS:,}.")
    if workers is not None or scheduler is not None:
        table = Cluster.model_construct(
            workers=workers,
            scheduler=None if scheduler is None else str(scheduler),
            batch_size=table.batch_size,
            worker_timeout_s=table.worker_timeout_s,
        )
    try:
        if table.scheduler is not None:
            from cluster.remote import scheduler_address

            scheduler_address(table.scheduler)
        elif table.kind != "local":
            from cluster.jobqueue import check_jobs

            check_jobs(batch_jobs(table))
    except SetupError as error:
        raise InputError(f"{'cluster: ' if table.kind == 'local' else ''}{error}") from None
    return table


def worker_timeout_s(table: Cluster) -> float | None:
    """Jobs may wait in their queue for hours before the first worker starts."""
    return table.worker_timeout_s or (None if table.kind == "local" else _QUEUE_TIMEOUT_S)


def job_script(table: Cluster) -> str | None:
    """What each batch job would run, or None for a cluster with no jobs."""
    if table.kind == "local":
        return None
    from cluster import jobqueue

    try:
        return jobqueue.job_script(batch_jobs(table))
    except SetupError as error:
        raise InputError(str(error)) from None


def cluster_warnings(table: Cluster) -> list[str]:
    """Refuse a table that `run` would. That this machine has no queue is only a warning, since a
    campaign may be checked on one machine and flown from another.
    """
    job_script(table)
    try:
        choose_cluster(table)
    except InputError as error:
        if table.kind == "local":
            raise
        return [str(error)]
    return []


def batch_jobs(table: Cluster) -> "Jobs":
    from cluster.jobqueue import Jobs

    given = {key: getattr(table, key) for key in JOB_KEYS if key in table.model_fields_set}
    return Jobs(table.kind, given.pop("jobs", None), **given)


@contextmanager
def connect(
    table: Cluster,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
    most_workers: int = MAX_WORKERS,
) -> Iterator["Client"]:
    """The caller's own client, left open, or one that lasts as long as the context.

    Local workers start in the background: tasks can be submitted at once. Unless their number is
    given, there is one per core, up to `most_workers`.
    """
    opening: AbstractContextManager[Client]
    table = choose_cluster(table, workers, scheduler, client)
    if client is not None:
        opening = nullcontext(client)
    elif table.scheduler is not None:
        from cluster.remote import remote_cluster

        opening = remote_cluster(table.scheduler, dashboard=dashboard)
    elif table.kind == "local":
        from cluster.local import CPU_COUNT, local_cluster

        count = table.workers or min(CPU_COUNT, most_workers)
        opening = local_cluster(count, dashboard=dashboard, preload=WORKER_PRELOAD)
    else:
        from cluster.jobqueue import job_cluster

        opening = job_cluster(batch_jobs(table), dashboard=dashboard)
    with opening as opened:
        yield opened


def _check_client(client: "Client", workers: int | None, scheduler: str | None) -> None:
    if workers is not None or scheduler is not None:
        raise InputError("a client has its own cluster. Leave out workers and scheduler.")
    if getattr(client, "status", None) != "running" or client.asynchronous:
        raise InputError("client is not a running Dask client. Pass a distributed.Client.")
