"""Dask's dashboard, on loopback and only on request."""

import os
import sys
import webbrowser
from typing import Any

from distributed import Client

from cluster.progress import say


def scheduler_options(dashboard: bool) -> dict[str, Any]:
    """A scheduler serves HTTP even with no dashboard, by default on every interface."""
    return {"dashboard": dashboard, "dashboard_address": "127.0.0.1:0"}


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
