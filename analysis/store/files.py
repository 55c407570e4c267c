"""The files of a store, on a disk or behind a URL. All that reads a store goes through here."""

import io
import os
import stat
import threading
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import Store
from zarr.buffer import default_buffer_prototype
from zarr.storage import FsspecStore, LocalStore

from analysis.store import limits
from analysis.store.limits import MAX_CHUNK_BYTES, MAX_METADATA_BYTES, Excess
from analysis.store.location import Location, file_system, reporting
from models.errors import InputError

_FORBIDDEN = 403


class Files:
    """Reads only regular files of a bounded size, and only metadata within `limits`."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self._fetch: Callable[[str, int], bytes] = self._from_disk
        if isinstance(location, str):
            self.system, self.path = file_system(location)
            is_web = self.path.lower().startswith(("http://", "https://"))
            self._fetch = self._from_web if is_web else self._from_system
            self._one_at_a_time = threading.Lock()

    def read(self, key: str) -> bytes | None:
        """None if the file is absent. A bucket that may not be listed calls that "forbidden"."""
        is_metadata = key.rpartition("/")[2] == "zarr.json"
        with reporting(self.location, "read"):
            try:
                content = self._fetch(key, MAX_METADATA_BYTES if is_metadata else MAX_CHUNK_BYTES)
                (limits.check_metadata if is_metadata else limits.check_chunk)(key, content)
                return content
            except Excess as excess:
                raise refused(self.location, excess) from None
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
                return None
            except Exception as error:
                if key != "zarr.json" and isinstance(self.location, str) and _is_forbidden(error):
                    return None
                raise

    def buffer(self, key: str, prototype: BufferPrototype | None) -> Buffer | None:
        """For Zarr. It asks for a range of bytes only in a shard, and `limits` allows none."""
        content = self.read(key)
        prototype = prototype or default_buffer_prototype()
        return None if content is None else prototype.buffer.from_bytes(content)

    def listing_store(self) -> Store:
        """A Zarr store that is only to list folders. Zarr would take a path with `::` for a URL."""
        if isinstance(self.location, Path):
            return LocalStore(self.location, read_only=True)
        from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper

        # Wrapped even if it is asynchronous itself, since Zarr would leave its connections open.
        system = AsyncFileSystemWrapper(self.system, asynchronous=True)
        return FsspecStore(system, read_only=True, path=self.path)

    def _from_disk(self, key: str, limit: int) -> bytes:
        mode = (path := Path(self.location, key)).stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            raise Excess(f"{key} is not a regular file")
        with path.open("rb") as file:
            _check_size(key, size := os.fstat(file.fileno()).st_size, limit)
            return file.read(size)  # Some of the system's files have a size of zero, and no end.

    def _from_web(self, key: str, limit: int) -> bytes:
        class Bounded(io.BytesIO):
            def write(self, part: Any) -> int:
                _check_size(key, self.tell() + len(part), limit)
                return super().write(part)

        url = urlsplit(self.path)  # Its query, such as a signature, goes with every file.
        url = url._replace(path=f"{url.path.rstrip('/')}/{key}")
        self.system.get_file(url.geturl(), content := Bounded())
        return content.getvalue()

    def _from_system(self, key: str, limit: int) -> bytes:
        path = f"{self.path}/{key}" if self.path else key
        # The members of an archive share one open file, and its position.
        with nullcontext() if self.system.async_impl else self._one_at_a_time:
            _check_size(key, self.system.size(path), limit)
            return self.system.cat_file(path)


def refused(name: object, reason: Exception | str) -> InputError:
    return InputError(f"{name} is refused: {reason}. Give a store as Perilune wrote it.")


def _check_size(key: str, size: int, limit: int) -> None:
    if size > limit:
        raise Excess(f"{key} is larger than the limit of {limit / 1e6:,.0f} MB")


def _is_forbidden(error: Exception) -> bool:
    return isinstance(error, PermissionError) or getattr(error, "status", None) == _FORBIDDEN
