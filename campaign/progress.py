"""Progress and notices on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from analysis.pages.printable import printable

_LINE_INTERVAL_S = 10.0


def say(message: str) -> None:
    """Print one line, which may hold a user's text."""
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    description: str, total: int, completed: int = 0, *, show: bool = True
) -> Iterator[Callable[[int], None]]:
    """Give a function that counts finished work: a bar on a terminal, plain lines in a log."""
    if not show:
        yield lambda count: None
        return
    if not sys.stderr.isatty():
        yield _lines(description, total, completed)
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        refresh_per_second=2,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(printable(description), total=total, completed=completed)
        yield lambda count: bar.advance(task, count)


def _lines(description: str, total: int, completed: int) -> Callable[[int], None]:
    started = last_line = time.monotonic()

    def advance(count: int) -> None:
        nonlocal completed, last_line
        completed += count
        now = time.monotonic()
        if completed >= total or now - last_line >= _LINE_INTERVAL_S:
            last_line = now
            say(f"{description} {completed:,}/{total:,} in {now - started:.1f} s")

    return advance
