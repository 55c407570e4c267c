"""TLS under which one lost connection does not take the others with it.

Dask closes a connection without a TLS goodbye. OpenSSL answers that with an alert, which it may
fail to send. Recent Pythons leave that failure in the thread's queue of errors, and then blame it
on every healthy connection that the thread reads (python/cpython#148594). So OpenSSL is told to
accept such an ending. No message can be cut short unnoticed, since Dask sends its length first.
"""

import ssl
from typing import Any

from distributed import Scheduler, Security

_ACCEPT_ABRUPT_END = getattr(ssl, "OP_IGNORE_UNEXPECTED_EOF", 0)  # Only OpenSSL 3 has the need.


class TolerantSecurity(Security):
    """For the clusters that this package starts."""

    def get_connection_args(self, role: str) -> dict[str, Any]:
        return _tolerant(super().get_connection_args(role))

    def get_listen_args(self, role: str) -> dict[str, Any]:
        return _tolerant(super().get_listen_args(role))


def dask_setup(scheduler: Scheduler) -> None:
    """For a scheduler that the user starts: `dask scheduler --preload cluster.tls` calls this.

    It is listening by then, and only its listeners' undocumented `server_args` hold their context.
    """
    _tolerant(scheduler.connection_args)
    for listener in scheduler.listeners:
        _tolerant(getattr(listener, "server_args", {}))


def _tolerant(arguments: dict[str, Any]) -> dict[str, Any]:
    for value in arguments.values():
        if isinstance(value, ssl.SSLContext):
            value.options |= _ACCEPT_ABRUPT_END
    return arguments
