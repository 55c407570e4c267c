"""Which dimension of the Sobol sequence each stream takes."""

from collections.abc import Sequence

# Fixed places keep one dispersion from changing another. The first dimensions are the most even,
# so the settings most often dispersed lead. Stored campaigns depend on this order: only append.
_PLACES = (
    "departure.epoch",
    "outage.duration_days",
    "outage.start_days",
    "spacecraft.thrust_n",
    "spacecraft.mass_kg",
    "wheels.spin_inertia_kg_m2",
    "attitude.initial[0]",
    "attitude.initial[1]",
    "attitude.initial[2]",
    "spacecraft.exhaust_velocity_km_s",
    "wheels.max_speed_deg_s",
    "wheels.max_acceleration_deg_s2",
    "guidance.k1",
    "guidance.k2",
    "guidance.k3",
    "attitude.a_s2",
    "attitude.b_s",
    "target.semilatus_rectum_km",
    "target.eccentricity",
    "target.inclination_deg",
    "spacecraft.propellant_kg",
    "guidance.period_s",
    "attitude.period_s",
    "target.semilatus_rectum_tolerance_km",
    "target.eccentricity_tolerance",
    "target.inclination_tolerance_deg",
    "max_days",
    "errors.thrust_factor",
    "errors.exhaust_velocity_factor",
    "errors.thrust_yaw_deg",
    "errors.thrust_pitch_deg",
    "errors.inertia_x_factor",
    "errors.inertia_y_factor",
    "errors.inertia_z_factor",
    "target.semimajor_axis_tolerance_km",
    "spacecraft.area_m2",
    "spacecraft.reflectivity",
    "spacecraft.thrust_offset_x_m",
    "spacecraft.thrust_offset_y_m",
    "spacecraft.thrust_offset_z_m",
    "guidance.cutoff_angle_deg",
    "guidance.approach_time_s",
    "wheels.failure_days",
    "wheels.failed_wheel",
    "wheels.run_down_s",
    "wheels.unloading_torque_n_m",
    "navigation.position_sigma_km",
    "navigation.velocity_sigma_km_s",
    "navigation.attitude_sigma_deg",
    "navigation.correlation_time_s",
)
_RESERVED_PLACES = 96


def sobol_dimension(name: str, streams: Sequence[str]) -> int:
    """Streams with names of the user's own making follow the fixed places, in name order."""
    if name in _PLACES:
        return _PLACES.index(name)
    return _RESERVED_PLACES + sorted(set(streams) - set(_PLACES)).index(name)
