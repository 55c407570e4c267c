"""Which code this is. Workers import this module, so it stays light."""

import functools

from models import source_hash

WORKER_PRELOAD = "campaign.flying.preload:load_kernel"
"""The function that loads this code for local workers. See `cluster.launcher`."""


@functools.cache
def version(distribution: str = "perilune") -> str:
    from importlib import metadata  # Late: `perilune --help` need not wait for it.

    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


@functools.cache
def code_identity() -> str:
    """Equal in two processes only if their models' sources are the same."""
    return f"Perilune {version()} with models {source_hash()[:12]}"
