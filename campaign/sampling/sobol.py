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
)
_RESERVED_PLACES = 64


def sobol_dimension(name: str, streams: Sequence[str]) -> int:
    """Streams with names of the user's own making follow the fixed places, in name order."""
    if name in _PLACES:
        return _PLACES.index(name)
    return _RESERVED_PLACES + sorted(set(streams) - set(_PLACES)).index(name)
