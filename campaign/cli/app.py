"""The Typer application, and the exit status of each kind of failure."""

import functools
import gc
import inspect
import io
import os
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated

import typer

from campaign.cli import options
from campaign.cli.commands import COMMANDS
from campaign.errors import RunError
from campaign.identity import WORKER_PRELOAD, version
from campaign.interrupts import interruptible
from campaign.progress import say
from cluster import launcher
from cluster.errors import ClusterError
from models.errors import InputError

_IMPORTING_S = 4.0

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"perilune {version()}")
        raise typer.Exit


@app.callback()
def _perilune(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Monte Carlo campaigns of low-thrust transfers from the Lunar Gateway to low lunar orbit."""


def _register(function: Callable[..., None]) -> None:
    @functools.wraps(function)
    def command(**arguments: object) -> None:
        try:
            has_workers = arguments.get("workers")
            early = launcher.starting_early(WORKER_PRELOAD) if has_workers else nullcontext()
            with interruptible(), early:
                function(**arguments)
        except InputError as error:
            _fail(2, str(error))
        except (RunError, ClusterError) as error:
            _fail(1, str(error))
        except BrokenPipeError:
            raise
        except OSError as error:
            _fail(1, f"The system reports: {error}.")
        except KeyboardInterrupt as interrupt:
            _fail(130, " ".join(["Interrupted.", *getattr(interrupt, "__notes__", [])]))

    *own, last = inspect.signature(function).parameters.values()
    if last.name == "cluster":  # Typer takes the options from the signature. --json stays last.
        listed = sorted([*own, *options.CLUSTER], key=lambda each: each.name == "as_json")
        command.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
    app.command()(command)


def _fail(status: int, message: str) -> None:
    say(" ".join(message.splitlines()))
    raise typer.Exit(status)


for _command in COMMANDS:
    _register(_command)


def _defer_garbage_collection() -> None:
    """Numba, Dask and pandas make a great many lasting objects. Searching them for garbage takes
    tenths of a second as they are imported, and again at exit.
    """

    def begin() -> None:
        gc.freeze()
        gc.enable()

    gc.set_threshold(50_000)
    gc.disable()
    timer = threading.Timer(_IMPORTING_S, begin)
    timer.daemon = True
    timer.start()


def run_app() -> None:
    # The work is shared among processes, so threads for linear algebra would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _defer_garbage_collection()
    try:
        app(prog_name="perilune")
    finally:
        gc.freeze()
