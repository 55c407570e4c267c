"""The user's own results, from their values at the end of each guidance interval."""

import math
from typing import Annotated

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real, maximum, minimum, where
from models.spacecraft.design import MOST_OWN_RESULTS, Records


class Tally:
    last: Real
    integral_s: Real
    lowest: Real
    highest: Real


class OwnResults:
    value: Real
    """Where a user's function leaves its answer."""
    each: Annotated[list[Tally], MOST_OWN_RESULTS]


def pack_own_results(own: Records) -> None:
    own["each"]["lowest"], own["each"]["highest"] = np.inf, -np.inf


@kernel
def tally_value(tally: Tally, value: Real, length_s: Real) -> None:
    """By the trapezoidal rule. One NaN spoils the extremes too, by making them infinite."""
    is_number = abs(value) <= math.inf
    tally.integral_s += where(length_s > 0.0, 0.5 * length_s * (tally.last + value), 0.0)
    tally.lowest = where(is_number, minimum(tally.lowest, value), -math.inf)
    tally.highest = where(is_number, maximum(tally.highest, value), math.inf)
    tally.last = value
