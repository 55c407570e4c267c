"""The [cluster] table: where the cases fly. Nothing here changes a result."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from campaign.limits import MAX_WORKERS
from campaign.settings.fields import Count, Number, Section

JOB_KEYS = ("jobs", "cores", "memory", "walltime", "queue", "account", "interface", "options")


class Cluster(Section):
    kind: Literal["local", "slurm", "pbs"] = "local"
    """Whether the workers run on this machine, or as the jobs of a SLURM or PBS queue."""
    workers: Annotated[Count, Field(ge=1, le=MAX_WORKERS)] | None = None
    """The number of worker processes on this machine. By default there is one for each core, if the
    run is long enough to need them."""
    scheduler: Annotated[str, Field(min_length=1)] | None = None
    """The address of a running Dask scheduler, or the path of its scheduler file."""
    batch_size: Annotated[Count, Field(ge=1, le=100_000)] | None = None
    """The number of cases in each Dask task. By default, as many as fly in 3 s, and fewer toward
    the end."""
    worker_timeout_s: Annotated[Number, Field(gt=0)] | None = None
    """How long to wait while there is no worker at all. The default is 120, or 21,600 for a
    queue."""

    jobs: Annotated[Count, Field(ge=1, le=MAX_WORKERS)] = 1
    """The number of batch jobs to keep in the queue."""
    cores: Annotated[Count, Field(ge=1, le=1024)] = 1
    """The cores of each job. Each core runs one worker."""
    memory: str | None = None
    """The memory of each job, such as `"64GB"`. The default is 2 GB a core, and the least is 1
    GB."""
    walltime: str = "01:00:00"
    """The time limit of each job."""
    queue: str | None = None
    """The queue, or partition, of the jobs."""
    account: str | None = None
    """The account that is charged for the jobs."""
    interface: str | None = None
    """The network interface that the scheduler and the workers use."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Further arguments for dask-jobqueue's `SLURMCluster` or `PBSCluster`."""

    @model_validator(mode="after")
    def _one_kind_of_cluster(self) -> Self:
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("workers starts a cluster and scheduler joins one. Keep one of them.")
        if self.kind == "local":
            defaults = Cluster.model_construct()
            for key in JOB_KEYS:
                if getattr(self, key) != getattr(defaults, key):
                    raise ValueError(
                        f'{key} describes a batch job. Set cluster.kind = "slurm" or "pbs".'
                    )
        elif self.workers is not None or self.scheduler is not None:
            raise ValueError(
                f"a {self.kind} cluster takes neither workers nor scheduler. "
                "Size it with jobs and cores."
            )
        return self
