"""What a job tells its user when there is more to tell than its result."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from campaign.errors import InputError, RunError
from cluster.progress import say


def say_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


@contextmanager
def keeping(result: object) -> Iterator[None]:
    """If the block fails to write the result of long work, the error carries that result."""
    try:
        yield
    except (InputError, RunError) as error:
        failure = RunError(str(error))
        failure.result = result
        raise failure from error


@contextmanager
def showing_kept(show: Callable[[Any], None]) -> Iterator[None]:
    """Show the result that an error from the block carries, before the error goes on."""
    try:
        yield
    except RunError as error:
        if error.result is not None:
            show(error.result)
        raise
