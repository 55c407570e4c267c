"""The ways in which a setting varies from case to case."""

from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

Value = float | datetime


@dataclass(frozen=True)
class Uniform:
    kind: ClassVar[str] = "uniform"
    low: Value
    high: Value


@dataclass(frozen=True)
class Normal:
    """Truncated to `bounds`, if given. For an epoch, `sigma` is in days."""

    kind: ClassVar[str] = "normal"
    mean: Value
    sigma: float
    bounds: tuple[Value, Value] | None = None


@dataclass(frozen=True)
class Choice:
    kind: ClassVar[str] = "choice"
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Sweep:
    kind: ClassVar[str] = "sweep"
    values: tuple[Value, ...]


Dispersion = Uniform | Normal | Choice
Variation = Dispersion | Sweep

VARIATIONS = frozenset(kind.kind for kind in (Uniform, Normal, Choice, Sweep))
"""The keys by which a campaign file names them."""
