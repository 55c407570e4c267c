"""What can go wrong with a cluster. Each message is one line that names the cause and the cure."""


class ClusterError(RuntimeError):
    """The work cannot go on."""


class SetupError(ClusterError):
    """The description of the cluster is wrong, so nothing was started."""
