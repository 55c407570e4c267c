"""Where a store or a file is: a local path, or an fsspec URL. Light to import."""

import os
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


def locate(place: Place) -> Location:
    """A `file://` URL is a path, and so is a name such as `a::b.zarr`. Nothing is opened."""
    text = os.fspath(place)
    if ":/" not in text:
        return Path(text).expanduser()
    import fsspec

    protocol, path = fsspec.core.split_protocol(text)
    if protocol is None and (meant := text.partition(":/")[0]) in fsspec.available_protocols():
        raise InputError(
            f"{text} looks like a URL that has lost a slash, as it does in a Path. "
            f"Give it as text that starts with {meant}://."
        )
    if protocol is not None:
        if protocol.lower() not in ("file", "local"):
            return text.rstrip("/")
        path = path.removeprefix("localhost") if path.startswith("localhost/") else path
        # fsspec takes the text as it stands, and `Path.as_uri` escapes it.
        path = path if os.path.lexists(path) else unquote(path)
    return Path(path).expanduser()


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
