"""Input that the user can correct: the error that refuses it, and doubts that become warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the cure."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def doubt(sentence: str) -> None:
    """Warn the user of what was assumed, and say how to settle it.

    Within `collecting` the sentence joins that list. Elsewhere it is a Python warning.
    """
    if (collected := _collected.get()) is None:
        warnings.warn(sentence, stacklevel=2)
    elif sentence not in collected:
        collected.append(sentence)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Give the list that receives each doubt raised within, once."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
