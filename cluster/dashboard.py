"""Dask's dashboard, on loopback and only on request."""

import os
import sys
import webbrowser
from contextlib import AbstractContextManager
from typing import Any

import dask
from distributed import Client

from cluster.progress import say

_DASHBOARD_ROUTES = (
    "scheduler.info",
    "scheduler.json",
    "scheduler.prometheus",
    "health",
    "statics",
)


def scheduler_options(dashboard: bool) -> dict[str, Any]:
    """A scheduler serves HTTP even with no dashboard, by default on every interface."""
    return {"dashboard": dashboard, "dashboard_address": "127.0.0.1:0"}


def scheduler_routes(dashboard: bool) -> AbstractContextManager[Any]:
    """Start the scheduler in this. HTTP asks for no keys, so it serves nothing, or pages that only
    show: not Dask's proxy, nor the API that retires workers.
    """
    routes = [f"distributed.http.{name}" for name in _DASHBOARD_ROUTES if dashboard]
    return dask.config.set({"distributed.scheduler.http.routes": routes})


def announce_dashboard(client: Client, *, own_scheduler: bool = True) -> None:
    link = client.dashboard_link
    if own_scheduler:
        link = f"http://127.0.0.1:{client.cluster.scheduler.http_server.port}/status"
    say(f"Dashboard: {link}" if link else "That scheduler serves no dashboard.")
    if link and sys.stderr.isatty() and _has_desktop():
        webbrowser.open(link)


def _has_desktop() -> bool:
    """Without one, Python falls back on a text browser, which would take over the terminal."""
    return sys.platform != "linux" or bool(os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))
