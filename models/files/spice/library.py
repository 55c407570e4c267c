"""Loading a second copy of spiceypy's CSPICE library, and calling it.

SPICE keeps its kernels, variables and errors in globals. Unloading one text kernel clears every
variable, and any loaded file serves every caller. A copy under another name has its own globals.
"""

import ctypes
import functools
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import platformdirs

from models.errors import InputError

# spiceypy makes its copy's symbols global, and ours must still call its own.
_OWN_SYMBOLS_FIRST = ctypes.RTLD_LOCAL | getattr(os, "RTLD_DEEPBIND", 0)
_MESSAGE_BYTES = 64
_LONGEST_PATH = 255
_LOCK = threading.Lock()


class SpiceError(Exception):
    """Its text is SPICE's short message, such as SPICE(SPKINSUFFDATA)."""


@contextmanager
def session(*kernels: str | Path) -> Iterator[None]:
    """Hold SPICE, which is not thread-safe, with these kernels loaded. Sessions do not nest.

    A meta-kernel gives only its variables: `with_listed_kernels` finds the files that it lists.
    """
    with _LOCK:
        try:
            for path in map(Path, kernels):
                call("furnsh" if is_binary(path) else "ldpool", _short(path))
            yield
        finally:
            call("kclear")


def call(name: str, *arguments: Any) -> None:
    """Call the CSPICE function `name`_c. Integers, floats and text are passed by value."""
    library = _library()
    getattr(library, f"{name}_c")(*map(_to_c, arguments))
    if library.failed_c():
        message = ctypes.create_string_buffer(_MESSAGE_BYTES)
        library.getmsg_c(b"SHORT", _MESSAGE_BYTES, message)
        library.reset_c()
        raise SpiceError(message.value.decode(errors="replace"))


def is_binary(kernel: Path) -> bool:
    with kernel.open("rb") as file:
        return file.read(4) in (b"DAF/", b"NAIF", b"DAS/")


def _short(path: Path) -> Path:
    if len(bytes(path)) > _LONGEST_PATH:
        raise InputError(
            f"{path}: SPICE cannot open a path of over {_LONGEST_PATH} characters. "
            "Move the file to a shorter one."
        )
    return path


def _to_c(argument: Any) -> Any:
    if isinstance(argument, float):
        return ctypes.c_double(argument)
    if isinstance(argument, str | Path):
        return os.fsencode(argument)
    return ctypes.byref(argument) if isinstance(argument, ctypes.c_int) else argument


@functools.cache
def _library() -> ctypes.CDLL:
    original = _original()
    # Some sites forbid running code from the temporary folder.
    for parent in (None, os.environ.get("PERILUNE_CACHE_DIR"), platformdirs.user_cache_dir()):
        try:
            if parent:
                Path(parent).mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
                copy = shutil.copy(original, Path(folder) / f"perilune-{original.name}")
                library = ctypes.CDLL(str(copy), _OWN_SYMBOLS_FIRST)
        except OSError as error:
            problem = error
            continue
        library.erract_c(b"SET", 0, b"RETURN")
        library.errdev_c(b"SET", 0, b"NULL")
        return library
    raise InputError(
        f"A copy of SPICE cannot be loaded ({problem}). "
        "Set TMPDIR to a folder in which programs may be written and run."
    )


def _original() -> Path:
    """spiceypy gives its library's path only in a helper module, so its version is capped."""
    import psutil  # Both late, since workers never need SPICE.
    from spiceypy.utils.libspicehelper import libspice_path

    if (path := Path(libspice_path)).is_absolute():
        return path
    # Conda's library, or the system's, was loaded by its bare name.
    mapped = (Path(region.path) for region in psutil.Process().memory_maps())
    return next(path for path in mapped if path.name.startswith("libcspice"))
