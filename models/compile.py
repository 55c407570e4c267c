"""How the physics is compiled, and where the machine code is kept."""

import functools
import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import llvmlite.binding
import numba
from filelock import FileLock
from numba.core import types
from numba.core.ccallback import CFunc
from numba.extending import register_jitable

from models.cache import cache_folder
from models.simd.width import LANES

P = ParamSpec("P")
R = TypeVar("R")

# Fusing a multiply with an add is the only liberty taken: full fastmath removes NaN checks.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_CONFIG_LOCK = threading.Lock()


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Inline `function` into compiled callers. From Python it stays as it is."""
    return register_jitable(forceinline=True, **_OPTIONS, **_NO_WRAPPERS)(function)


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Like `kernel`, for a function too large to be worth copying into each caller."""
    return register_jitable(forceinline=False, **_OPTIONS, **_NO_WRAPPERS)(function)


def _machine_code_folder(function: Callable[..., Any]) -> Path:
    """One folder per source, compiler and processor, so stale code is never found."""
    build = (
        numba.__version__,
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES,
        LANES,
        __file__,  # Numba keeps the code of each installation apart.
    )
    name = f"{function.__name__}-{hashlib.sha256(repr(build).encode()).hexdigest()[:12]}"
    return cache_folder(function.__module__) / name


@contextmanager
def _caching(compiled: Any, function: Callable[..., Any]) -> Iterator[None]:
    folder = _machine_code_folder(function)
    folder.mkdir(parents=True, exist_ok=True)
    with _CONFIG_LOCK:
        # Numba reads its cache folder from global settings, which belong to the user.
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
    # Numba's cache takes no lock; with ours, one process compiles and the others wait.
    with FileLock(folder / "lock"):
        yield


def is_cached(function: Callable[..., Any]) -> bool:
    return any(_machine_code_folder(function).glob("*/*.nbc"))


class CompiledFunction(Generic[P, R]):
    """A function that Python calls: compiled once per machine, and run without the GIL."""

    def __init__(self, function: Callable[P, R], **options: Any) -> None:
        self.dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
        self._function = function
        self._loaded = False
        functools.update_wrapper(self, function)

    def is_compiled(self) -> bool:
        return self._loaded or is_cached(self._function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if not self._loaded:
            with _caching(self.dispatcher, self._function):
                self.dispatcher.compile(tuple(numba.typeof(argument) for argument in args))
            self._loaded = True
        return self.dispatcher(*args, **kwargs)


def entry_point(function: Callable[P, R]) -> CompiledFunction[P, R]:
    """Compile `function` for calls from Python, with positional arguments."""
    return CompiledFunction(function)


@functools.cache
def callback(function: Callable[[Any], None], *, cached: bool = True) -> CFunc:
    """Compile a function of one pointer, so that other compiled code can call its `address`."""
    signature = ((types.CPointer(types.float64),), types.void)
    compiled = CFunc(function, signature, locals={}, options=dict(_OPTIONS))
    with _caching(compiled, function) if cached else nullcontext():
        compiled.compile()
    return compiled
