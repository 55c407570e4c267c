"""Physics on plain arrays: orbits, forces, guidance, attitude and optimal control."""

import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parent
_AT_IMPORT = {path: path.stat().st_mtime_ns for path in _PACKAGE.rglob("*.py") if path.is_file()}


def is_edited() -> bool:
    """Whether any of this package's files has been written since it was first imported."""
    return any(
        not path.exists() or path.stat().st_mtime_ns != ns for path, ns in _AT_IMPORT.items()
    )


@functools.cache
def source_hash() -> str:
    """Identifies all of the models' code, in the cache and between a client and its workers."""
    found = hashlib.sha256()
    for path in sorted(filter(Path.exists, _AT_IMPORT), key=Path.as_posix):
        found.update(path.relative_to(_PACKAGE).as_posix().encode())
        found.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()[:16]
