"""The named arrays that go into a flight and come out of it. Imports no compiler."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Parameters: TypeAlias = Mapping[str, NDArray[np.float64]]
"""Each scalar setting by its dotted key, along the cases. NaN where it is not given."""
Records: TypeAlias = NDArray[Any]
"""The kernel's records as Python sees them: a structured array along the cases."""
Outputs: TypeAlias = dict[str, NDArray[np.float64]]
"""Results or histories, under the names and in the units of their `Variable`."""


class Variable(NamedTuple):
    """The meaning and unit of a result or a history."""

    long_name: str
    units: str
    axis: str | None = None
    """The dimension of a vector's components: "xyz", "quaternion_component" or "wheel"."""
    frame: str | None = None
    flags: tuple[str, ...] = ()
    """What the values 0, 1, 2 ... mean, if they are codes."""


def stacked(values: Parameters, keys: tuple[str, ...]) -> NDArray[np.float64]:
    """(case, key), with zero for a setting that is not given."""
    return np.nan_to_num(np.stack([values[key] for key in keys], axis=-1))
