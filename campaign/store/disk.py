"""Who may write to a path, and how a file gets there whole."""

import asyncio
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout
from zarr.core.buffer import Buffer
from zarr.storage import LocalStore

from campaign.errors import RunError
from models.errors import InputError

StorePath = str | os.PathLike[str]

# Long enough for `is_busy`, which holds the lock for a moment, never to turn a writer away.
_LOCK_WAIT_S = 0.5


class DurableStore(LocalStore):
    """Each file is on the disk before it takes its name, and none is left half written inside."""

    def __init__(self, root: Path, *, read_only: bool = False, scratch: Path | None = None) -> None:
        super().__init__(root, read_only=read_only)
        self._scratch = scratch or self.root.parent

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self._put, self.root / key, value)

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not (self.root / key).exists():
            await self.set(key, value)

    def _put(self, path: Path, value: Buffer) -> None:
        temporary = self._scratch / uuid.uuid4().hex
        with temporary.open("wb") as file:
            file.write(value.as_buffer_like())
            file.flush()
            os.fsync(file.fileno())
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.replace(path)
        _sync_folder(path.parent)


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
        yield DurableStore(draft, scratch=self.scratch)
        for folder, _, _ in os.walk(draft):
            _sync_folder(Path(folder))
        if self.path.is_dir():
            self.path.rmdir()
        draft.rename(self.path)
        _sync_folder(self.path.parent)


@contextmanager
def claim(out: StorePath) -> Iterator[Claim]:
    """Hold the lock beside `out`. The system releases it however this process ends."""
    path = resolve(out)
    lock, scratch = FileLock(_sibling(path, "lock")), _sibling(path, "tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=_LOCK_WAIT_S)
    except Timeout:
        raise InputError(
            f"{out} is being written by another process. Wait for it, or stop it first; "
            f"`perilune status {out}` shows how far it is."
        ) from None
    except OSError as error:
        raise _unwritable(out, error) from None
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            scratch.mkdir()
        except OSError as error:
            raise _unwritable(out, error) from None
        yield Claim(path, scratch)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        lock.release()


def is_busy(store: StorePath) -> bool:
    path = _sibling(resolve(store), "lock")
    if not path.exists():
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        # Another user's lock cannot be tried, but the scratch folder lasts as long as a writer.
        return _sibling(resolve(store), "tmp").exists()


def resolve(out: StorePath) -> Path:
    if "://" in os.fspath(out):
        raise InputError(f"{out} is not a local path. Write the store here, and copy it after.")
    return Path(os.path.realpath(Path(out).expanduser()))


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
        raise RunError(f"cannot write {out}: {error.strerror or error}.") from error


def _unwritable(out: StorePath, error: OSError) -> InputError:
    return InputError(f"{out} cannot be written: {error.strerror}. Choose another --out.")


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
