"""Claim the sole right to write a store, and write each of its files atomically."""

import asyncio
import os
import shutil
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.buffer import default_buffer_prototype
from zarr.storage import LocalStore

from analysis.store.errors import check_disk
from analysis.store.files import Files
from analysis.store.location import local_path
from campaign.errors import RunError
from campaign.store.lock import Held, holding, is_held
from models.errors import InputError

StorePath = str | os.PathLike[str]

_SYNCED_AT_ONCE = 8


class DurableStore(LocalStore):
    """Each file is on the disk before it takes its name, and none is left half written inside."""

    def __init__(self, root: Path, *, read_only: bool = False, scratch: Path | None = None) -> None:
        super().__init__(root, read_only=read_only)
        self._scratch = scratch or self.root.parent
        self.files = Files(self.root)

    async def get(
        self,
        key: str,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        return await asyncio.to_thread(self.get_sync, key, prototype=prototype)

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    # Zarr's synchronous pipeline calls these two in place of `get` and `set`.
    def get_sync(
        self, key: str, *, prototype: BufferPrototype | None = None, **_: Any
    ) -> Buffer | None:
        return self.files.buffer(key, prototype)

    def set_sync(self, key: str, value: Buffer) -> None:
        self.put(key, value.as_buffer_like())

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not (self.root / key).exists():
            await self.set(key, value)

    def put(self, key: str, content: bytes | bytearray | memoryview) -> None:
        path, temporary = self.root / key, self._scratch / uuid.uuid4().hex
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.replace(path)
        _sync(path.parent)


class _Draft(DurableStore):
    """A new store, which nobody else sees until all of it has been synced. Its files are small or
    few, so handing each to a thread would cost more than the wait.
    """

    async def get(
        self,
        key: str,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        if not (path := self.root / key).is_file():
            return None
        return (prototype or default_buffer_prototype()).buffer.from_bytes(path.read_bytes())

    async def set(self, key: str, value: Buffer) -> None:
        (path := self.root / key).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(value.as_buffer_like())


@dataclass(frozen=True)
class Claim:
    """The sole right to write the store at a path."""

    path: Path
    scratch: Path

    def open(self) -> DurableStore:
        return DurableStore(self.path, scratch=self.scratch)

    @contextmanager
    def create(self) -> Iterator[DurableStore]:
        """A new store, which takes its place only if the block ends without an error."""
        draft = self.scratch / "store"
        draft.mkdir()
        yield _Draft(draft, scratch=self.scratch)
        with ThreadPoolExecutor(_SYNCED_AT_ONCE) as pool:
            list(pool.map(_sync, [*draft.rglob("*"), draft]))
        if self.path.is_dir():
            self.path.rmdir()
        draft.rename(self.path)
        _sync(self.path.parent)


@contextmanager
def claim(out: StorePath) -> Iterator[Claim]:
    """Hold the lock beside `out`."""
    path = resolve(out)
    scratch = _sibling(path, "tmp")
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(holding(_sibling(path, "lock")))
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
        except Held as held:
            raise InputError(
                f"{out} is being written by another process. Wait for it, or stop it first; "
                f"`perilune status {out}` shows how far it is. {held}".rstrip()
            ) from None
        except OSError as error:
            raise _unwritable(out, error) from None
        yield Claim(path, scratch)


def is_busy(store: StorePath) -> bool:
    try:
        return is_held(_sibling(resolve(store), "lock"))
    except OSError:
        # The scratch folder lasts as long as a writer.
        return _sibling(resolve(store), "tmp").exists()


def resolve(out: StorePath) -> Path:
    return Path(os.path.realpath(local_path(out, "Write the store here, and copy it after.")))


def is_free(out: StorePath) -> bool:
    """Whether nothing is there but, perhaps, an empty folder."""
    path = resolve(out)
    # A new store is renamed into place, which these cannot be.
    if path == Path.cwd() or os.path.ismount(path):
        raise InputError(f'"{out}" cannot become a store. Name a new folder, such as run.zarr.')
    try:
        for parent in path.parents:
            if (parent / "zarr.json").exists():
                raise InputError(f"{out} is inside the store {parent}. Choose a path outside it.")
        return not path.exists() or (path.is_dir() and not any(path.iterdir()))
    except OSError as error:
        raise _unwritable(out, error) from None


def check_free(out: StorePath) -> None:
    if not is_free(out):
        raise InputError(f"{out} already exists. Choose another --out, or move it away.")


@contextmanager
def reporting_write_errors(out: StorePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        check_disk(out, error)
        raise RunError(f"cannot write {out}: {error.strerror or error}.") from error


def _unwritable(out: StorePath, error: OSError) -> InputError:
    check_disk(out, error)
    return InputError(f"{out} cannot be written: {error.strerror}. Choose another --out.")


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def _sync(path: Path) -> None:
    """Windows syncs no folder, and only a file that is open for writing."""
    if os.name == "posix" or path.is_file():
        descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
