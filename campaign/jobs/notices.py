"""What a job tells its user when there is more to tell than its result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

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
