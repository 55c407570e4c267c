"""The law that follows a plan to a meeting: a table of throttles by time, each a vector in LVLH.

`models.mission.meeting` makes the plan, and fills in the table before each leg.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from models.compiler.maths import Real, clip
from models.compiler.records import dtype_of, rows_of, viewer
from models.guidance.onboard import command_acceleration, view_onboard
from models.mechanics.constants import TU_S
from models.mechanics.vectors import Vec3, add_scaled, scale

STEPS = 15
_LONGEST_RAMP_S = 3600.0


class _Table:
    per_second: Real
    """Each change is spread over one over this, so that the wheels can follow it."""
    times_s: Annotated[list[Real], STEPS]
    changes: Annotated[list[Vec3], STEPS]


_table_of = viewer(_Table)


def pack_steps(memory: NDArray[np.float64], steps: NDArray[np.float64]) -> None:
    """From the time at which each step begins, in canonical units, and its throttle."""
    memory[:] = 0.0
    table, count = memory[: rows_of(_Table)].view(dtype_of(_Table))[0], len(steps)
    times_s = steps[:, 0] * TU_S
    table["per_second"] = 1 / max(np.diff(times_s).min(initial=_LONGEST_RAMP_S), 1.0)
    table["times_s"][:count], table["times_s"][0] = times_s, -np.inf
    table["changes"][:count] = np.diff(steps[:, 1:], axis=0, prepend=0.0)


def steer(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    table, zero = _table_of(onboard.memory), 0.0 * onboard.time_s
    throttle = (zero, zero, zero)
    for index in range(STEPS):
        share = clip(0.5 + (onboard.time_s - table.times_s[index]) * table.per_second, 0.0, 1.0)
        throttle = add_scaled(throttle, share, table.changes[index])
    command_acceleration(onboard, scale(onboard.max_acceleration, throttle))
