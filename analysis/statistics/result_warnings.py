"""What is valid but cannot be meant: the settings' warnings, and those that need results."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from analysis.store import phase_results, schema, stored_settings
from models.flight.outcome import Outcome
from models.mechanics.constants import GM_MOON_KM3_S2, HIGHEST_GROUND_KM
from models.mechanics.spirals import transfer_delta_v

_FAR_ABOVE = 2.5
"""Empirical: the bundled examples arrive on 1.1 to 1.5 times the estimate."""
_TRIM_KM_S = 0.1
"""Below this, the cost is that of settling into the tolerances, which the estimate leaves out."""
_HEIGHT_KEYS = ("target.altitude_km", "target.periapsis_altitude_km")
_STATE = ("position_km", "velocity_km_s")


def warnings(dataset: xr.Dataset) -> list[str]:
    """Each sentence names a setting by its dotted key."""
    found = stored(dataset)
    if "outcome" not in dataset:
        return [*found, *_low_altitude(dataset, "solutions")]
    arrivals = dataset.isel(case=dataset["outcome"].values == Outcome.ARRIVED)
    found += [*_low_altitude(arrivals, "arrivals"), *_excess_delta_v(arrivals)]
    return [*found, *_without_value(arrivals)]


def stored(dataset: xr.Dataset) -> list[str]:
    """Those that were known before the flights."""
    return json.loads(dataset.attrs.get(schema.WARNINGS, "[]"))


def _low_altitude(flights: xr.Dataset, noun: str) -> Iterator[str]:
    aloft = [
        n
        for n in phase_results.phase_names(flights)
        if stored_settings.goal(flights, n) != "dispose"
    ]
    names = (
        [f"{name}.min_altitude_km" for name in aloft]
        if "final_phase" in flights
        else ["min_altitude_km"]
    )
    if "min_clearance_km" in flights or not (names and all(name in flights for name in names)):
        return
    altitude = np.min([flights[name].values for name in names], axis=0)
    if low := np.count_nonzero(altitude < HIGHEST_GROUND_KM):
        given = (key for key in _HEIGHT_KEYS if stored_settings.value(flights, key) is not None)
        yield (
            f"{next(given, 'target.semilatus_rectum_km')}: {low:,} of {len(altitude):,} {noun} "
            f"passed below the Moon's highest ground, at {HIGHEST_GROUND_KM:g} km, and down to "
            f"{np.nanmin(altitude):.1f} km over the mean sphere. No terrain is modelled, so they "
            "may have hit it. Raise the orbit, or set environment.terrain = true."
        )


def _without_value(arrivals: xr.Dataset) -> Iterator[str]:
    for name in stored_settings.value(arrivals, "results") or ():
        if name in arrivals and (is_lost := np.isnan(arrivals[name].values)).any():
            yield (
                f"results.{name} has no value in {is_lost.sum():,} of {len(is_lost):,} arrivals, "
                f"such as case {arrivals['case'].values[is_lost][0]}: its function raised an error "
                "or gave no finite number. They are left out of its statistics, and break any "
                "limit on it."
            )


def _excess_delta_v(arrivals: xr.Dataset) -> Iterator[str]:
    """Of each transfer, which starts where the phase before it ended."""
    start = "initial"
    for phase in phase_results.phase_names(arrivals) if "final_phase" in arrivals else [""]:
        prefix = phase and f"{phase}."
        if stored_settings.goal(arrivals, phase) == "transfer":
            yield from _excess_in_transfer(arrivals, start, prefix)
        start = f"{prefix}final"


def _excess_in_transfer(arrivals: xr.Dataset, start: str, prefix: str) -> Iterator[str]:
    ends, result = (start, f"{prefix}final"), f"{prefix}delta_v_km_s"
    states = [f"{end}_{part}" for end in ends for part in _STATE]
    whole = all(name in arrivals and arrivals[name].shape[1:] == (3,) for name in states)
    if not whole or result not in arrivals:
        return
    (speed_0, e_0, i_0), (speed, e, i) = (_orbit(arrivals, end) for end in ends)
    estimate = transfer_delta_v(speed_0, speed, np.abs(i - i_0), e - e_0)
    spent = arrivals[result].values
    if (far := spent > _FAR_ABOVE * np.maximum(estimate, _TRIM_KM_S)).any():
        worst = np.flatnonzero(far)[spent[far].argmax()]
        yield (
            f"guidance.law: {far.sum():,} of {len(spent):,} arrivals spent a Δv over "
            f"{_FAR_ABOVE:g} times the estimate for their transfer; case "
            f"{arrivals['case'].values[worst]} has a {result} of {spent[worst]:.3g} against "
            f"{estimate[worst]:.3g}. The law wastes propellant at this spacecraft.thrust_n, or the "
            "attitude cannot follow it. Try another law, or `perilune tune`, before sizing a tank."
        )


def _orbit(flights: xr.Dataset, end: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The circular speed of the same energy, the eccentricity and the inclination in radians."""
    position, velocity = (flights[f"{end}_{part}"].values for part in _STATE)
    squared = 2 * GM_MOON_KM3_S2 / np.linalg.norm(position, axis=1) - np.sum(velocity**2, axis=1)
    momentum = np.cross(position, velocity)
    size = np.linalg.norm(momentum, axis=1)
    return (
        np.sign(squared) * np.sqrt(np.abs(squared)),
        np.sqrt(np.maximum(0, 1 - squared * (size / GM_MOON_KM3_S2) ** 2)),
        np.arctan2(np.hypot(*momentum[:, :2].T), momentum[:, 2]),
    )
