"""Equal thrusters that share the power at discrete levels, and of which one may fail.

An engine with no throttle table is flown as one with a single level.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real, Truth, anywhere, maximum, minimum, where
from models.mechanics.constants import DAY_S
from models.spacecraft.design import Design, Parameters, Records
from models.spacecraft.propulsion.engine import Propulsion, set_engine
from models.spacecraft.propulsion.throttle_table import FLOW, POWER, THRUST

_UNLIMITED_KW = 1e300


class OperatingPoint(NamedTuple):
    """How the power is shared out, and what all the thrusters then give."""

    lit: Real
    level: Real
    """Counting from 1. Both are 0 if no thruster can run."""
    thrust: Real
    flow: Real
    least_kw: Real
    most_kw: Real
    """The same choice holds from the least power up to this."""


class Thrusters:
    count: Real
    failure_s: Real
    working: Real
    rated_kw: Real
    rated: OperatingPoint
    """What they are offered, and give, with the array square to the Sun and the battery full.
    That is full throttle to a law, which would otherwise plan anew after every shadow."""
    spare_kw: Real
    share: OperatingPoint
    """What they are offered, and give, as things are. Both offers are those out of shadow."""
    available: Real
    """The most throttle that this allows."""
    power_unit_kw: Real
    thrust_unit_n: Real
    flow_unit_kg_s: Real
    """The units of the table's columns: 1, or without a table what one thruster takes and gives."""


def levels_of(design: Design) -> NDArray[np.float64]:
    table = design.throttle_table
    return np.array([[1.0, 1.0, 1.0]]) if table is None else np.array(table, order="C")


def pack_thrusters(thrusters: Records, design: Design, values: Parameters) -> None:
    thrusters["count"] = count = values["thrusters.count"]
    thrusters["failure_s"] = np.nan_to_num(values["thrusters.failure_days"] * DAY_S, nan=np.inf)
    thrusters["rated_kw"] = thrusters["spare_kw"] = _UNLIMITED_KW
    thrusters["power_unit_kw"] = thrusters["thrust_unit_n"] = thrusters["flow_unit_kg_s"] = 1.0
    if design.throttle_table is None:
        thrusters["power_unit_kw"] = np.nan_to_num(values["power.engine_kw"]) / count
        thrusters["thrust_unit_n"] = each = values["spacecraft.thrust_n"] / count
        thrusters["flow_unit_kg_s"] = each / (1e3 * values["spacecraft.exhaust_velocity_km_s"])


@kernel
def share_power(
    levels: NDArray[np.float64], working: Real, spare_kw: Real, unit_kw: Real = 1.0
) -> OperatingPoint:
    """Equally among as many as gives the most thrust, each at the highest level that it reaches.

    Of choices with equal thrust, that with the fewest thrusters. For floats and arrays.
    """
    best, most_kw, lit = (0.0, 0.0, 0.0, 0.0, -math.inf), math.inf, 1.0
    while anywhere(lit <= working):
        for row in range(len(levels)):
            needed_kw, thrust = lit * levels[row, POWER] * unit_kw, lit * levels[row, THRUST]
            is_better = (lit <= working) & (needed_kw <= spare_kw) & (thrust > best[2])
            choice = (lit, row + 1.0, thrust, lit * levels[row, FLOW], needed_kw)
            best = where(is_better, choice, best)
            most_kw = where(needed_kw > spare_kw, minimum(most_kw, needed_kw), most_kw)
        lit += 1.0
    return OperatingPoint(best[0], best[1], best[2], best[3], best[4], most_kw)


@kernel
def update_thrusters(
    thrusters: Thrusters, propulsion: Propulsion, levels: NDArray[np.float64], time_s: float
) -> float:
    """For one lane. Returns the time of the failure, if that is still to come."""
    has_failed = time_s >= thrusters.failure_s
    thrusters.working = thrusters.count - 1.0 if has_failed else thrusters.count
    working, unit_kw = thrusters.working, thrusters.power_unit_kw
    thrusters.rated = rated = share_power(levels, working, thrusters.rated_kw, unit_kw)
    thrusters.share = share = share_power(levels, working, thrusters.spare_kw, unit_kw)
    # With none lit the gate is shut, but a law still needs an engine to plan with.
    thrust, flow = maximum(rated.thrust, levels[0, THRUST]), maximum(rated.flow, levels[0, FLOW])
    thrusters.available = share.thrust / thrust
    if share.lit > 0.0:
        flow = share.flow / thrusters.available
    set_engine(propulsion, thrust * thrusters.thrust_unit_n, flow * thrusters.flow_unit_kg_s)
    return math.inf if has_failed else thrusters.failure_s


@kernel
def _is_outside(point: OperatingPoint, power_kw: Real) -> Truth:
    return (power_kw < point.least_kw) | (power_kw >= point.most_kw)


@kernel
def offer_power(thrusters: Thrusters, rated_kw: Real, spare_kw: Real) -> Truth:
    """Returns whether it has to be shared anew."""
    thrusters.rated_kw, thrusters.spare_kw = rated_kw, spare_kw
    return _is_outside(thrusters.rated, rated_kw) | _is_outside(thrusters.share, spare_kw)
