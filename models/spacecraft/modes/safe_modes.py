"""Safe modes, after Imken and others (JPL, 2018), drawn in flight from a stream of their own.

The time to the next runs from departure, or from the end of the last.
"""

import math

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real
from models.mechanics.constants import DAY_S, YEAR_S
from models.mechanics.noise import SAFE_MODE_STREAM, stream_start, uniform
from models.spacecraft.design import Parameters, Records

WAIT_SHAPE, WAIT_SCALE_S = 0.867, 0.624 * YEAR_S
RECOVERY_SHAPE, RECOVERY_SCALE_S = 1.144, 2.459 * DAY_S


class SafeModes:
    seed: Real
    delay_s: Real
    drawn: Real
    start_s: Real
    end_s: Real
    """Of the last one drawn, which is under way or still to come."""
    earlier_s: Real
    """The time spent in those before it."""


def pack_safe_modes(safe: Records, values: Parameters, seed: NDArray[np.uint32]) -> None:
    safe["seed"], safe["delay_s"] = seed, values["safe_modes.delay_days"] * DAY_S


@kernel
def _weibull(shape: float, counter: int) -> float:
    return (-math.log(uniform(counter))) ** (1.0 / shape)


@kernel
def safe_mode_at(safe: SafeModes, time_s: float) -> tuple[bool, float]:
    """For one lane, at times that never fall: whether it is in one, and when that next changes."""
    while time_s >= safe.end_s:
        counter = stream_start(safe.seed, SAFE_MODE_STREAM) + 2 * int(safe.drawn)
        safe.earlier_s += safe.end_s - safe.start_s
        safe.start_s = safe.end_s + WAIT_SCALE_S * _weibull(WAIT_SHAPE, counter)
        recovery_s = RECOVERY_SCALE_S * _weibull(RECOVERY_SHAPE, counter + 1)
        safe.end_s = safe.start_s + recovery_s + safe.delay_s
        safe.drawn += 1.0
    is_safe = time_s >= safe.start_s
    return is_safe, safe.end_s if is_safe else safe.start_s
