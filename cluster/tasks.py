"""One item of work as a Dask task that first checks the worker's code."""

import asyncio
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, Literal

import cloudpickle
from distributed import Client, KilledWorker

Ending = Literal["done", "other code", "raised", "killed", "cancelled"]


class Submitter:
    """Submits calls of one function.

    The function and its argument travel as bytes, so the scheduler needs none of the caller's
    code, and a worker with other code says so in place of failing to unpickle the task.
    """

    def __init__(
        self, client: Client, function: Callable[[Any], Any], identify: Callable[[], str] | None
    ) -> None:
        self._client = client
        self._name = getattr(function, "__name__", "task").strip("_<>")
        self._function = cloudpickle.dumps(function)
        self._identify = cloudpickle.dumps(identify or str)
        self.identity = identify() if identify else ""
        self._call = _portable_call()

    def submit(self, argument: Any) -> tuple[Any, Future[tuple[Ending, Any]]]:
        """Dask's future, which keeps the task until it is released, and the future of its ending.

        Never cancel the second: Dask shares one fetch among its futures, so the client would break.
        """
        remote = self._client.submit(
            self._call,
            self._identify,
            self.identity,
            self._function,
            cloudpickle.dumps(argument),
            key=f"{self._name}-{uuid.uuid4().hex}",
        )
        # Fetched on the client's event loop, so a result whose worker dies blocks nobody.
        loop: Any = self._client.loop
        return remote, asyncio.run_coroutine_threadsafe(_ending(remote), loop.asyncio_loop)


async def _ending(remote: Any) -> tuple[Ending, Any]:
    try:
        return await remote
    except KilledWorker as error:
        return "killed", error
    except CancelledError as error:
        return "cancelled", error
    except Exception as error:
        return "raised", error


def _portable_call() -> Callable[..., tuple[Ending, Any]]:
    """A nested function is pickled by value, so it runs where this package is not installed."""

    def call(identify, expected, function, argument):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        import os
        import pickle
        import sys
        import time

        from distributed import get_worker

        # A module in the worker's folder must not stand in for an installed one of that name.
        search_path, here = sys.path, os.path.realpath(os.curdir)
        sys.path = sorted(search_path, key=lambda entry: os.path.realpath(entry) == here)
        try:
            found = pickle.loads(identify)()
        except Exception as error:
            found = f"code that fails to load ({type(error).__name__}: {error})"
        finally:
            sys.path = search_path
        if found != expected:
            return "other code", (get_worker().address, found)
        started = time.perf_counter()
        result = pickle.loads(function)(pickle.loads(argument))
        return "done", (result, time.perf_counter() - started)

    return call
