"""Where a store or a file is: a local path, or an fsspec URL. Light to import."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from analysis.store.errors import check_disk
from models.errors import InputError

Place = str | os.PathLike[str]
"""As a user gives it."""
Location = Path | str
"""A local path, or a URL as text."""

_URL = re.compile(r"(\w+::)*[A-Za-z][\w+.-]+://")
_FILE_URL = re.compile(r"(?:file|local)://(?:localhost(?=/))?(.*)", re.IGNORECASE | re.DOTALL)
_COLLAPSED_URL = re.compile(r"(file|https?|memory|s3|gc?s|abfs|az|s?ftp):/(?!/)")


def locate(place: Place) -> Location:
    """A `file://` URL is a path, and so is a name such as `a::b.zarr`."""
    text = os.fspath(place)
    if found := _FILE_URL.fullmatch(text):
        # fsspec takes the text as it stands, and `Path.as_uri` escapes it.
        return Path(found[1] if os.path.lexists(found[1]) else unquote(found[1])).expanduser()
    if _URL.match(text):
        return text.rstrip("/")
    if found := _COLLAPSED_URL.match(text):
        raise InputError(
            f"{text} looks like a URL that has lost a slash, as it does in a Path. "
            f"Give it as text that starts with {found[1]}://."
        )
    return Path(text).expanduser()


def local_path(place: Place, cure: str = "Give a local path, and copy the result after.") -> Path:
    """For what needs a local disk. Any other URL than `file://` is refused."""
    location = locate(place)
    if isinstance(location, str):
        raise InputError(f"{place} is not a local path, and a URL cannot serve here. {cure}")
    return location


def file_system(url: str) -> tuple[Any, str]:
    """fsspec's file system for a URL, and the path within it."""
    import fsspec

    with reporting(url, "reached"):
        try:
            return fsspec.url_to_fs(url)
        except ImportError as error:
            raise InputError(f"{url} needs a package that is missing: {error}") from error


@contextmanager
def reporting(location: Location, verb: str) -> Iterator[None]:
    """Turn a failure of the file system into one line. Each of fsspec's has errors of its own."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if verb == "written":
            check_disk(location, error)
        local = isinstance(location, Path)
        if local and not isinstance(error, OSError):
            raise
        reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
        cure = "Check the path and its permissions" if local else "Check the URL and your access"
        raise InputError(
            f"{location} cannot be {verb}: {reason.splitlines()[0]}. {cure}."
        ) from error
