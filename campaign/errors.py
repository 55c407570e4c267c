"""The error for a job that broke although its input was good."""


class RunError(RuntimeError):
    """The cluster or the disk failed. The message is one line that says how to go on."""
