"""Flying sets of gains on Dask, and what each flight costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.flying.batch import Group, parameters
from campaign.flying.executor import Executor
from campaign.studies.tuning.cases import Pool
from models.flight.outcome import Outcome
from models.spacecraft.design import Design

Array = NDArray[np.float64]
Gains = Mapping[str, float]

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


def fly_gains(executor: Executor, design: Design, pool: Pool, candidates: Sequence[Gains]) -> Flown:
    """Every candidate flies the same cases. Gains are per case, so candidates share batches."""
    count = len(pool.cases)
    # Candidates take turns, so that a slow one delays no batch more than another.
    cases = pool.cases[np.repeat(np.arange(count), len(candidates))]
    gains = {key: np.tile([each[key] for each in candidates], count) for key in candidates[0]}
    cases = replace(cases, varied=cases.varied | gains)
    (flights,) = executor.fly(Group(pool.settings, design, cases))
    named: dict[str, NDArray[Any]] = parameters(pool.settings, cases) | flights.results
    named["outcome"] = flights.outcome
    values = {
        name: np.ascontiguousarray(column.reshape(count, len(candidates)).T)
        for name, column in named.items()
        if column.ndim == 1
    }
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
