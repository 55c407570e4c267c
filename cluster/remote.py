"""Join a scheduler that is already running. TLS comes from Dask's own configuration."""

import json
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Client

from cluster.errors import ClusterError, SetupError
from cluster.scheduler import announce_dashboard, quiet_dask

_ADDRESS = re.compile(r"((tcp|tls|ucx|wss?)://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):(?P<port>\d{1,5})/?")
_MAX_SCHEDULER_FILE_BYTES = 10**7


def scheduler_address(scheduler: str) -> str:
    """The address itself, or the one in the scheduler file of that name."""
    address = scheduler if _is_address(scheduler) else _read_scheduler_file(scheduler)
    return address.rstrip("/")


@contextmanager
def remote_cluster(scheduler: str, *, dashboard: bool = False) -> Iterator[Client]:
    """A client of the scheduler at an address or in a scheduler file, which is left running."""
    address = scheduler_address(scheduler)
    with quiet_dask():
        try:
            client = Client(address, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            reason = _reason(error, address)
            raise ClusterError(f"cannot connect to the scheduler at {address}: {reason}") from error
        with client:
            if dashboard:
                announce_dashboard(client, own_scheduler=False)
            yield client


def _is_address(text: str) -> bool:
    match = _ADDRESS.fullmatch(text)
    return match is not None and 0 < int(match["port"]) < 65536


def _read_scheduler_file(name: str) -> str:
    path = Path(name).expanduser()
    if not path.is_file():
        raise SetupError(
            f"{name} is neither a scheduler's address nor a scheduler file. "
            "Give an address such as tcp://host:8786, or the file that `dask scheduler` wrote."
        )
    try:
        with path.open("rb") as file:
            address = json.loads(file.read(_MAX_SCHEDULER_FILE_BYTES))["address"]
    except (OSError, ValueError, KeyError, TypeError):
        address = None
    if not isinstance(address, str) or not _is_address(address):
        raise SetupError(
            f"{name} is not a scheduler file. "
            "Give the file that `dask scheduler --scheduler-file` wrote."
        )
    return address


def _reason(error: BaseException, address: str) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    detail = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    if address.startswith("tls://") or isinstance(error, ssl.SSLError):
        return f"{detail}. Check that it is running, and Dask's distributed.comm.tls settings."
    return f"{detail}. Check the address, and that the scheduler is running."
