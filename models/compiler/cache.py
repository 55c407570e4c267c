"""The folder for what is slow to compute and depends only on the code."""

import atexit
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import platformdirs
from filelock import FileLock

from models import is_edited, source_hash

_CHECKSUM_BYTES = 32
_LONGEST_WAIT_S = 300.0


@functools.cache
def _private_root() -> Path:
    root = Path(tempfile.mkdtemp(prefix="perilune-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@functools.cache
def _root() -> Path:
    """PERILUNE_CACHE_DIR or the user's cache; a temporary folder if that cannot be written."""
    root = Path(os.environ.get("PERILUNE_CACHE_DIR") or platformdirs.user_cache_dir("perilune"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return _private_root()
    return root


def cache_folder() -> Path:
    """Named for a hash of `models`, since Numba's own cache misses a change in a callee's file.

    Once a file is edited, this process may be running either version, so it shares nothing.
    """
    return _private_root() if is_edited() else _root() / source_hash()


def is_shared() -> bool:
    """Whether what another process computes would reach this one."""
    return not cache_folder().is_relative_to(_private_root())


def read_entry(path: Path) -> bytes | None:
    """What `write_entry` stored, or None if it is missing or damaged. It takes no lock."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def write_entry(path: Path, payload: bytes) -> None:
    """Whole or not at all. A cache that cannot be written costs time, and is no error."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)


@contextmanager
def computing(path: Path) -> Iterator[None]:
    """Let one process compute a missing entry while the others wait.

    The lock only saves work, so where it cannot be had, the work goes on without it.
    """
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(path.with_suffix(".lock"), timeout=_LONGEST_WAIT_S))
        yield
