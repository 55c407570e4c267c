"""What a job tells its user when there is more to tell than its result."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from campaign.errors import InputError, RunError
from campaign.progress import say
from cluster.errors import ClusterError

GO_ON = "Run the same command again to go on."


def say_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


@contextmanager
def saying_how_to_go_on(advice: Callable[[], str] = lambda: GO_ON) -> Iterator[None]:
    """Add the advice to an interruption or a failure of work that can be resumed."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(advice())
        raise
    except (ClusterError, RunError) as error:
        raise RunError(f"{error} {advice()}") from error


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
