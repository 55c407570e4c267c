"""The launcher: a child process that starts the local workers, and replaces any that dies.

Dask's LocalCluster starts workers from the client, through `multiprocessing`, which runs the
user's script again in each of them unless it has a `__main__` guard. The launcher is a program of
its own, so it needs no guard. On Linux it also does the slow imports once, and forks the workers.

The command imports this module as it starts, so the heavy imports are inside the functions.
"""

import gc
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, NoReturn

_CAN_FORK = sys.platform == "linux"  # Elsewhere, loaded system libraries do not survive a fork.
_PROGRAM = "import sys, cluster.launcher; cluster.launcher.main(*sys.argv[1:])"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_POLL_S = 0.1
_STOP_TIMEOUT_S = 5
_COULD_NOT_START = 70
"""The exit status of a worker that failed as it started. Its replacement would fail too, so it
gets none. Once every worker has, the launcher exits with the same status.
"""

Launcher = subprocess.Popen[bytes]
_started_early: dict[str, Launcher] = {}


class Request(NamedTuple):
    """What the client asks of a launcher. It holds the TLS keys, so it is sent through a pipe."""

    client_pid: int
    workers: int
    worker_options: dict[str, Any]
    distributed_config: dict[str, Any]


def launch(preload: str, request: Request) -> Launcher:
    """A launcher at work on the request. `preload` names a function for it to call before it
    forks, as "module:function", or is empty.
    """
    launcher = _started_early.pop(preload, None) or _start(preload)
    assert launcher.stdin is not None
    with suppress(BrokenPipeError), launcher.stdin as pipe:
        pickle.dump(request, pipe)
    return launcher


def _start(preload: str) -> Launcher:
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, preload],
        stdin=subprocess.PIPE,
        env=_ONE_THREAD | os.environ | search_path_variables(),
        process_group=0,  # Ctrl-C reaches a whole group, and only the client should act on it.
    )


@contextmanager
def starting_early(preload: str) -> Iterator[None]:
    """Start the launcher that the block will need, so that its imports run beside our own."""
    _started_early[preload] = _start(preload)
    try:
        yield
    finally:
        if unused := _started_early.pop(preload, None):
            stop(unused)


def stop(launcher: Launcher) -> None:
    """End the launcher and its workers at once. They hold nothing worth keeping."""
    with launcher:
        launcher.terminate()
        with suppress(subprocess.TimeoutExpired):
            launcher.wait(_STOP_TIMEOUT_S)
        launcher.kill()


def search_path_variables() -> dict[str, str]:
    """With these, a new Python finds modules where we do, and not first in the working folder."""
    # An empty entry is the working folder, which may hold a user's own models.py by now.
    folders = (str(entry or os.curdir) for entry in sorted(sys.path, key=lambda entry: not entry))
    return {"PYTHONPATH": os.pathsep.join(folders), "PYTHONSAFEPATH": "1"}


def main(preload: str) -> NoReturn:
    """The launcher's own program. It has one thread, so that forking is safe."""
    gc.disable()  # The imports make many objects and no garbage.
    import multiprocessing

    import distributed  # noqa: F401
    import psutil

    if preload and _CAN_FORK:
        with suppress(Exception):  # It goes wrong in the client too, which says so properly.
            pkgutil.resolve_name(preload)()
    gc.freeze()
    gc.enable()

    def end(*_: object) -> NoReturn:
        children = multiprocessing.active_children()
        for child in children:
            child.kill()
        for child in children:
            child.join()
        os._exit(0)

    signal.signal(signal.SIGTERM, end)
    context: Any = multiprocessing.get_context("fork" if _CAN_FORK else "spawn")
    with suppress(EOFError, psutil.NoSuchProcess):  # Either means that the client has ended.
        request = pickle.load(sys.stdin.buffer)
        client, workers = psutil.Process(request.client_pid), list[Any]()
        while client.status() != psutil.STATUS_ZOMBIE:
            workers = [each for each in workers if each.exitcode in (None, _COULD_NOT_START)]
            if sum(each.exitcode == _COULD_NOT_START for each in workers) == request.workers:
                os._exit(_COULD_NOT_START)
            while len(workers) < request.workers:
                workers.append(context.Process(target=_work, args=[request], daemon=True))
                workers[-1].start()
            time.sleep(_POLL_S)
    end()


def _work(request: Request) -> NoReturn:
    """A worker's program."""
    import asyncio
    import logging
    import multiprocessing

    import dask
    from distributed import Worker

    def end_with_launcher() -> None:
        launcher: Any = multiprocessing.parent_process()
        launcher.join()
        os._exit(1)

    async def serve() -> NoReturn:
        try:
            worker = await Worker(**request.worker_options)
        except Exception as error:
            print(f"A worker could not start: {error.__cause__ or error!r}", file=sys.stderr)
            os._exit(_COULD_NOT_START)
        await worker.finished()
        os._exit(0)  # An ordinary exit would wait for a task that is still running.

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=end_with_launcher, daemon=True).start()
    logging.disable()
    dask.config.set(distributed=request.distributed_config)
    asyncio.run(serve())
