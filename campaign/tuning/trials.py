"""Flying sets of gains on Dask, and what each flight costs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from campaign.flights import make_batch
from campaign.optimization.workers import Workers
from campaign.task import fly_batch
from campaign.tuning.cases import Pool
from models.flight.batch import Design
from models.outcome import Outcome

Array = NDArray[np.float64]
Gains = Mapping[str, float]

_LARGEST_BATCH = 1024
_WORST_MISS = 3.0
_DEGREES_PER_SATURATED_SHARE = 10.0
"""A tenth of the flight with a wheel at its limit counts as a degree of pointing error. Weighted
much more, saturation is avoided by a loop too sluggish to follow well-tuned guidance."""


@dataclass(frozen=True)
class Flown:
    """Each array is (set of gains, case)."""

    arrived: NDArray[np.bool_]
    values: Mapping[str, Array]
    """The scalar results, and the settings by dotted key."""


def fly_gains(workers: Workers, design: Design, pool: Pool, candidates: Sequence[Gains]) -> Flown:
    """Every candidate flies the same cases. Gains are per case, so candidates share batches."""
    count = len(pool.cases)
    cases = pool.cases[np.tile(np.arange(count), len(candidates))]
    gains = {key: np.repeat([each[key] for each in candidates], count) for key in candidates[0]}
    cases = replace(cases, varied=cases.varied | gains)
    # Dealt out like cards, so that a slow candidate delays no batch more than another.
    parts = max(min(workers.threads, math.ceil(len(cases) / 16)), len(cases) // _LARGEST_BATCH)
    batches = [make_batch(pool.settings, cases[i::parts], design=design) for i in range(parts)]
    values: dict[str, Array] = {}
    for i, flights in enumerate(workers.map(fly_batch, batches)):
        named = {**batches[i].parameters, **flights.results, "outcome": flights.outcome}
        for name, part in named.items():
            if part.ndim == 1:
                values.setdefault(name, np.empty(len(cases)))[i::parts] = part
    values = {name: value.reshape(len(candidates), count) for name, value in values.items()}
    return Flown(values.pop("outcome") == Outcome.ARRIVED, values)


def flight_time_cost(flown: Flown) -> Array:
    """The mean time of flight, in which a case that misses counts as twice `max_days` or more."""
    missed = flown.values["max_days"] * (2 + _miss(flown.values))
    return np.where(flown.arrived, flown.values["time_of_flight_days"], missed).mean(axis=1)


def tracking_cost(flown: Flown) -> Array:
    """The mean pointing error plus saturation. A case that misses adds 180 degrees or more."""
    values = flown.values
    with np.errstate(invalid="ignore", divide="ignore"):
        saturated = values["time_saturated_days"] / values["time_of_flight_days"]
    error = np.nan_to_num(values["mean_pointing_error_deg"], nan=180.0)
    cost = error + _DEGREES_PER_SATURATED_SHARE * np.nan_to_num(saturated)
    return np.where(flown.arrived, cost, cost + 180.0 * (1 + _miss(values))).mean(axis=1)


def _miss(values: Mapping[str, Array]) -> Array:
    """How far from the target a case ended, which leads the search while no candidate arrives."""
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.log(values["final_semilatus_rectum_km"] / values["target.semilatus_rectum_km"])
    shape = values["final_eccentricity"] - values["target.eccentricity"]
    tilt = np.radians(values["final_inclination_deg"] - values["target.inclination_deg"])
    return np.fmin(np.abs(size) + np.abs(shape) + np.abs(tilt), _WORST_MISS)
