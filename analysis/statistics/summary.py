"""The summary of a store: outcomes, the probability of arrival and statistics of each result."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.statistics import (
    budget,
    independence,
    intervals,
    mission,
    result_warnings,
    sequential,
    tolerance_bounds,
    windows,
)
from analysis.statistics.ending import ending
from analysis.statistics.limits import limits, passes
from analysis.statistics.requirements import verdicts
from analysis.store import angles, labels, reader, roles, schema, stored_settings, sweeps
from analysis.store.overview import ruled_out, tally
from models.flight.outcome import Outcome

PERCENTILES = (1, 5, 50, 95, 99)
COVERAGES = (0.95, 0.99)
BOUNDED = ("time_of_flight_days", "propellant_kg", "delta_v_km_s")

_PLACE = ("impact_latitude_deg", "impact_longitude_deg")
_QUASI_RANDOM = {"sobol": "a Sobol sequence", "latin-hypercube": "a Latin hypercube"}


def summary(store: reader.Source, confidence: float = 0.95) -> dict[str, Any]:
    """Summarise a store's outcomes, statistics and verdicts, as `perilune summary --json` does.

    None stands for what the cases cannot tell.
    """
    intervals.check_fraction("confidence", confidence)
    dataset = reader.as_dataset(store)
    heading = {
        "kind": dataset.attrs.get("kind", "campaign"),
        "name": stored_settings.document(dataset).get("name", ""),
    }
    if heading["kind"] == "risk":
        return heading | _risk(dataset)
    warnings = {"warnings": result_warnings.warnings(dataset)}
    if reader.is_optimization(dataset):
        notes = dataset.attrs.get("notes", "").splitlines()
        return heading | _solutions(dataset) | {"notes": notes} | warnings

    dataset = reader.as_cases(dataset)
    heading["world"] = stored_settings.world(dataset)
    points = sweeps.sweep_points(dataset)
    of_rows = _summariser(dataset, confidence, sequential.first_count(dataset, len(points)))
    named = sweeps.point_labels(dataset, [point for point, _ in points])
    copies = independence.copies_at(dataset, (rows for _, rows in points))
    sweep = [
        {"point": point, "label": label} | of_rows(rows, alike)
        for (point, rows), label, alike in zip(points, named, copies, strict=True)
        if point
    ]
    # The points of a sweep were chosen, so one sample at each is a single trial.
    one_sample = len(points) > 1 and all(len(rows) == 1 for _, rows in points)
    judged = {} if heading["kind"] == "replay" else verdicts(dataset)
    return {
        **heading,
        "world": stored_settings.world(dataset),
        **of_rows(slice(None), any(copies) or one_sample),
        "requirements": judged,
        "departure_windows": windows.windows(dataset, judged),
        "ending": ending(dataset),
        "budget": budget.stored(dataset),
        "sizing": _stored_sizing(dataset, judged),
        "explanation": _stored_explanation(dataset),
        "sweep": sweep,
        "notes": _caveats(dataset, copies),
        **warnings,
    }


def _summariser(dataset: xr.Dataset, confidence: float, first: int) -> Callable[..., dict]:
    """A function that summarises some rows. The columns are read once, for a sweep's sake."""
    outcomes, unlisted = dataset["outcome"].values, ruled_out(dataset.attrs)
    values = {name: dataset[name].values for name in roles.results(dataset)}
    for name in values.keys() & _PLACE:  # Only a disposal arrives on the ground.
        if np.isnan(values[name][outcomes == Outcome.ARRIVED]).all():
            del values[name]
    names = {
        name: labels.described(dataset, name) for name in [*values, *roles.phase_results(dataset)]
    }

    def of_rows(rows: NDArray[np.intp] | slice, copies: bool) -> dict[str, Any]:
        outcome, level = outcomes[rows], None if copies else confidence
        counts, arrived = tally(outcome, unlisted), outcome == Outcome.ARRIVED
        finished = len(outcome) - counts["pending"]
        arrival = intervals.proportion(int(arrived.sum()), finished, level)
        bound = partial(tolerance_bounds.bound, confidence=confidence, copies=copies, first=first)

        def describe(name: str, some: NDArray[np.float64]) -> dict[str, Any]:
            return names[name] | _describe(angles.comparable(name, some), level)

        return {
            "cases": len(outcome),
            "finished": finished,
            "outcomes": counts,
            "arrival_probability": arrival._asdict() | {"confidence": confidence},
            "statistics": {
                name: describe(name, each[rows][arrived]) for name, each in values.items()
            },
            "phases": mission.phase_summaries(dataset, rows, describe),
            "impacts": mission.impacts(dataset, rows, outcome == Outcome.IMPACT),
            "tolerance_bounds": {
                name: [bound(values[name][rows], outcome, share) for share in COVERAGES]
                for name in BOUNDED
                if name in values
            },
        }

    return of_rows


