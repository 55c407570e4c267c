"""How a law is declared. Imports no compiler, so that the settings can be made from it.

A law's module holds one or two functions, each of a pointer to an `Onboard` record:

- `steer` runs at every stage of the integration, in predictions, and when a history is sampled.
  It sets the commanded direction and throttle, and changes nothing else.
- `update`, in a law with memory, runs once at the start of each interval that is really flown,
  before that interval's first `steer`. It alone may change the memory, which starts as zeros.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any

MOST_GAINS = 16
MEMORY_SIZE = 64
"""How many numbers a law may remember."""


@dataclass(frozen=True)
class Gain:
    """A law's scalar setting. It stands as the default of a field in the law's tuple of gains."""

    default: float
    long_name: str
    """The label in stores and figures."""
    description: str
    """What the manual's table of settings says after the long name."""
    _: KW_ONLY
    units: str = "1"
    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None
    is_tuned: bool = True
    """Whether `perilune tune` may change it."""


@dataclass(frozen=True, kw_only=True)
class Law:
    module: str
    """The module within `models.guidance` that holds its functions."""
    table: str
    """The dotted key of the table that holds its gains."""
    gains: Any = None
    """A NamedTuple whose fields each have a `Gain` for their default."""
    pacing: bool = False
    """The default of `guidance.pacing`."""
    sparing_slews: bool = False
    """Whether pacing waits for a thrust direction that the wheels are too slow to chase."""
    mean_elements: bool = False
    """Whether `target.elements` is "mean" by default."""
    has_final_approach: bool = False
    """Whether it ends with `models.guidance.final_approach`."""
    is_smooth: bool = False
    """Whether its thrust changes gently enough for a step of several guidance periods."""
    can_aim_angles: bool = False
    """Whether it can aim for a node and an argument of periapsis."""

    @property
    def declared_gains(self) -> dict[str, Gain]:
        return {} if self.gains is None else dict(self.gains._field_defaults)


@dataclass(frozen=True)
class CustomLaw:
    """A user's law. Its text travels with the batch, so workers need no copy of the file."""

    path: str
    source: str
    function: str
    gain_names: tuple[str, ...]
