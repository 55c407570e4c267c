"""The spacecraft's mass at departure, as the sum of its parts. Imports no compiler."""

from collections.abc import Mapping
from typing import Any

import numpy as np

TOTAL, FIXED, PROPELLANT = "spacecraft.mass_kg", "mass.fixed_kg", "spacecraft.propellant_kg"

WEIGHED = {
    "mass.array_kg_per_kw": ("power.array_kw",),
    "mass.battery_kg_per_kwh": ("battery.capacity_kwh",),
    "mass.thruster_kg": ("thrusters.count",),
    "mass.wheel_kg_per_n_m_s": (
        *("wheels.max_momentum_n_m_s", "wheels.spin_inertia_kg_m2"),
        *("wheels.max_speed_deg_s", "wheels.max_speed_rpm"),
    ),
    "mass.tank_fraction": (PROPELLANT,),
}
"""For each coefficient, the settings that give the size of its part."""
OPTIONAL = (*WEIGHED, "power.array_kw", "battery.capacity_kwh")
"""The settings that a spacecraft may do without. `mass_parts` takes them as zero."""


def mass_parts(values: Mapping[str, Any]) -> dict[str, Any]:
    """The kilograms of each part, from the settings by dotted key."""
    wheel_n_m_s = values["wheels.spin_inertia_kg_m2"] * np.radians(values["wheels.max_speed_deg_s"])
    return {
        "fixed": values[FIXED],
        "array": values["mass.array_kg_per_kw"] * values["power.array_kw"],
        "battery": values["mass.battery_kg_per_kwh"] * values["battery.capacity_kwh"],
        "thrusters": values["mass.thruster_kg"] * values["thrusters.count"],
        "wheels": values["mass.wheel_kg_per_n_m_s"] * wheel_n_m_s * len(values["wheels.axes"]),
        "tank": values["mass.tank_fraction"] * values[PROPELLANT],
        "propellant": values[PROPELLANT],
    }
