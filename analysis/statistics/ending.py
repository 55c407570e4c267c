"""When and where a single flight missed, and with how much left."""

from typing import Any

import numpy as np
import xarray as xr

from analysis.store import labels, phase_results, stored_settings
from models.flight.outcome import Outcome
from models.mechanics.constants import DAY_S, MOON_RADIUS_KM


def ending(dataset: xr.Dataset) -> dict[str, Any] | None:
    """None unless the dataset is one flight that missed. Within it, None is what is not known."""
    if dataset.sizes["case"] != 1 or dataset["outcome"].item() <= Outcome.ARRIVED:
        return None

    def number(name: str) -> float:
        """Or a vector's length."""
        return float(np.linalg.norm(dataset[name].values)) if name in dataset else np.nan

    days, phases = number("time_of_flight_days"), phase_results.phase_names(dataset)
    p, e = number("final_semilatus_rectum_km"), number("final_eccentricity")
    loaded = stored_settings.fixed_value(dataset, "spacecraft.propellant_kg") or np.nan
    found = {
        "days": days,
        "altitude_km": number("final_position_km") - MOON_RADIUS_KM,
        "periapsis_altitude_km": p / (1 + e) - MOON_RADIUS_KM,
        "apoapsis_altitude_km": p / (1 - e) - MOON_RADIUS_KM if e < 1 else np.nan,
        "distance_km": number("final_distance_km"),
        "propellant_kg": number("propellant_kg"),
        "propellant_left_kg": np.maximum(loaded - number("propellant_kg"), 0),
    }
    epoch = None
    if np.isfinite(days) and "departure_epoch" in dataset:
        epoch = dataset["departure_epoch"].values[0] + np.timedelta64(round(days * DAY_S), "s")
    phase = (
        phases[int(dataset["final_phase"].item())]
        if phases and np.isfinite(number("propellant_kg"))
        else None
    )
    if phase is None or stored_settings.goal(dataset, phase) != "meet":
        found["distance_km"] = np.nan
    return {
        name: labels.plain(value)
        for name, value in (found | {"epoch": epoch, "phase": phase}).items()
    }
