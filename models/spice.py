"""Careful use of SPICE, which is not thread-safe and shares its kernels with the user's code."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike

from models.errors import InputError

_LOCK = threading.RLock()
_LONGEST_PATH = 255


@contextmanager
def kernels(*paths: str | PathLike[str]) -> Iterator[None]:
    """Hold the lock with these kernels loaded, and leave the loaded kernels as they were."""
    import spiceypy  # Late, since workers never need it.

    with _LOCK, ExitStack() as loaded:
        for path in map(str, paths):
            if len(path.encode()) > _LONGEST_PATH:
                raise InputError(
                    f"{path}: SPICE cannot open a path of over {_LONGEST_PATH} characters. "
                    "Move the file to a shorter one."
                )
            spiceypy.furnsh(path)
            loaded.callback(spiceypy.unload, path)
        yield
