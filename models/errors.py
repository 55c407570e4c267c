"""The error raised for input that the user can correct."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the cure."""
