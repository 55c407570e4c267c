"""Whether the orbit is within the target's tolerances, or is about to pass through them."""

import math
from typing import Annotated

import numpy as np

from models.compiler.jit import kernel, routine
from models.compiler.maths import (
    Real,
    Truth,
    anywhere,
    arctan2,
    maximum,
    minimum,
    sincos,
    sqrt,
    where,
)
from models.flight.schedule import Schedule
from models.guidance.orbit import TargetAngle, equator_origin
from models.mechanics.constants import DU_KM
from models.mechanics.elements import Equinoctial, Geometry, equinoctial_frame
from models.mechanics.vectors import Vec3, add_scaled, cross, dot, norm, scale
from models.spacecraft.interval import SHORTEST_INTERVAL_S, Interval


class Goal:
    """Arrival is judged on p, 1 / a, e² and cos i, in that order, and on any fixed angle."""

    bounds: Annotated[list[tuple[Real, Real]], 4]
    previous: tuple[Real, Real, Real, Real]
    node: TargetAngle
    periapsis: TargetAngle


@kernel
def _node_and_periapsis(x: Equinoctial, pole: Vec3) -> tuple[Real, Real]:
    f, g, normal = equinoctial_frame(x.n, x.s)
    origin, node = equator_origin(pole), cross(pole, normal)
    apse = add_scaled(scale(x.l, f), x.m, g)
    return (
        arctan2(dot(cross(origin, node), pole), dot(origin, node)),
        arctan2(dot(cross(node, apse), normal), dot(node, apse)),
    )


@kernel
def _is_within(wanted: TargetAngle, angle: Real) -> Truth:
    sin, cos = sincos(angle)
    error = arctan2(sin * wanted.cos - cos * wanted.sin, cos * wanted.cos + sin * wanted.sin)
    return (wanted.is_fixed == 0.0) | (abs(error) <= wanted.tolerance)


@routine
def _has_angles(goal: Goal, x: Equinoctial, pole: Vec3) -> Truth:
    node, periapsis = _node_and_periapsis(x, pole)
    return _is_within(goal.node, node) & _is_within(goal.periapsis, periapsis)


@kernel
def has_arrived(
    goal: Goal, schedule: Schedule, interval: Interval, x: Equinoctial, pole: Vec3, time_s: Real
) -> Truth:
    """Also ends the next interval early, if it would step over the whole of the tolerances.

    The paper's tolerance on p is crossed within seconds. Looking only after whole periods would
    miss most crossings, and the time of flight would depend on the period.
    """
    period_s = schedule.guidance_period_s
    e_squared = x.l * x.l + x.m * x.m
    cos_inclination = dot(equinoctial_frame(x.n, x.s)[2], pole)
    values, previous = (x.p, (1.0 - e_squared) / x.p, e_squared, cos_inclination), goal.previous
    goal.previous = values

    arrived = is_near = interval.length_s >= 0.0
    for index in range(4):
        low, high = goal.bounds[index]
        reach = abs(values[index] - previous[index]) * interval.per_second * period_s
        arrived = arrived & (values[index] >= low) & (values[index] <= high)
        is_near = is_near & (values[index] >= low - reach) & (values[index] <= high + reach)

    schedule.look_s = math.inf
    if anywhere(is_near):
        entry_s, exit_s = 0.0 * period_s, period_s
        for index in range(4):
            low, high = goal.bounds[index]
            rate = (values[index] - previous[index]) * interval.per_second + 1e-300
            to_low_s, to_high_s = (low - values[index]) / rate, (high - values[index]) / rate
            entry_s = maximum(entry_s, minimum(to_low_s, to_high_s))
            exit_s = minimum(exit_s, maximum(to_low_s, to_high_s))
        is_brief = is_near & (entry_s < exit_s) & (exit_s < period_s)
        look_s = time_s + maximum(0.5 * (entry_s + exit_s), SHORTEST_INTERVAL_S)
        schedule.look_s = where(is_brief, look_s, math.inf)
        arrived = arrived & _has_angles(goal, x, pole)
    return arrived


@kernel
def may_arrive(goal: Goal, x: Equinoctial, at: Geometry, delta_v: Real) -> Truth:
    """Whether so much could bring the orbit within the tolerances, by Gauss's equations."""
    e, radius = sqrt(goal.previous[2]), x.p * at.inverse_eta
    share = delta_v * radius / at.root_p
    in_e = delta_v * at.root_p + share * (3.0 + e)
    reaches = (
        2.0 * x.p * share,
        2.0 * delta_v * (1.0 + e) / at.root_p,
        in_e * (2.0 * e + in_e),
        share,
    )
    is_near = delta_v >= 0.0
    for index in range(4):
        (low, high), value = goal.bounds[index], goal.previous[index]
        is_near = is_near & (value >= low - reaches[index]) & (value <= high + reaches[index])
    return is_near


def judged_elements(x: Equinoctial, pole: Vec3) -> dict[str, Real]:
    """The classical elements that arrival is judged on, for arrays of cases."""
    eccentricity, normal = np.hypot(x.l, x.m), equinoctial_frame(x.n, x.s)[2]
    inclination = np.arctan2(norm(cross(normal, pole)), dot(normal, pole))
    node, periapsis = _node_and_periapsis(x, pole)
    return {
        "semimajor_axis_km": x.p / (1 - eccentricity**2) * DU_KM,
        "eccentricity": eccentricity,
        "inclination_deg": np.degrees(inclination),
        "raan_deg": np.degrees(node),
        "argument_of_periapsis_deg": np.degrees(periapsis),
    }
