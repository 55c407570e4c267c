"""How the physics becomes machine code in which cases fly side by side, in SIMD lanes.

This package uses private parts of Numba, which has no public way to do any of the following. So
`pyproject.toml` caps its version, and `tests/models/compiler` tries each.

- `lanes`, `records` and `references` give Numba new types, with its typing and lowering templates.
- `blend` uses the same templates for an operation that reads each lane's own place in a grid.
- `jit` replaces Numba's cache, which misses a change in a callee's file and checks no entry.
- `linking` subclasses Numba's code libraries, so that fresh and cached code give the same bits.
"""

import os
from typing import Any, TypeAlias

from models.errors import InputError

_WIDTHS = ("1", "2", "4", "8", "16", "32", "64")
_chosen = os.environ.get("PERILUNE_LANES", "8")
if _chosen not in _WIDTHS:
    raise InputError(f"PERILUNE_LANES is {_chosen!r}. Unset it, or use {', '.join(_WIDTHS)}.")

LANES = int(_chosen)
"""How many cases fly side by side."""

Real: TypeAlias = Any
"""A float, an array of floats, or lanes."""
Truth: TypeAlias = Any
"""A bool, an array of bools, or a mask of lanes."""
