"""The summary of a store: outcomes, the probability of arrival and statistics of each result."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis import columns, intervals, store, tolerance
from models.outcome import Outcome

PERCENTILES = (1, 5, 50, 95, 99)
COVERAGES = (0.95, 0.99)
BOUNDED = ("time_of_flight_days", "propellant_kg")

_QUASI_RANDOM = {"sobol": "a Sobol sequence", "latin-hypercube": "a Latin hypercube"}


def summary(dataset: store.Source, confidence: float = 0.95) -> dict[str, Any]:
    """What `perilune summary --json` prints. None stands for what the cases cannot tell."""
    intervals.check_fraction("confidence", confidence)
    dataset = store.as_dataset(dataset)
    heading = {
        "kind": dataset.attrs.get("kind", "campaign"),
        "name": store.settings(dataset).get("name", ""),
    }
    if store.is_optimization(dataset):
        return (
            heading | _solutions(dataset) | {"notes": dataset.attrs.get("notes", "").splitlines()}
        )

    outcome = dataset["outcome"].values
    values = {name: columns.numbers(dataset[name]) for name in columns.results(dataset)}
    names = {
        name: {"long_name": columns.long_name(dataset[name]), "units": columns.units(dataset[name])}
        for name in values
    }

    def of_rows(rows: NDArray[np.intp] | slice) -> dict[str, Any]:
        return _cases(outcome[rows], {n: v[rows] for n, v in values.items()}, names, confidence)

    sweep = [
        {"point": point, "label": columns.point_label(dataset, point)} | of_rows(rows)
        for point, rows in (columns.sweep_points(dataset) if columns.swept(dataset) else [])
    ]
    return heading | of_rows(slice(None)) | {"sweep": sweep, "notes": caveats(dataset)}


def describe(values: NDArray[np.float64], confidence: float) -> dict[str, Any]:
    """Statistics of the finite values."""
    ordered = np.sort(values[np.isfinite(values)])
    mean = intervals.mean(ordered, confidence)
    std = intervals.standard_deviation(ordered, confidence)
    return {
        "count": len(ordered),
        "mean": mean.estimate,
        "mean_lower": mean.lower,
        "mean_upper": mean.upper,
        "std": std.estimate,
        "std_lower": std.lower,
        "std_upper": std.upper,
        "min": float(ordered[0]) if len(ordered) else None,
        "max": float(ordered[-1]) if len(ordered) else None,
        "percentiles": {
            str(percent): intervals.quantile(ordered, percent / 100, confidence)._asdict()
            for percent in PERCENTILES
        },
    }


def arrival_probability(outcome: NDArray[np.int8], confidence: float) -> dict[str, Any]:
    arrived = int(np.count_nonzero(outcome == Outcome.ARRIVED))
    finished = int(np.count_nonzero(outcome != Outcome.PENDING))
    return intervals.proportion(arrived, finished, confidence)._asdict() | {
        "confidence": confidence
    }


def caveats(dataset: xr.Dataset) -> list[str]:
    """What a reader must know before trusting the intervals."""
    outcome = dataset["outcome"].values
    variations = {dataset[name].attrs.get("variation") for name in columns.inputs(dataset)}
    design = _QUASI_RANDOM.get(store.settings(dataset).get("sampling", ""))
    notes = []
    if pending := np.count_nonzero(outcome == Outcome.PENDING):
        notes.append(
            f"Provisional: {pending:,} of {len(outcome):,} cases are pending and are left out."
        )
    if errors := np.count_nonzero(outcome == Outcome.ERROR):
        notes.append(
            f"{errors:,} ended in error: the simulation broke, so their true outcome is unknown. "
            "They count as misses."
        )
    if len(outcome) == 1:
        return [*notes, "A single case says nothing of the spread or of the chance of arrival."]
    if design:
        notes.append(
            f"The cases come from {design}, but intervals and bounds assume independent cases. "
            "They are approximate, and usually too wide for a mean."
        )
    if "table" in variations:
        notes.append(
            "Inputs come from a table. Intervals hold only if its rows are a random sample."
        )
    if "sweep" in variations:
        notes.append(
            "Totals pool the points of the sweep, which share their random samples. "
            "Use each point's own intervals."
        )
    elif _all_alike(dataset):
        notes.append(
            "Every case flew the same flight, so the intervals mean nothing. Disperse a setting."
        )
    return notes


def _all_alike(dataset: xr.Dataset) -> bool:
    finished = dataset["outcome"].values != Outcome.PENDING
    results = (dataset[name] for name in columns.results(dataset))
    return finished.sum() > 1 and not any(map(columns.varies, results))


def _cases(
    outcome: NDArray[np.int8],
    values: dict[str, NDArray[np.float64]],
    names: dict[str, dict[str, str]],
    confidence: float,
) -> dict[str, Any]:
    counts = np.bincount(outcome, minlength=len(Outcome))
    arrived = outcome == Outcome.ARRIVED
    return {
        "cases": len(outcome),
        "finished": len(outcome) - int(counts[Outcome.PENDING]),
        "outcomes": {name: int(counts[code]) for code, name in columns.OUTCOME_NAMES.items()},
        "arrival_probability": arrival_probability(outcome, confidence),
        "statistics": {
            name: names[name] | describe(column[arrived], confidence)
            for name, column in values.items()
        },
        "tolerance_bounds": {
            name: [tolerance.bound(values[name], outcome, share, confidence) for share in COVERAGES]
            for name in BOUNDED
            if name in values
        },
    }


def _solutions(dataset: xr.Dataset) -> dict[str, Any]:
    scalars = {
        str(name): variable.values
        for name, variable in dataset.data_vars.items()
        if variable.dims == ("solution",)
    }
    return {
        "solutions": [
            {"solution": int(number)} | {n: columns.plain(v[row]) for n, v in scalars.items()}
            for row, number in enumerate(dataset["solution"].values)
        ]
    }
