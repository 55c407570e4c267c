"""The error for a failure that is no fault of the user's input."""

import errno
from typing import Any

_DISK_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class RunError(RuntimeError):
    """The cluster or the disk failed. The message is one line that says how to go on."""

    result: Any = None
    """What `optimize` or `tune` had found, if only the writing of it failed."""


def check_disk(place: object, error: BaseException) -> None:
    """Raise `RunError` if a write failed for a full or broken disk, and not for a wrong path."""
    if isinstance(error, OSError) and error.errno in _DISK_FAILURES:
        raise RunError(
            f"cannot write {place}: {error.strerror}. Free some space, or write to another disk."
        ) from error
