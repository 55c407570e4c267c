"""Whether cases are separate random trials, which every interval assumes."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.store import reader, roles, stored_settings
from models.errors import InputError
from models.flight.outcome import Outcome

_UNSTORED_DRAWS = (
    "navigation.position_sigma_km",
    "navigation.velocity_sigma_km_s",
    "navigation.attitude_sigma_deg",
    "departure.covariance",
    "safe_modes.model",
)
"""Settings that draw from the seed, and whose draws are not scalar inputs of the store."""
_CUTOFFS = ("max_days", "spacecraft_propellant_kg")
"""Where these vary, flights that they did not cut short are alike, yet are separate trials."""


def as_sample(source: reader.Source) -> xr.Dataset:
    """The cases, unless they were picked so that counting them would mislead."""
    cases = reader.as_cases(source)
    if cases.attrs.get("kind") == "risk":
        raise InputError(
            "The flights of `perilune risk` were aimed at failure, so they are not a fair sample. "
            "Its summary has the probabilities. For statistics, give a store of `perilune run`."
        )
    return cases


def flights_of(dataset: xr.Dataset) -> NDArray[np.float64]:
    """A row for each case, which two cases share only if they are the same flight."""
    names = [
        "outcome",
        *roles.flown_results(dataset),
        *(name for name in _CUTOFFS if name in dataset),
    ]
    flights = np.column_stack([dataset.variables[name].values for name in names])
    return np.where(np.isfinite(flights), flights, np.inf)


def are_copies(dataset: xr.Dataset) -> bool:
    """Whether the finished cases are one flight, or a table's few, over again, or repeat a case."""
    return copies_at(dataset, [np.arange(dataset.sizes["case"])])[0]


def copies_at(dataset: xr.Dataset, points: Iterable[NDArray[np.intp]]) -> list[bool]:
    """`are_copies` for the rows of each point of a sweep."""
    every, cases, results = (
        flights_of(dataset),
        dataset["case"].values,
        roles.flown_results(dataset),
    )
    is_finished = dataset["outcome"].values != Outcome.PENDING
    is_drawn, has_table = draws_from_seed(dataset), is_tabled(dataset)

    def are_alike(rows: NDArray[np.intp]) -> bool:
        if len(rows) < 2:
            return False
        flights, numbers = every[rows], cases[rows]
        if (flights == flights[0]).all():
            return bool(np.isfinite(flights[0, 1 : 1 + len(results)]).any()) or not is_drawn
        if has_table and 2 * len(np.unique(flights, axis=0)) <= len(rows):
            return True
        if len(np.unique(numbers)) == len(rows):
            return False
        # Two campaigns that were joined share their case numbers, and not their flights.
        return len(np.unique(np.column_stack([numbers, flights]), axis=0)) < len(rows)

    return [are_alike(rows[is_finished[rows]]) for rows in points]


def supported(confidence: float, dataset: xr.Dataset) -> float | None:
    """The confidence to give intervals at, or None where the cases support no interval."""
    return None if are_copies(dataset) else confidence


def draws_from_seed(dataset: xr.Dataset) -> bool:
    """Whether another seed would give other cases."""
    variations = {dataset[name].attrs.get("variation") for name in roles.inputs(dataset)}
    is_dispersed = bool(variations - {None, "sweep", "table"})
    return is_dispersed or has_random_attitude(dataset) or has_unstored_draws(dataset)


def has_unstored_draws(dataset: xr.Dataset) -> bool:
    """Whether a flight has errors that its inputs in the store do not show."""
    return any(stored_settings.value(dataset, k) not in (None, 0, "none") for k in _UNSTORED_DRAWS)


def has_random_attitude(dataset: xr.Dataset) -> bool:
    """A point mass has no attitude, though one is drawn for it."""
    model, initial = (stored_settings.value(dataset, key) for key in ("model", "attitude.initial"))
    return model != "point-mass" and initial in ("random-eigenaxis", "uniform")


def inputs_may_be_related(dataset: xr.Dataset) -> bool:
    """Whether one input's value can say something of another's, beyond chance."""
    return is_tabled(dataset) or stored_settings.value(dataset, "sampling") == "sobol"


def is_tabled(dataset: xr.Dataset) -> bool:
    return any(dataset[name].attrs.get("variation") == "table" for name in roles.inputs(dataset))
