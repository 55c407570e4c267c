"""What is done to a case as it enters a phase."""

import numpy as np
from numpy.typing import NDArray

from models.compiler import Real
from models.environment.resolution import LONGEST_PERIOD_S, highest_degree, longest_step_s
from models.flight.companion import AWAY, LEAVING
from models.flight.schedule import restart_schedule
from models.guidance.laws import LAWS, SPIRAL_LAW, gain_keys
from models.mechanics.constants import DAY_S, DU_KM, SPEED_UNIT_KM_S, TU_S
from models.mission.target import pack_target
from models.spacecraft.attitude.record import change_inertia
from models.spacecraft.design import Design, Goal, Parameters, Phase, Records

_AMPLE_CLEARANCE = 20.0 / DU_KM
"""A transfer looks only for ground that is nearer than this. A descent sets a new least clearance
on every revolution, and finding each would slow it by a third."""


def values_in(phase: Phase, parameters: Parameters) -> Parameters:
    return {**parameters, **{key: parameters[source] for key, source in phase.keys.items()}}


def cargo_kg(phase: Phase, parameters: Parameters) -> NDArray[np.float64] | float:
    return parameters[phase.keys["drop_kg"]] if "drop_kg" in phase.keys else 0.0


def enter(flights: Records, phase: Phase, design: Design, parameters: Parameters) -> None:
    """Drop the cargo, and aim the flights at the phase's goal under a law that remembers nothing.

    All else carries over: the orbit, the mass, the attitude, failures and the random streams.
    """
    values, schedule = values_in(phase, parameters), flights["schedule"]
    start_s = flights["interval"]["start_s"]
    restart_schedule(schedule, start_s, period_s := _period_s(phase, design, values))
    schedule["is_staying"] = phase.goal in (Goal.COAST, Goal.KEEP)
    flights["onboard"]["longest_interval_s"] = np.maximum(period_s, _longest_s(phase, values))

    flights["now"]["mass"]["cargo"] += cargo_kg(phase, parameters) / values["spacecraft.mass_kg"]
    attitude = flights["attitude"]
    if phase.on.rigid_body and (attitude["controller"]["inertia"] != phase.inertia_kg_m2).any():
        change_inertia(attitude, design, values)
    if not phase.on.mean_elements:
        flights["now"]["short_period"] = flights["revolution"] = 0

    companion = flights["companion"]
    companion["stage"][companion["has_met"] > 0] = LEAVING
    companion["limits"] = companion["has_met"] = 0.0

    flights["onboard"]["memory"] = 0.0
    if phase.goal == Goal.TRANSFER:
        _aim_at_target(flights, design, values)
        return
    flights["goal"]["bounds"] = np.inf
    if phase.goal == Goal.MEET:
        _aim_at_companion(flights, values)
    elif phase.goal != Goal.DISPOSE:
        schedule["end_s"] = start_s + values["days"] * DAY_S
    if phase.goal == Goal.KEEP:
        altitudes = [values[f"keep.{end}_altitude_km"] for end in ("min", "max")]
        flights["progress"]["band"] = 1.0 + np.column_stack(altitudes) / DU_KM


def _period_s(phase: Phase, design: Design, values: Parameters) -> NDArray[np.float64]:
    """A mission's phases share one period, which each shortens if its gravity calls for that."""
    period_s, degree = values["guidance.period_s"], phase.gravity_degree
    if not (design.phases and degree):
        return period_s
    if phase.goal != Goal.TRANSFER:
        return np.minimum(period_s, longest_step_s(degree))
    p, e = values["target.semilatus_rectum_km"], values["target.eccentricity"]
    return period_s * np.minimum(highest_degree(p, e, period_s) / degree, 1.0)


def _longest_s(phase: Phase, values: Parameters) -> NDArray[np.float64] | float:
    """A step that adapts must still follow the final approach to a target."""
    if not phase.on.adaptive_step:
        return 0.0
    if phase.goal != Goal.TRANSFER:
        return LONGEST_PERIOD_S
    return np.minimum(values["guidance.approach_time_s"], LONGEST_PERIOD_S)


def _aim_at_target(flights: Records, design: Design, values: Parameters) -> None:
    onboard = flights["onboard"]
    pack_target(flights["goal"], onboard, values)
    onboard["approach_time"] = values["guidance.approach_time_s"] / TU_S
    _prepare_to_steer(flights, [values[key] for key in gain_keys(design.law)])


def _aim_at_companion(flights: Records, values: Parameters) -> None:
    """The pilot gives the spiral its target."""
    onboard, companion = flights["onboard"], flights["companion"]
    onboard["target"] = onboard["node"] = onboard["periapsis"] = 0.0
    onboard["holds_semimajor_axis"], companion["stage"] = 1.0, AWAY
    limits = companion["limits"]
    limits["distance"], limits["keep_out"] = (
        values[f"{n}_km"] / DU_KM for n in ("distance", "keep_out")
    )
    limits["speed"] = 1e-3 * values["speed_m_s"] / SPEED_UNIT_KM_S
    _prepare_to_steer(flights, [gain.default for gain in LAWS[SPIRAL_LAW].declared_gains.values()])


def _prepare_to_steer(flights: Records, gains: list[Real]) -> None:
    flights["ground"]["clearance"] = _AMPLE_CLEARANCE
    for index, gain in enumerate(gains):
        flights["onboard"]["gains"][:, index] = gain
