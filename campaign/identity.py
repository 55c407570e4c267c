"""Which code this is. Workers import this module, so it stays light."""

import functools
from importlib import metadata


@functools.cache
def version(distribution: str = "perilune") -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


@functools.cache
def code_identity() -> str:
    """Equal in two processes only if their models' sources are the same."""
    from models.compiler.sources import source_hash

    return f"Perilune {version()} with models {source_hash()[:12]}"
