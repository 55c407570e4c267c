"""The [cluster] table: where the cases fly. Nothing here changes a result."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from campaign.limits import MAX_WORKERS
from campaign.settings.fields import Count, Number, Section

_JOB_KEYS = ("jobs", "cores", "memory", "walltime", "queue", "account", "interface", "options")


class Cluster(Section):
    kind: Literal["local", "slurm", "pbs"] = "local"
    workers: Annotated[Count, Field(ge=1, le=MAX_WORKERS)] | None = None
    scheduler: Annotated[str, Field(min_length=1)] | None = None
    """The address of a running scheduler, or the path of its scheduler file."""
    batch_size: Annotated[Count, Field(ge=1, le=100_000)] | None = None
    worker_timeout_s: Annotated[Number, Field(gt=0)] | None = None
    """How long to go on with no worker at all."""

    jobs: Annotated[Count, Field(ge=1, le=MAX_WORKERS)] = 1
    cores: Annotated[Count, Field(ge=1, le=1024)] = 1
    memory: str | None = None
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    """Further arguments for dask-jobqueue's cluster."""

    @model_validator(mode="after")
    def _one_kind_of_cluster(self) -> Self:
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("workers starts a cluster and scheduler joins one. Keep one of them.")
        if self.kind == "local":
            defaults = Cluster.model_construct()
            for key in _JOB_KEYS:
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
