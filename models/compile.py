"""How the physics is compiled, and where the machine code is kept."""

import functools
import hashlib
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import llvmlite.binding
import numba
from filelock import FileLock
from numba.extending import register_jitable

from models.cache import cache_folder, source_hash

__all__ = ["entry_point", "kernel", "routine", "source_hash"]

P = ParamSpec("P")
R = TypeVar("R")

# Fusing a multiply with an add is the only liberty taken: full fastmath removes NaN checks.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_CONFIG_LOCK = threading.Lock()


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Inline `function` into compiled callers. From Python it stays as it is."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Like `kernel`, for a function too large to be worth copying into each caller."""
    return register_jitable(forceinline=False, **_OPTIONS)(function)


@functools.cache
def _machine_code_folder() -> Path:
    """One folder per source, compiler and processor, so stale code is never found."""
    build = (
        numba.__version__,
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES,
        os.environ.get("PERILUNE_LANES"),
    )
    return cache_folder() / f"code-{hashlib.sha256(repr(build).encode()).hexdigest()[:12]}"


class CompiledFunction(Generic[P, R]):
    """A function that Python calls: compiled once per machine, and run without the GIL."""

    def __init__(self, function: Callable[P, R], **options: Any) -> None:
        self.dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
        self._name = f"{function.__module__}.{function.__name__}"
        self._loaded = False
        functools.update_wrapper(self, function)

    @property
    def _folder(self) -> Path:
        return _machine_code_folder() / self._name

    def is_compiled(self) -> bool:
        return self._loaded or any(self._folder.glob("*/*.nbc"))

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if not self._loaded:
            self._load(tuple(numba.typeof(argument) for argument in args))
        return self.dispatcher(*args, **kwargs)

    def _load(self, signature: tuple[Any, ...]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with _CONFIG_LOCK:
            # Numba reads its cache folder from global settings, which belong to the user.
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
            try:
                self.dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = users_folder
        # Numba's cache takes no lock; with ours, one process compiles and the others wait.
        with FileLock(self._folder / "lock"):
            self.dispatcher.compile(signature)
        self._loaded = True


def entry_point(function: Callable[P, R]) -> CompiledFunction[P, R]:
    """Compile `function` for calls from Python, with positional arguments."""
    return CompiledFunction(function)
