"""From a batch, in the users' units, to the kernel's records at departure."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from models.attitude.wheels import steering_matrix, strongest_pitch_axis
from models.constants import ACCELERATION_UNIT_KM_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S, TU_S
from models.elements import Equinoctial, equinoctial_from_state, geometry_of
from models.environment.shadow import SOLAR_PRESSURE_PA
from models.flight.batch import Batch, Design
from models.flight.record import Flight
from models.flight.tolerances import arrival_bounds
from models.guidance.laws import gain_keys
from models.simd.records import dtype_of

Records: TypeAlias = NDArray[Any]
Parameters: TypeAlias = Mapping[str, NDArray[np.float64]]

NAVIGATION_KEYS = (
    "navigation.position_sigma_km",
    "navigation.velocity_sigma_km_s",
    "navigation.attitude_sigma_deg",
)
OFFSET_KEYS = tuple(f"spacecraft.thrust_offset_{axis}_m" for axis in "xyz")
_ACCELERATION_UNIT_M_S2 = 1e3 * ACCELERATION_UNIT_KM_S2
_DEFAULT_PROPELLANT_SHARE = 0.9


def pack(batch: Batch) -> Records:
    values = batch.parameters
    flights = np.zeros(len(batch.state), dtype_of(Flight))
    _pack_departure(flights["now"], batch)
    _pack_engine(flights["craft"], values)
    _pack_guidance(flights, batch.design, values)
    _pack_schedule(flights["schedule"], batch)
    _pack_navigation(flights["navigation"], batch)
    if batch.design.is_rigid_body:
        _pack_body(flights["craft"], batch)
        _pack_wheels(flights, batch.design, values)
    flights["interval"]["must_latch"] = 1.0
    flights["tally"]["min_radius"] = flights["tally"]["settling_time_s"] = np.inf
    return flights


def _given(values: Parameters, keys: tuple[str, ...]) -> NDArray[np.float64]:
    """(case, key), with zero for a setting that is not given."""
    return np.nan_to_num(np.stack([values[key] for key in keys], axis=-1))


def _pack_departure(now: Records, batch: Batch) -> None:
    orbit = equinoctial_from_state(batch.state)
    for name, element in zip(Equinoctial._fields, orbit, strict=True):
        now["orbit"][name] = element
    at = geometry_of(orbit)
    for name in at._fields:
        now["at"][name] = np.moveaxis(np.array(getattr(at, name)), -1, 0)
    now["nodes"]["pole"] = (0.0, 0.0, 1.0)
    # The opening interval has no length, so any places will do that are safe to divide by.
    now["nodes"]["position"], now["nodes"]["earth"] = (1.0, 0.0, 0.0), (200.0, 0.0, 0.0)
    now["body"]["attitude"] = np.where(np.isnan(batch.quaternion), (1, 0, 0, 0), batch.quaternion)


def _pack_engine(craft: Records, values: Parameters) -> None:
    mass, thrust = values["spacecraft.mass_kg"], values["spacecraft.thrust_n"]
    exhaust_m_s = 1e3 * values["spacecraft.exhaust_velocity_km_s"]
    true_thrust = thrust * values["errors.thrust_factor"]
    true_exhaust_m_s = exhaust_m_s * values["errors.exhaust_velocity_factor"]
    for engine, force, exhaust in (
        (craft["nominal_engine"], thrust, exhaust_m_s),
        (craft["true_engine"], true_thrust, true_exhaust_m_s),
    ):
        engine["acceleration"] = force / mass / _ACCELERATION_UNIT_M_S2
        engine["flow"] = force / mass / exhaust
    share = np.nan_to_num(values["spacecraft.propellant_kg"] / mass, nan=_DEFAULT_PROPELLANT_SHARE)
    craft["max_burn_s"] = share / craft["true_engine"]["flow"]
    area = values["spacecraft.area_m2"] * values["spacecraft.reflectivity"]
    craft["radiation"] = SOLAR_PRESSURE_PA * area / mass / _ACCELERATION_UNIT_M_S2


def _pack_guidance(flights: Records, design: Design, values: Parameters) -> None:
    bounds = arrival_bounds(values)
    flights["goal"]["bounds"] = np.moveaxis(np.array(bounds), -1, 0)
    target, eccentricity = flights["sight"]["target"], values["target.eccentricity"]
    target["p"] = values["target.semilatus_rectum_km"] / DU_KM
    flights["sight"]["approach_time"] = values["guidance.approach_time_s"] / TU_S
    target["eccentricity"] = eccentricity
    target["eccentricity_tolerance"] = np.sqrt(bounds.e_squared[1]) - eccentricity
    inclination = np.radians(values["target.inclination_deg"])
    target["cos_inclination"], target["sin_inclination"] = np.cos(inclination), np.sin(inclination)
    for index, key in enumerate(gain_keys(design.law)):
        flights["sight"]["gains"][:, index] = values[key]


def _pack_schedule(schedule: Records, batch: Batch) -> None:
    values = batch.parameters
    schedule["departure_et"] = batch.departure_et
    schedule["guidance_period_s"] = values["guidance.period_s"]
    schedule["control_period_s"] = values["attitude.period_s"]
    schedule["max_time_s"] = values["max_days"] * DAY_S
    schedule["wheel_failure_s"] = np.inf
    starts = [key for key in values if key.startswith("outage") and key.endswith(".start_days")]
    for index, key in enumerate(starts):
        start, duration = values[key], values[key.removesuffix("start_days") + "duration_days"]
        schedule["outages"]["start_s"][:, index] = start * DAY_S
        schedule["outages"]["end_s"][:, index] = (start + duration) * DAY_S


def _pack_navigation(navigation: Records, batch: Batch) -> None:
    units = (DU_KM, SPEED_UNIT_KM_S, np.degrees(1.0))
    navigation["sigmas"] = _given(batch.parameters, NAVIGATION_KEYS) / units
    navigation["spacing_s"] = batch.parameters["navigation.correlation_time_s"]
    navigation["seed"] = batch.noise_seed


def _pack_body(craft: Records, batch: Batch) -> None:
    values, inertia = batch.parameters, batch.design.inertia_kg_m2
    controller = craft["controller"]
    controller["inertia"] = inertia
    controller["stiffness"] = 1.0 / values["attitude.a_s2"]
    controller["damping"] = values["attitude.b_s"] / values["attitude.a_s2"]
    stretch = np.sqrt(_given(values, tuple(f"errors.inertia_{axis}_factor" for axis in "xyz")))
    factors = stretch[:, :, None] * stretch[:, None, :]
    craft["inertia"], craft["inverse_inertia"] = inertia * factors, np.linalg.inv(inertia) / factors
    craft["starts_aligned"] = np.isnan(batch.quaternion[:, 0])
    craft["cos_cutoff"] = np.cos(np.radians(values["guidance.cutoff_angle_deg"]))

    yaw = np.radians(values["errors.thrust_yaw_deg"])
    pitch = np.radians(values["errors.thrust_pitch_deg"])
    axis = np.stack([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), -np.sin(pitch)], -1)
    craft["thrust_axis"] = axis
    moment = _given(values, OFFSET_KEYS) * values["spacecraft.thrust_n"][:, None]
    craft["nominal_thrust_torque"] = np.cross(moment, (1.0, 0.0, 0.0))
    craft["true_thrust_torque"] = np.cross(moment * values["errors.thrust_factor"][:, None], axis)
    craft["max_unloading_torque"] = np.nan_to_num(values["wheels.unloading_torque_n_m"])


def _pack_wheels(flights: Records, design: Design, values: Parameters) -> None:
    axes, count = design.wheel_axes, len(design.wheel_axes)
    spin_inertia = values["wheels.spin_inertia_kg_m2"][:, None, None]
    failed = values["wheels.failed_wheel"].astype(int) - 1
    # The arrays that are left when each wheel has failed, and last the whole one.
    steerings = np.array(
        [steering_matrix(axes * works[:, None]) for works in 1 - np.eye(count + 1, count)]
    )
    pitch_axes = np.array([strongest_pitch_axis(each, design.inertia_kg_m2) for each in steerings])
    after_failure = flights["schedule"]["wheels_after_failure"]
    for wheels, choice in ((flights["craft"]["wheels"], count), (after_failure, failed)):
        wheels["max_speed"] = np.radians(values["wheels.max_speed_deg_s"])
        wheels["max_acceleration"] = np.radians(values["wheels.max_acceleration_deg_s2"])
        wheels["pitch_axis"] = pitch_axes[choice]
        wheels["each"]["actuation"][:, :count] = axes * spin_inertia
        wheels["each"]["steering"][:, :count] = steerings[choice] / spin_inertia
    after_failure["each"]["drag"][np.arange(len(failed)), failed] = 1 / values["wheels.run_down_s"]
    failure_s = np.nan_to_num(values["wheels.failure_days"] * DAY_S, nan=np.inf)
    flights["schedule"]["wheel_failure_s"] = failure_s
