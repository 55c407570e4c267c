"""How a result or a history is declared, and the readings that the two have in common.

A declaration gives the meaning and unit, the fields of the `Flight` record that it is read from,
and the designs that have it. Stores, reports and the manual all follow from it. Readers of stores
import the declarations, so these load the compiler only when they convert a flight's numbers.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.spacecraft.design import Design

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Variable:
    """The meaning and unit of a variable in a store."""

    long_name: str
    units: str
    axis: str | None = None
    """The dimension of a vector's components: "xyz", "quaternion_component" or "wheel"."""
    frame: str | None = None
    flags: tuple[str, ...] = ()
    """What the values 0, 1, 2 ... mean, if they are codes."""


class Read(NamedTuple):
    """How a variable is worked out from the `Flight` record."""

    paths: str
    """The dotted paths of fields, with spaces between them."""
    convert: Callable[..., Any] = np.asarray
    """Takes an array for each path."""
    column: str | None = None
    """Which one is wanted, if `convert` returns a table of several."""


@dataclass(frozen=True, kw_only=True)
class Output(Variable):
    """A result or a history."""

    read: Read
    is_in: Callable[[Design], bool] = lambda design: True
    when: str = "always"
    """`is_in`, in words."""
    note: str = ""
    may_be_nan: bool = False
    """Even in a flight that did not break down."""
    over_phases: Literal["last", "sum", "mean", "min", "max"] = "last"
    """How a mission's result follows from those of its phases. A mean is a ratio of two sums."""


def only(when: str, is_in: Callable[[Design], bool], **outputs: Output) -> dict[str, Output]:
    """These outputs, for the designs that pass `is_in` and no others."""
    return {name: replace(each, when=when, is_in=is_in) for name, each in outputs.items()}


def with_phase_names(outputs: dict[str, Output], name: str, design: Design) -> dict[str, Output]:
    """The output of this name, if it is there, gets the design's phases for its codes."""
    names = tuple(phase.name for phase in design.phases)
    return outputs | ({name: replace(outputs[name], flags=names)} if names else {})


def _mass_ratio(*spent: Array) -> Array:
    from models.spacecraft.propulsion.engine import Mass, mass_ratio

    return mass_ratio(Mass(*spent))


def _elements(*orbit: Array) -> Mapping[str, Array]:
    from models.mechanics.elements import Equinoctial, element_table

    return element_table(Equinoctial(*orbit))


def arcsine_deg(sine: Array) -> Array:
    return np.degrees(np.arcsin(sine))


def within(record: str, fields: str) -> str:
    """The paths of several fields of one record."""
    return " ".join(f"{record}.{field}" for field in fields.split())


ORBIT = within("now.orbit", "p l m n s q")
MASS_RATIO = Read(
    within("now.mass", "propellant known_propellant reaction_control delta_v cargo"), _mass_ratio
)


def element(column: str) -> Read:
    """An osculating element, the position or the velocity."""
    return Read(ORBIT, _elements, column)
