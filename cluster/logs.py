"""Dask logs a traceback for each lost connection. We report such failures in one line."""

import logging
from contextlib import AbstractContextManager

from distributed.utils import silence_logging_cmgr

SILENT = logging.CRITICAL + 1


def quiet_dask() -> AbstractContextManager[None]:
    """Outlasts a cluster's own `silence_logs`, which ends before its last connections close."""
    return silence_logging_cmgr(SILENT)
