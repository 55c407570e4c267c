"""Compile the kernel and the law before any worker needs them."""

import functools
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from campaign.progress import say
from cluster.launcher import search_path_variables
from models.spacecraft.design import Design

_MODELS = "the models, once for this machine"
_PROGRAM = """
import gc, os
gc.set_threshold(50_000)
from models.flight.kernel import compile_kernel
compile_kernel()
os._exit(0)
"""


def compile_once(design: Design, *, announce: bool = True) -> None:
    """Compile here, so that workers on this machine only load the result."""
    from models.mission.sequence import is_compiled, warm_up

    if not is_compiled(design):
        if announce:
            yours = "your code" if design.own_results else "your law"
            _announce(yours if design.has_users_code else _MODELS)
        warm_up(design)


@functools.cache
def _announce(what: str) -> None:
    say(f"Compiling {what}.")


@contextmanager
def compiling_meanwhile(*, announce: bool = True) -> Iterator[Callable[[Design], None]]:
    """With an empty cache, have another process compile the kernel during the block.

    The block samples the cases, which on a first run means compiling their coast. It gets a
    function with which to name their design, whose laws are then compiled beside the kernel too.
    """
    from models.compiler.cache import is_shared
    from models.flight import kernel
    from models.mission.sequence import warm_up

    designs: list[Design] = []
    compiler = None
    if not kernel.fly_all.is_compiled() and is_shared():
        if announce and sys.stderr.isatty():  # In a log, a refusal is to stand alone.
            _announce(_MODELS)
        with suppress(OSError):
            compiler = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM],
                env=os.environ | search_path_variables(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield designs.append
        if compiler:
            if announce:
                _announce(_MODELS)
            for design in designs:
                warm_up(design)
    finally:
        if compiler:
            compiler.kill()
            compiler.wait()


def check_users_code(design: Design) -> None:
    """Refuse a user's law or result that does not compile."""
    for result in design.own_results:
        from models.flight.situation import compile_result

        compile_result(result)
    if not isinstance(design.law, str):
        from models.guidance import laws

        laws.address(design.law)
