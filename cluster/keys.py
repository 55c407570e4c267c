"""The TLS keys of one run. Its scheduler, workers and nannies answer nobody who lacks them.

They stand in for any that Dask is configured with, whose authority may vouch for a whole site.
"""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Security

from cluster.errors import ClusterError

_CURE = "Set cluster.options.shared_temp_directory to a folder of yours that the nodes see."


@contextmanager
def key_file(folder: Path) -> Iterator[str]:
    """For batch jobs: a file with a new key and its certificate, which only this user can read."""
    keys = Security.temporary().get_tls_config_for_role("worker")
    try:
        handle, name = tempfile.mkstemp(".pem", ".perilune-keys-", folder.absolute())
    except OSError as error:
        raise ClusterError(
            f"the jobs' keys cannot be written in {folder.absolute()}: {error.strerror}. {_CURE}"
        ) from error
    try:
        with os.fdopen(handle, "w") as file:
            # A share that is mounted from Windows gives every file the same permissions.
            if Path(name).stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
                raise ClusterError(
                    f"other users could read the jobs' keys in {folder.absolute()}. {_CURE}"
                )
            file.write(keys["key"] + keys["cert"])
        yield name
    finally:
        Path(name).unlink(missing_ok=True)


def security_from(file: str) -> Security:
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{part}": file for role in roles for part in ("cert", "key")}
    return Security(require_encryption=True, tls_ca_file=file, **files)
