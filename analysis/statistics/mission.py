"""How far the cases got through their mission, whether they kept its bands, and where they fell."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.store import labels, phase_results, stored_settings
from analysis.store.overview import ruled_out, tally
from models.flight.outcome import Outcome

Rows = NDArray[np.intp] | slice
Describe = Callable[[str, NDArray[np.float64]], dict[str, Any]]
"""Gives the statistics of some values of the named variable."""

_SUMMARISED = (
    "time_of_flight_days",
    "delta_v_km_s",
    "propellant_kg",
    "min_altitude_km",
    "max_altitude_km",
    "min_clearance_km",
    "min_battery_charge",
    "thruster_starts",
    "thruster_hours",
    "longest_blackout_s",
    "closest_approach_km",
    "final_distance_km",
    "final_relative_speed_m_s",
)


def phase_summaries(dataset: xr.Dataset, rows: Rows, describe: Describe) -> list[dict[str, Any]]:
    """The statistics of a phase are over the cases that completed it, whatever followed."""
    found = []
    for phase in phase_results.phase_names(dataset):
        if (outcome := _column(dataset, f"{phase}.outcome", rows)) is None:
            continue
        summarised = (*_SUMMARISED, *(stored_settings.value(dataset, "results") or ()))
        is_completed, names = outcome == Outcome.ARRIVED, [f"{phase}.{n}" for n in summarised]
        goal, unlisted = stored_settings.goal(dataset, phase), ruled_out(dataset.attrs, phase)
        counts = tally(outcome[np.isfinite(outcome)], unlisted)  # NaN if unflown.
        del counts["pending"]
        has_fallen = is_completed if goal == "dispose" else outcome == Outcome.IMPACT
        found.append(
            {
                "name": phase,
                "goal": goal,
                "began": sum(counts.values()),
                "outcomes": counts,
                "statistics": {
                    name.partition(".")[2]: describe(name, values[is_completed])
                    for name in names
                    if (values := _column(dataset, name, rows)) is not None
                },
                "band": _band(dataset, phase, rows) if goal == "keep" else None,
                "impacts": impacts(dataset, rows, has_fallen, f"{phase}."),
            }
        )
    return found


def impacts(
    dataset: xr.Dataset, rows: Rows, has_fallen: NDArray[np.bool_], prefix: str = ""
) -> dict[str, Any] | None:
    """Their days, from the start of the phase that `prefix` names. The place is the first one's."""
    days = _column(dataset, f"{prefix}time_of_flight_days", rows)
    if days is None or not has_fallen.any():
        return None
    days, quantiles = days[has_fallen], {"first_day": 0, "median_day": 0.5, "last_day": 1}
    found = {name: labels.plain(np.quantile(days, share)) for name, share in quantiles.items()}
    for name in ("latitude_deg", "longitude_deg"):
        places = _column(dataset, f"{prefix}impact_{name}", rows)
        found[name] = None if places is None else labels.plain(places[has_fallen][days.argmin()])
    return {"cases": len(days)} | found


def _band(dataset: xr.Dataset, phase: str, rows: Rows) -> dict[str, Any] | None:
    if (days := _column(dataset, f"{phase}.time_outside_band_days", rows)) is None:
        return None
    return {"left": int(np.sum(days > 0)), "longest_days": float(np.nanmax(days, initial=0))}


def _column(dataset: xr.Dataset, name: str, rows: Rows) -> NDArray[Any] | None:
    return dataset.variables[name].values[rows] if name in dataset.variables else None
