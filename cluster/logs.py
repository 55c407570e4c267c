"""Switch off Dask's own logs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from distributed.utils import silence_logging_cmgr

SILENT = logging.CRITICAL + 1


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Outlasts a cluster's own `silence_logs`, which ends before its last connections close.

    Dask logs a traceback for each lost connection, and we report such failures in one line.
    It also keeps the last thousand messages of each connection, and ours hold whole batches.
    """
    with (
        silence_logging_cmgr(SILENT),
        dask.config.set({"distributed.admin.low-level-log-length": 0}),
    ):
        yield
