"""Local workers as copies of one process that has done their imports.

Python has one fork server for a whole process, and it keeps the environment that it began with.
So this is for a program that owns its process, and not for a library.
"""

import atexit
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_preload: list[str] = []


def allow(module: str) -> None:
    """From now on, workers may be forked from a process that has imported this module."""
    # Elsewhere, system libraries that have been loaded do not survive a fork.
    if sys.platform == "linux":
        _preload.append(module)


def start_method() -> str | None:
    """`forkserver` if one is running, which this sees to where it is allowed. Does not wait."""
    if not _preload:
        return None
    from multiprocessing import forkserver

    server: Any = forkserver._forkserver
    if not server._forkserver_pid:
        try:
            server.set_forkserver_preload(_preload)
            with _our_search_path(), children_ignore_interrupts():
                server.ensure_running()
        except OSError:  # As when the temporary folder's name is too long for a socket.
            return None
        finally:
            server.set_forkserver_preload([])
        atexit.register(_stop, server._forkserver_pid)
    return "forkserver"


def _stop(pid: int) -> None:
    """It may still be importing, and would keep our output open until it had finished."""
    with suppress(ChildProcessError):
        if os.waitpid(pid, os.WNOHANG)[0] == 0:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)


def search_path_variables() -> dict[str, str]:
    """With these, a new Python finds modules where we do, and not first in the working folder."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONSAFEPATH": "1"}


@contextmanager
def _our_search_path() -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(variables := search_path_variables())
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update({name: before[name] for name in variables if name in before})


@contextmanager
def children_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C reaches the whole process group, and only the client should act on it.

    A thread started here inherits the blocked signal, and so do the processes that it starts.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    # Starting the tracker unblocks the signal, so it has to be running already.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
