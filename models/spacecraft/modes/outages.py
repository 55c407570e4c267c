"""Outages at given times, in which there is neither thrust nor attitude control."""

import math
from typing import Annotated, NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real
from models.mechanics.constants import DAY_S
from models.spacecraft.design import MOST_OUTAGES, Parameters, Records


class Span(NamedTuple):
    start_s: Real
    end_s: Real


class Outages:
    spans: Annotated[list[Span], MOST_OUTAGES]


def pack_outages(outages: Records, values: Parameters) -> None:
    starts = [key for key in values if key.startswith("outage") and key.endswith(".start_days")]
    for index, key in enumerate(starts):
        start, duration = values[key], values[key.removesuffix("start_days") + "duration_days"]
        outages["spans"]["start_s"][:, index] = start * DAY_S
        outages["spans"]["end_s"][:, index] = (start + duration) * DAY_S


@kernel
def outage_at(outages: Outages, time_s: float) -> tuple[bool, float]:
    """For one lane: whether there is an outage, and when one next starts or ends."""
    is_out, change_s = False, math.inf
    for index in range(MOST_OUTAGES):
        start_s, end_s = outages.spans[index]
        if start_s <= time_s < end_s:
            is_out, change_s = True, min(change_s, end_s)
        elif time_s < start_s < end_s:
            change_s = min(change_s, start_s)
    return is_out, change_s
