"""How the physics becomes machine code in which cases fly side by side, in SIMD lanes."""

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
