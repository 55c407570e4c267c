"""Ctrl-C, and the signals by which a batch system or a closed terminal asks a job to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


@contextmanager
def _handling(handler: Callable[[], None]) -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _NAMES if is_main and hasattr(signal, name)]
    before = {
        number: signal.signal(number, lambda *_: handler())
        for number in numbers
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def interruptible() -> Iterator[None]:
    """Each of the signals raises KeyboardInterrupt."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with _handling(interrupt):
        yield


@contextmanager
def deferred_interrupts() -> Iterator[Callable[[], None]]:
    """Give a function that raises KeyboardInterrupt if a signal has come, to call where stopping
    is safe. A second signal raises at once.
    """
    received = threading.Event()

    def stop_if_asked() -> None:
        if received.is_set():
            raise KeyboardInterrupt

    def note() -> None:
        stop_if_asked()
        received.set()

    with _handling(note):
        yield stop_if_asked
    stop_if_asked()
