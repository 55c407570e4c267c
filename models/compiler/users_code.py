"""Run a Python file of the user's, and compile a function from it or say why not."""

import linecache
import re
from collections.abc import Callable
from typing import Any, Protocol

import numba
from numba.core.ccallback import CFunc
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from models.compiler.jit import callback
from models.errors import InputError


class UsersCode(Protocol):
    @property
    def path(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def function(self) -> str: ...


def load(code: UsersCode, table: str) -> dict[str, Any]:
    """The names that the file defines. `table` is the key of the settings that name it."""
    # Tracebacks and Numba's messages quote the source, which a worker has in no file.
    linecache.cache[code.path] = (len(code.source), None, code.source.splitlines(True), code.path)
    names: dict[str, Any] = {"__name__": "perilune_users_code", "__file__": code.path}
    try:
        exec(compile(code.source, code.path, "exec"), names)
    except Exception as error:
        raise InputError(
            f"{table}.file: {code.path} does not run: {type(error).__name__}: "
            f"{' '.join(str(error).split())}. Mend it."
        ) from error
    if not callable(names.get(code.function)):
        raise InputError(
            f"{table}.function: {code.path} has no function {code.function}. "
            "Define it, or name another."
        )
    return names


def jitted(function: Any) -> Any:
    return function if is_jitted(function) else numba.njit(function)


def compile_for_one_lane(
    function: Callable[[Any], None], table: str, what: str, form: str
) -> CFunc:
    """`function` calls the user's, which messages name as `what`, and which must take `form`.

    Call it on each lane by its address, so that all run one copy of its machine code. If it were
    inlined, each lane would have its own copy, and LLVM could fuse different multiply-adds in each.
    A case's bits would then depend on its lane.
    """
    try:
        compiled = callback(function, cached=False)
    except NumbaError as error:
        lines = re.sub(r":\s+>>> ", ": ", re.sub(r"\x1b\[[\d;]*m", "", str(error))).splitlines()
        cause = next((line for line in lines if line.strip() and "Failed in" not in line), "")
        raise InputError(
            f"{table}.function: Numba cannot compile {what}: {cause.strip()}. It must take {form}."
        ) from error
    if re.search(r"@numba_get_(np|py)_random_state\b", compiled.inspect_llvm()):
        raise InputError(
            f"{table}.function: {what} draws random numbers, so no case could be flown again as "
            "it was. Disperse a setting instead, such as a law's gain."
        )
    return compiled
