"""The budget of a mission: its Δv, propellant and days at a percentile, by phase and by source."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.statistics import independence, sequential, tolerance_bounds
from analysis.store import labels, phase_results, schema
from models.flight.outcome import Outcome

Costs = NDArray[np.float64]
"""The last axis is `RESULTS`. The one before it is the whole mission, and then each phase."""

RESULTS = {
    "delta_v_km_s": "delta_v_km_s",
    "propellant_kg": "propellant_kg",
    "days": "time_of_flight_days",
}
"""The budget's columns, and the results that they are of."""
NOMINAL, DATE, OTHER = "nominal", "date", "other dispersions"
SOURCES = (
    *(NOMINAL, "shadows", DATE, "engine errors", "navigation"),
    *("outages", "safe modes", "failures", OTHER),
)
UNDIVIDED = "all sources"
OFFSET = "offset between phases"
"""A flight is seldom at the percentile in every phase, so their sum is not the mission's."""


def costs_of(outcome: NDArray[np.int8], results: Any, phases: Sequence[str]) -> Costs:
    """The first axis is the case. One that did not arrive has NaN."""
    prefixes = ["", *(f"{phase}." for phase in phases)]
    costs = [[np.asarray(results[p + name], float) for name in RESULTS.values()] for p in prefixes]
    return np.where(
        (outcome == Outcome.ARRIVED)[:, None, None], np.moveaxis(np.array(costs), -1, 0), np.nan
    )


def percentile_of(costs: Costs, share: float) -> Costs:
    """Over the cases that arrived, as in the summary."""
    arrivals = costs[np.isfinite(costs[:, 0, 0])]
    return np.quantile(arrivals, share, axis=0) if len(arrivals) else costs[0]


def table(
    cases: xr.Dataset,
    outcome: NDArray[np.int8],
    costs: Costs,
    shares: Mapping[str, Costs],
    percentile: float,
    confidence: float,
) -> dict[str, Any]:
    """`shares` add up to the percentile of `costs`, those of `cases` or of the first of them."""
    phases, whole = phase_results.phase_names(cases), percentile_of(costs, percentile / 100)

    def row(name: str, phase: str | None, source: str, values: Costs) -> dict[str, Any]:
        return {"name": name, "phase": phase, "source": source} | _columns(values)

    sources = [row(name, None, name, each[0]) for name, each in shares.items()]
    rows = [
        row(f"{phase}: {name}", phase, name, each[index])
        for index, phase in enumerate(phases, 1)
        for name, each in shares.items()
    ]
    if len(phases) > 1:
        rows.append(row(OFFSET, None, OFFSET, whole[0] - whole[1:].sum(axis=0)))
    first = (
        sequential.first_count(cases, 1) if cases.sizes["case"] == len(outcome) else len(outcome)
    )
    are_copies = independence.are_copies(cases)
    bounds = [
        tolerance_bounds.bound(
            each, outcome, percentile / 100, confidence, "upper", are_copies, first
        )
        for each in costs[:, 0].T
    ]
    missed = {name: int((outcome == Outcome[name.upper()]).sum()) for name in labels.MISSES}
    return {
        "percentile": percentile,
        "cases": len(outcome),
        "missed": {name: count for name, count in missed.items() if count},
        "rows": rows or sources,
        "total": _columns(whole[0])
        | {"bound": dict(zip(RESULTS, (each["bound"] for each in bounds), strict=True))}
        | {name: bounds[0][name] for name in ("confidence", "status", "cases_needed")},
        "phases": [{"name": name} | _columns(whole[i]) for i, name in enumerate(phases, 1)],
        "sources": sources,
    }


def _columns(values: Costs) -> dict[str, float]:
    return dict(zip(RESULTS, values.tolist(), strict=True))


def undivided(dataset: xr.Dataset, percentile: float, confidence: float) -> dict[str, Any] | None:
    """What a store tells without flying again: each phase's percentile, but not its sources."""
    cases = dataset.isel(case=dataset["outcome"].values != Outcome.PENDING)
    outcome, phases = cases["outcome"].values, phase_results.phase_names(cases)
    needed = [f"{p}{name}" for p in ("", *(f"{p}." for p in phases)) for name in RESULTS.values()]
    if not (outcome == Outcome.ARRIVED).any() or any(name not in cases for name in needed):
        return None
    costs = costs_of(outcome, cases, phases)
    shares = {UNDIVIDED: percentile_of(costs, percentile / 100)}
    return table(cases, outcome, costs, shares, percentile, confidence)


def fingerprint(dataset: xr.Dataset) -> list[float]:
    """Changes if cases are added, finish or are left out."""
    is_finished = dataset["outcome"].values != Outcome.PENDING
    return [int(is_finished.sum()), int(dataset["case"].values[is_finished].sum())]


def stored(dataset: xr.Dataset) -> dict[str, Any] | None:
    """What `budget` found, if the dataset still has the same cases."""
    found = json.loads(dataset.attrs.get(schema.BUDGET, "null"))
    return found if found and found.pop("fingerprint", None) == fingerprint(dataset) else None
