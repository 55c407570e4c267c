"""What the function of a user's own result is told, and how it is compiled.

The compiler drops the work for every field that the function does not read.
"""

import functools
import math
from typing import Any, NamedTuple

from numba.core.ccallback import CFunc

from models.compiler.jit import kernel
from models.compiler.records import one_lane, viewer
from models.compiler.users_code import compile_for_one_lane, jitted, load
from models.environment.bodies import evaluate
from models.environment.shadow import shadow_margin
from models.flight.forces import segment_fraction
from models.flight.record import Flight
from models.guidance.custom import situation_fields
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import position_of, velocity_of
from models.mechanics.quaternions import normalized, to_inertial
from models.mechanics.vectors import multiply, scale
from models.spacecraft.design import OwnResult
from models.spacecraft.interval import END
from models.spacecraft.navigation import orbit_about
from models.spacecraft.propulsion.engine import mass_ratio

__all__ = ["TrueSituation"]

Vector = tuple[float, float, float]
_view_flight = viewer(Flight)


class TrueSituation(NamedTuple):
    """A law's `Situation` and more, as things really are. Vectors are in LVLH unless noted."""

    time_s: float
    semilatus_rectum_km: float
    eccentricity: float
    inclination_rad: float
    true_anomaly_rad: float
    argument_of_latitude_rad: float
    target_semilatus_rectum_km: float
    target_eccentricity: float
    target_inclination_rad: float
    max_acceleration_km_s2: float
    perturbation_km_s2: Vector
    earth_position_km: Vector
    sun_position_km: Vector
    in_shadow: bool
    altitude_km: float
    position_km: Vector
    """In MCI."""
    velocity_km_s: Vector
    """In MCI."""
    phase: int
    mass_kg: float
    thrust_n: float
    power_kw: float
    battery_charge: float
    quaternion: tuple[float, float, float, float]
    """Body from MCI."""
    body_axes: tuple[Vector, Vector, Vector]
    body_rate_deg_s: Vector
    """In body axes."""


@kernel
def _situation(flight: Flight) -> TrueSituation:
    """At the end of an interval that has been flown."""
    now, point, propulsion = flight.now, flight.interval.points[END], flight.propulsion
    time_s, lvlh, ratio = flight.interval.start_s, now.at.lvlh, mass_ratio(now.mass)
    position, engine = position_of(now.orbit, now.at), propulsion.true.acceleration
    sun = evaluate(flight.environment.sun, segment_fraction(flight.environment, time_s))
    attitude = normalized(flight.attitude.now.body.attitude)  # A point mass gets NaN.
    # The flight's own is zero if it models no shadows.
    margin = point.shadow_margin or shadow_margin(position, point.earth, sun)
    fields = situation_fields(
        time_s,
        orbit_about(now.orbit, now.at, multiply(lvlh, point.pole)),
        flight.onboard.target,
        engine / ratio,
        multiply(lvlh, point.acceleration),
        multiply(lvlh, point.earth),
    )
    more = (
        scale(DU_KM, multiply(lvlh, sun)),
        margin < 0.0,
        (now.orbit.p * now.at.inverse_eta - 1.0) * DU_KM,
        scale(DU_KM, position),
        scale(SPEED_UNIT_KM_S, velocity_of(now.orbit, now.at)),
        int(flight.progress.phase),
        ratio * propulsion.mass_kg,
        now.throttle * engine * ACCELERATION_UNIT_M_S2 * propulsion.mass_kg,
        flight.array.output_kw,
        flight.battery.charge,
        attitude,
        (
            multiply(lvlh, to_inertial(attitude, (1.0, 0.0, 0.0))),
            multiply(lvlh, to_inertial(attitude, (0.0, 1.0, 0.0))),
            multiply(lvlh, to_inertial(attitude, (0.0, 0.0, 1.0))),
        ),
        scale(180.0 / math.pi + 0.0 * attitude[0], flight.attitude.now.body.rate),
    )
    return TrueSituation(*(fields + more))


@functools.cache
def compile_result(result: OwnResult) -> CFunc:
    """A function of one lane of a `Flight`, which leaves the user's number in `own.value`."""
    table = f"results.{result.name}"
    function = jitted(load(result, table)[result.function])

    def measure(pointer: Any) -> None:
        flight = one_lane(_view_flight(pointer), 0)
        try:
            flight.own.value = float(1.0 * function(_situation(flight)))  # It may be a bool.
        except Exception:
            flight.own.value = math.nan

    what = f"{result.function} in {result.path}"
    return compile_for_one_lane(measure, table, what, "(situation) and return one number")
