"""Write a file whole or not at all, and never over one that Perilune did not write."""

import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from analysis.store import location
from analysis.store.location import Location
from models.errors import InputError

Destination = location.Place
Recognizer = Callable[[Path], bool]
"""Whether the file is an earlier output of the kind about to be written."""


def checked(out: Destination, suffixes: Collection[str], is_ours: Recognizer) -> Location:
    """The path or URL to write, refused before any work is done if it is the wrong place."""
    place = location.locate(out)
    if suffix(place) not in suffixes:
        raise InputError(f"{out} must end in {' or '.join(suffixes)}. Change its ending.")
    with location.reporting(place, "written"):
        if isinstance(place, Path):
            in_store = any((folder / "zarr.json").exists() for folder in place.resolve().parents)
            taken = place.exists() and not (place.is_file() and is_ours(place))
        else:
            in_store, taken = _inspect_url(place, is_ours)
    if in_store:
        raise InputError(f"{out} is inside a store. Put it beside the store.")
    if taken:
        raise InputError(
            f"{out} exists, and is not an earlier output of this kind. "
            "Choose another name, or delete it."
        )
    return place


def checked_path(out: Destination, suffixes: Collection[str], is_ours: Recognizer) -> Path:
    """The same for a file that must be local."""
    path = location.local_path(out)
    checked(path, suffixes, is_ours)
    return path


def suffix(place: Location) -> str:
    return PurePosixPath(place).suffix.lower()


def starts_with_mark(mark: bytes) -> Recognizer:
    """Recognises a file by a mark near its start."""

    def is_ours(path: Path) -> bool:
        with path.open("rb") as file:
            head = file.read(1024)
        return not head or mark in head

    return is_ours


@contextmanager
def replacing(place: Location) -> Iterator[Path]:
    """A temporary local path, which becomes `place` if the block succeeds."""
    if isinstance(place, Path):
        target = place.resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}{place.suffix}")
        with location.reporting(place, "written"):
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                yield draft
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
        return
    system, path = location.file_system(place)
    with tempfile.TemporaryDirectory() as folder:
        with location.reporting(draft := Path(folder, f"draft{suffix(place)}"), "written"):
            yield draft
        with location.reporting(place, "written"):
            system.put_file(str(draft), path)


def _inspect_url(place: str, is_ours: Recognizer) -> tuple[bool, bool]:
    """Whether it is inside a store, and whether something else has its name."""
    if place.rpartition("::")[2].lower().startswith(("http://", "https://")):
        raise InputError(
            f"{place} cannot be written: a web address is only for reading. "
            "Give a local path, or the URL of an object store."
        )
    system, path = location.file_system(place)
    folders = [str(folder) for folder in PurePosixPath(path).parents if folder.name]
    in_store = any(system.isfile(f"{folder}/zarr.json") for folder in folders)
    if not system.isfile(path):
        return in_store, system.exists(path)
    with tempfile.TemporaryDirectory() as folder:
        system.get_file(path, str(copy := Path(folder, f"earlier{suffix(place)}")))
        return in_store, not is_ours(copy)
