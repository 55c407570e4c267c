"""The one place that decides whether the engine may thrust."""

import math

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real, minimum, where
from models.spacecraft.design import Design, Model, Parameters, Records
from models.spacecraft.interval import Interval, Point
from models.spacecraft.modes import Off
from models.spacecraft.modes.duty_cycle import DutyCycle, pack_duty_cycle, rest_at
from models.spacecraft.modes.outages import Outages, outage_at, pack_outages
from models.spacecraft.modes.safe_modes import SafeModes, pack_safe_modes, safe_mode_at
from models.spacecraft.propulsion.thrusters import Thrusters

_THRUSTING, _NO_THRUSTER, _SAFE_MODE, _OUTAGE, _NO_POWER = map(float, list(Off)[:5])
_DUTY_CYCLE, _SHADOW, _RESTART, _COASTING, _MISPOINTED, _LOW_POWER = map(float, list(Off)[5:])
_READYING_S = 3600.0
"""This long before a planned rest ends, the body turns back to the thrust direction."""


class Modes:
    is_operating: Real
    """0 in an outage or a safe mode, else 1."""
    idle_until_s: Real
    """Until then the engine is not wanted, and the body need not point it."""
    off: Real
    """The `Off` that holds until the next event."""
    allowed_throttle: Real
    """Until the next event."""
    max_throttle: Real
    """In the interval being flown."""
    cos_cutoff: Real
    """A paced flight thrusts only while the cosine of its pointing error is above this."""
    restart_delay_s: Real
    restart_s: Real
    """When the delay after the latest outage or safe mode is over."""
    cycle: DutyCycle
    safe: SafeModes
    outages: Outages


def pack_modes(
    modes: Records, design: Design, values: Parameters, seed: NDArray[np.uint32]
) -> None:
    modes["is_operating"] = 1.0
    modes["cos_cutoff"] = np.cos(np.radians(values["guidance.cutoff_angle_deg"]))
    modes["restart_delay_s"] = values["thrusters.restart_delay_s"]
    if modes["restart_delay_s"].any() and not design.on.restart_delay:
        raise ValueError("These cases have a restart delay, which their design leaves out.")
    pack_duty_cycle(modes["cycle"], values)
    pack_safe_modes(modes["safe"], values, seed)
    pack_outages(modes["outages"], values)


@kernel
def update_modes(modes: Modes, model: Model, thrusters: Thrusters, time_s: float) -> float:
    """For one lane, at every event. Returns the time of the next."""
    is_out, outage_s = outage_at(modes.outages, time_s)
    is_safe, safe_s = safe_mode_at(modes.safe, time_s) if model.on.safe_modes else (False, math.inf)
    is_resting, rest_s = rest_at(modes.cycle, time_s)
    if modes.is_operating == 0.0:
        modes.restart_s = time_s + modes.restart_delay_s
    modes.is_operating = 0.0 if is_out or is_safe else 1.0
    is_restarting = time_s < modes.restart_s

    off = where(is_restarting, _RESTART, _THRUSTING)
    off = where(is_resting, _DUTY_CYCLE, off)
    off = where(thrusters.rated.lit == 0.0, _NO_POWER, off)
    off = where(is_out, _OUTAGE, off)
    off = where(is_safe, _SAFE_MODE, off)
    modes.off = where(thrusters.working == 0.0, _NO_THRUSTER, off)
    modes.allowed_throttle = where(modes.off == _THRUSTING, thrusters.available, 0.0)
    ready_s = where(is_resting, rest_s - _READYING_S, -math.inf)
    modes.idle_until_s = where(_THRUSTING < modes.off < _DUTY_CYCLE, math.inf, ready_s)
    restart_s = modes.restart_s if is_restarting and modes.is_operating > 0.0 else math.inf
    return min(outage_s, safe_s, rest_s, restart_s)


@kernel
def open_gate(modes: Modes, interval: Interval, burn_left_s: Real) -> None:
    """At the start of an interval. The last of the propellant is spread over the whole of it."""
    modes.max_throttle = minimum(modes.allowed_throttle, burn_left_s * interval.per_second)


@kernel
def hold_if_mispointed(modes: Modes, cos_error: Real) -> None:
    modes.max_throttle = where(cos_error > modes.cos_cutoff, modes.max_throttle, 0.0)


@kernel
def delivered_throttle(modes: Modes, model: Model, point: Point, asked: Real) -> Real:
    throttle = minimum(asked, modes.max_throttle)
    if not model.on.eclipses:
        return throttle
    is_dark = (point.shadow_margin < 0.0) | (point.sunlit_s < modes.restart_delay_s)
    return where(is_dark, 0.0, throttle)


@kernel
def off_reason(modes: Modes, model: Model, point: Point) -> Real:
    """The `Off` at a point."""
    off = where(modes.max_throttle > 0.0, _THRUSTING, _MISPOINTED)
    off = where(modes.allowed_throttle > 0.0, off, _LOW_POWER)
    off = where(point.throttle > 0.0, off, _COASTING)
    off = where(modes.off == _RESTART, _RESTART, off)
    if model.on.eclipses:
        off = where(point.sunlit_s < modes.restart_delay_s, _RESTART, off)
        off = where(point.shadow_margin < 0.0, _SHADOW, off)
    return where((modes.off > _THRUSTING) & (modes.off < _SHADOW), modes.off, off)
