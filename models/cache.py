"""The folder for what is slow to compute and depends only on the code."""

import atexit
import functools
import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs


@functools.cache
def source_hash() -> str:
    """Identifies the model code. Numba's own cache misses changes in a callee's file."""
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(path.relative_to(package).as_posix().encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path:
    """PERILUNE_CACHE_DIR or the user's cache; a temporary folder if that cannot be written."""
    root = os.environ.get("PERILUNE_CACHE_DIR") or platformdirs.user_cache_dir("perilune")
    folder = Path(root) / source_hash()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="perilune-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
