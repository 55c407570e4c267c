"""Planned coasts, as for tracking: the engine runs for the first part of every cycle."""

import math
from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, floor, minimum
from models.mechanics.constants import DAY_S
from models.spacecraft.design import Parameters, Records


class DutyCycle(NamedTuple):
    share: Real
    length_s: Real


def pack_duty_cycle(cycle: Records, values: Parameters) -> None:
    cycle["share"] = values["thrusters.duty_cycle"]
    cycle["length_s"] = values["thrusters.cycle_days"] * DAY_S


@kernel
def running_s(cycle: DutyCycle, time_s: Real) -> Real:
    """For how long since departure the cycle has let the engine run."""
    cycles = time_s / cycle.length_s
    return (
        floor(cycles) * cycle.share + minimum(cycles - floor(cycles), cycle.share)
    ) * cycle.length_s


@kernel
def rest_at(cycle: DutyCycle, time_s: float) -> tuple[bool, float]:
    """For one lane: whether the engine rests, and when that next changes."""
    if cycle.share >= 1.0:
        return False, math.inf
    number = math.floor(time_s / cycle.length_s)
    if time_s >= (number + 1) * cycle.length_s:  # The division rounded down at a cycle's start.
        number += 1
    rest_s = (number + cycle.share) * cycle.length_s
    return (False, rest_s) if time_s < rest_s else (True, (number + 1) * cycle.length_s)
