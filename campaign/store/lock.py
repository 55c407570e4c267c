"""One writer to a store."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

# Long enough for `is_held`, which takes the lock for a moment, never to turn a writer away.
_WAIT_S = 0.5
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class Held(Exception):
    """Another process has the lock. The message, if any, says what to do should it be dead."""


@contextmanager
def holding(path: Path) -> Iterator[None]:
    """The system releases the lock however this process ends, where the file system has locks."""
    if not _has_flock(path):
        with _holding_by_name(_name_file(path)):
            yield
        return
    try:
        acquired = FileLock(path).acquire(timeout=_WAIT_S)
    except Timeout:
        raise Held from None
    with acquired:
        # One machine may mount a file system with locks, and another without.
        _check_no_holder(_name_file(path))
        yield


def is_held(path: Path) -> bool:
    """Raises OSError if the lock is another user's, and cannot be tried."""
    if _holder(_name_file(path)):
        return True
    if not path.exists() or not _has_flock(path):
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True


def _has_flock(path: Path) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    with path.open("a") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_FLOCK
    return True


def _name_file(lock: Path) -> Path:
    """Without locks, the writer is whoever made this file, which names its host and process."""
    return lock.with_suffix(".writer")


@contextmanager
def _holding_by_name(path: Path) -> Iterator[None]:
    _check_no_holder(path)
    try:
        with path.open("x") as file:
            file.write(f"process {os.getpid()} on {socket.gethostname()}")
    except FileExistsError:
        raise Held from None
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


def _check_no_holder(path: Path) -> None:
    if not path.exists():
        return
    if holder := _holder(path):
        raise Held(f"The file system has no locks: if {holder} has ended, delete {path}.")
    path.unlink(missing_ok=True)


def _holder(path: Path) -> str | None:
    """Who may still be writing. Only a process on this machine can be known to have ended."""
    try:
        holder = path.read_text(errors="replace")
    except FileNotFoundError:
        return None
    number, _, host = holder.removeprefix("process ").partition(" on ")
    if host == socket.gethostname() and number.isdecimal():
        import psutil

        try:
            return None if psutil.Process(int(number)).status() == psutil.STATUS_ZOMBIE else holder
        except psutil.NoSuchProcess:
            return None
    return holder or "its writer"