def _describe(values: NDArray[np.float64], confidence: float | None) -> dict[str, Any]:
    """Statistics of the finite values."""
    ordered = np.sort(values[np.isfinite(values)])
    return {
        "count": len(ordered),
        **intervals.mean(ordered, confidence).named("mean"),
        **intervals.standard_deviation(ordered, confidence).named("std"),
        "min": float(ordered[0]) if len(ordered) else None,
        "max": float(ordered[-1]) if len(ordered) else None,
        "percentiles": {
            str(percent): intervals.quantile(ordered, percent / 100, confidence)._asdict()
            for percent in PERCENTILES
        },
    }


def _caveats(dataset: xr.Dataset, copies: list[bool]) -> list[str]:
    """What a reader must know before trusting the intervals. `copies` is by sweep point."""
    outcome = dataset["outcome"].values
    design = _QUASI_RANDOM.get(stored_settings.document(dataset).get("sampling", ""))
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
    if independence.is_tabled(dataset):
        notes.append(
            "Inputs come from a table. Intervals hold only if its rows are a random sample."
        )
    if any(copies):
        where = f" at {sum(copies):,} of {len(copies):,} points" * (len(copies) > 1)
        notes.append(
            f"The cases{where} repeat the same flight, so they give no interval and no bound. "
            "Disperse a setting that changes the flight, and select each case once."
        )
    elif len(copies) > 1:
        notes.append(
            "Totals pool the points of the sweep, which share their random samples. "
            "Use each point's own intervals."
        )
    return notes


def _risk(dataset: xr.Dataset) -> dict[str, Any]:
    """What the study found. Its flights are not a fair sample, so nothing is counted from them."""
    found = _stored_risk(dataset)
    unfinished = "This study of risk is unfinished or out of date. Repeat its `perilune risk`."
    return {
        "world": stored_settings.world(dataset),
        "risk": found,
        "explanation": _stored_explanation(dataset),
        "notes": [] if found else [unfinished],
        "warnings": result_warnings.stored(dataset),
    }


def _solutions(dataset: xr.Dataset) -> dict[str, Any]:
    scalars = {
        str(name): variable.values
        for name, variable in dataset.data_vars.items()
        if variable.dims == ("solution",)
    }
    return {
        "objective": stored_settings.value(dataset, "optimization.objective") or "time",
        "solutions": [
            {"solution": int(number)} | {n: labels.plain(v[row]) for n, v in scalars.items()}
            for row, number in enumerate(dataset["solution"].values)
        ],
    }


def _stored_explanation(dataset: xr.Dataset) -> dict[str, Any] | None:
    """What `explain` found, if the store still has the same cases, misses and limits."""
    found = json.loads(dataset.attrs.get(schema.EXPLANATION, "null"))
    if not found:
        return None
    own = stored_settings.document(dataset).get("requirements", {}).values()
    tables = found.get("limits", own)
    in_force = {*limits(*tables)}
    if not found.get("has_other_limits") and in_force != {*limits(*own)}:
        return None
    # Findings that do not record their limits still name those that were broken.
    named = {each["event"] for each in found["events"] if each["event"].startswith("it arrived")}
    if named - {limit.breach for limit in in_force}:
        return None
    if any(limit.result not in dataset for limit in in_force):
        return None
    outcome = dataset["outcome"].values
    is_finished = outcome != Outcome.PENDING
    missed = dataset["case"].values[is_finished & ~passes(outcome, dataset, *tables)]
    now = is_finished.sum(), len(missed), missed[: len(found["missed_cases"])].tolist()
    return found if now == (found["cases"], found["missed"], found["missed_cases"]) else None


def _stored_sizing(dataset: xr.Dataset, judged: dict[str, Any]) -> dict[str, Any] | None:
    """What `size` found, if the store still has the requirements that it was sized for."""
    found = json.loads(dataset.attrs.get(schema.SIZING, "null"))
    own = stored_settings.document(dataset).get("requirements")
    return found if found and judged and found.pop("sized_for", None) == own else None


def _stored_risk(dataset: xr.Dataset) -> dict[str, Any] | None:
    """What `risk` found, if the store's flights still fail each requirement as often."""
    found = json.loads(dataset.attrs.get(schema.RISK, "null"))
    if not found:
        return None
    tables = stored_settings.document(dataset).get("requirements", {})
    outcome = dataset["outcome"].values
    still_holds = all(
        each["failing_flights"] == np.count_nonzero(~passes(outcome, dataset, tables.get(name, {})))
        for name, each in found["requirements"].items()
    )
    return found if still_holds else None
