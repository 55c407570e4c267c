"""The models' source files, and whether they are still the ones that this process imported."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from (models[\w.]*) import (\([^)]*|.*)|import (models[\w.]*))", re.M)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


_STAMPS = {path: _stamp(path) for path in _PACKAGE.rglob("*.py")}
_MODULES = {
    ".".join(("models", *path.parts[len(_PACKAGE.parts) :]))[:-3].removesuffix(".__init__"): path
    for path in _STAMPS
}


def is_edited(paths: Iterable[Path]) -> bool:
    """Whether any of these files has been written since `models` was first imported."""
    return any(_STAMPS.get(path) != _stamp(path) for path in paths)


def digest(paths: Iterable[Path]) -> str:
    found = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        found.update(path.relative_to(_PACKAGE).as_posix().encode())
        found.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()[:16]


@functools.cache
def source_hash() -> str:
    """Identifies all of the model code."""
    return digest(_PACKAGE.rglob("*.py"))


@functools.cache
def sources_of(module: str) -> frozenset[Path]:
    """The files of a module and of all the models that it imports, however indirectly.

    A module outside `models` may use any of them.
    """
    if not module.startswith("models."):
        return frozenset(_STAMPS)
    found: set[str] = set()
    waiting = {module}
    while waiting := waiting & _MODULES.keys() - found:
        found |= waiting
        waiting = {name for each in waiting for name in _imported_by(each)}
    return frozenset(_MODULES[name] for name in found)


@functools.cache
def _imported_by(module: str) -> list[str]:
    """With every name taken from a package, since it may be a module."""
    imported = []
    for package, names, whole in _IMPORT.findall(_MODULES[module].read_text(encoding="utf-8")):
        imported += [package or whole, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return imported
