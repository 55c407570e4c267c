"""A cluster's errors and notices. An error is one line that names the cause and the cure."""

import sys


class ClusterError(RuntimeError):
    """The work cannot go on."""


class SetupError(ClusterError):
    """The description of the cluster is wrong, so nothing was started."""


def notify(message: str) -> None:
    """Tell the user what need not stop the work. Text from other machines is escaped."""
    print(message.encode("unicode_escape").decode(), file=sys.stderr, flush=True)
