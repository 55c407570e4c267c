"""What every kind of cluster sets up around its scheduler: logs, HTTP, upkeep and the dashboard."""

import logging
import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client

from cluster.errors import notify

SILENT = logging.CRITICAL + 1
_POLL_S = 0.5
_DASHBOARD_ROUTES = "scheduler.info", "scheduler.json", "scheduler.prometheus", "health", "statics"


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Switch off Dask's logs. A cluster's own `silence_logs` ends before its connections close.

    Dask logs a traceback for each lost connection, and we report such failures in one line.
    It also keeps the last thousand messages of each connection, and ours hold whole batches.
    """
    with ExitStack() as stack, dask.config.set({"distributed.admin.low-level-log-length": 0}):
        for name in ("distributed", "bokeh"):
            for handler in logging.getLogger(name).handlers:
                if isinstance(handler, logging.StreamHandler):
                    stack.callback(handler.setLevel, handler.level)
                    handler.setLevel(SILENT)
        yield


def http_options(dashboard: bool) -> dict[str, Any]:
    """A scheduler or a worker serves HTTP even with no dashboard, by default on every interface."""
    return {"dashboard": dashboard, "dashboard_address": "127.0.0.1:0"}


def scheduler_config(dashboard: bool) -> AbstractContextManager[Any]:
    """Dask's configuration, to hold while a scheduler of ours starts."""
    # HTTP asks for no keys, so it serves nothing, or pages that only show the run: not Dask's
    # proxy, nor the API that retires workers.
    routes = [f"distributed.http.{name}" for name in _DASHBOARD_ROUTES if dashboard]
    return dask.config.set(
        {
            "distributed.scheduler.http.routes": routes,
            # Every worker's death is reported at once; cluster.mapping decides what to try again.
            "distributed.scheduler.allowed-failures": 0,
        }
    )


@contextmanager
def polling(poll: Callable[[], None]) -> Iterator[None]:
    """Call `poll` from another thread for as long as the block lasts."""
    stop = threading.Event()

    def keep_polling() -> None:
        while not stop.wait(_POLL_S):
            poll()

    thread = threading.Thread(target=keep_polling, name="cluster upkeep", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def announce_dashboard(client: Client, *, own_scheduler: bool = True) -> None:
    link = client.dashboard_link
    if own_scheduler:
        link = f"http://127.0.0.1:{client.scheduler_info()['services']['dashboard']}/status"
    notify(f"Dashboard: {link}" if link else "That scheduler serves no dashboard.")
    # With no desktop, Python falls back on a text browser, which would take over the terminal.
    has_desktop = sys.platform != "linux" or os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")
    if link and sys.stderr.isatty() and has_desktop:
        webbrowser.open(link)
