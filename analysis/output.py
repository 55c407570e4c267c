"""Write a file whole or not at all, and never over one that Perilune did not write."""

import os
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from models.errors import InputError

Destination = str | os.PathLike[str]


def checked_path(
    out: Destination, suffixes: Collection[str], is_ours: Callable[[Path], bool]
) -> Path:
    """The path to write, refused before any work is done if it is the wrong place."""
    path = Path(out).expanduser()
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{out} must end in {' or '.join(suffixes)}. Change its ending.")
    try:
        if any((folder / "zarr.json").exists() for folder in path.resolve().parents):
            raise InputError(f"{out} is inside a store. Put it beside the store.")
        if path.exists() and not (path.is_file() and is_ours(path)):
            raise InputError(
                f"{out} exists, and is not an earlier output of this kind. "
                "Choose another name, or delete it."
            )
    except OSError as error:
        raise _unwritable(path, error) from error
    return path


def starts_with_mark(mark: bytes) -> Callable[[Path], bool]:
    """Recognises a file by a mark near its start."""

    def is_ours(path: Path) -> bool:
        with path.open("rb") as file:
            head = file.read(1024)
        return not head or mark in head

    return is_ours


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, which becomes `path` if the block succeeds."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be written: {error.strerror or error}. Choose another place.")
