"""The folder for what is slow to compute and depends only on the code."""

import atexit
import functools
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^\s*(?:from (models[\w.]*) import (\([^)]*|.*)|import (models[\w.]*))", re.M)


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.relative_to(_PACKAGE).as_posix().encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@functools.cache
def source_hash() -> str:
    """Identifies all of the model code."""
    return _digest(_PACKAGE.rglob("*.py"))


def sources_of(module: str) -> set[Path]:
    """The files of a module and of all the models that it imports, however indirectly."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        stem = _PACKAGE.parent.joinpath(*waiting.pop().split("."))
        for path in {stem.with_suffix(".py"), stem / "__init__.py"} - found:
            if path.is_file():
                found.add(path)
                for package, names, whole in _IMPORT.findall(path.read_text(encoding="utf-8")):
                    waiting.append(package or whole)
                    waiting += [f"{package}.{name}" for name in re.findall(r"\w+", names)]
    return found


@functools.cache
def _root() -> Path:
    """PERILUNE_CACHE_DIR or the user's cache; a temporary folder if that cannot be written."""
    root = Path(os.environ.get("PERILUNE_CACHE_DIR") or platformdirs.user_cache_dir("perilune"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="perilune-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@functools.cache
def cache_folder(module: str) -> Path:
    """Named for the module's sources. Numba's own cache misses changes in a callee's file."""
    inside = module.startswith("models.")
    folder = _root() / f"{module}-{_digest(sources_of(module)) if inside else source_hash()}"
    folder.mkdir(exist_ok=True)
    return folder
