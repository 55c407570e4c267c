"""Departure windows: the runs of dates in a sweep on which every requirement is met, with room.

A date that only just meets a requirement would as likely fall short on another seed, and a sweep
has many such dates at the edges of its windows. So a date counts only if it would still be met with
each limit tightened by a guard band. That is the standard deviation of the limit's result on that
date if the cases are the fewest that can show the requirement, and it narrows as they grow.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.statistics import independence, sequential
from analysis.statistics.limits import Limit, Requirement, limits, passes
from analysis.store import labels, roles, stored_settings, sweeps
from models.flight.outcome import Outcome
from models.mechanics.constants import GATEWAY_PERIOD_S

Rows = NDArray[np.intp]

EPOCH = "departure_epoch"
_LONGEST_STEP = np.timedelta64(round(GATEWAY_PERIOD_S / 3), "s")
"""Dates that are further apart say too little of those between them."""
_MEANS = ("time_of_flight_days", "delta_v_km_s", "propellant_kg")


def windows(dataset: xr.Dataset, judged: Mapping[str, Any]) -> dict[str, Any] | None:
    """None unless dates are swept and there are requirements. `judged` holds their verdicts."""
    if EPOCH not in roles.swept(dataset) or not judged:
        return None
    points, tables = sweeps.sweep_points(dataset), stored_settings.document(dataset)["requirements"]
    is_nominal = not (independence.draws_from_seed(dataset) or independence.is_tabled(dataset))
    if is_nominal:  # The one flight is what will happen, on any seed.
        passed = passes(dataset["outcome"].values, dataset, *tables.values())
        is_met = is_open = np.array([passed[rows].all() for _, rows in points])
    else:
        verdicts = [[point["verdict"] for point in each["points"]] for each in judged.values()]
        is_met = np.all(np.array(verdicts) == "met", axis=0)
        is_open = is_met & np.all(
            [_has_room(dataset, points, each) for each in tables.values()], axis=0
        )
    designs = defaultdict(list)
    for (point, rows), is_in in zip(points, is_open, strict=True):
        others = {name: value for name, value in point.items() if name != EPOCH}
        designs[tuple(others.items())].append((rows, is_in))
    found = [
        {"label": label} | _window(dataset, [rows for rows, _ in run])
        for label, dates in zip(
            sweeps.point_labels(dataset, [*map(dict, designs)]), designs.values(), strict=True
        )
        for is_in, run in itertools.groupby(dates, key=lambda date: date[1])
        if is_in
    ]
    return {
        "windows": found,
        "points": len(points),
        "met": int(is_met.sum()),
        "in_windows": int(is_open.sum()),
        "is_nominal": is_nominal,
    }


def _has_room(
    dataset: xr.Dataset, points: list[tuple[Any, Rows]], wanted: Requirement
) -> list[bool]:
    """At each point. The tank is one more limit, and a limit of zero has no degrees to guard."""
    outcome, first = dataset["outcome"].values, sequential.first_count(dataset, len(points))
    guarded = [limit for limit in limits(wanted) if limit.value]
    guarded += [Limit("min", "propellant_left_kg", 0.0)] * ("propellant_left_kg" in dataset)
    margins = np.reshape([limit.margin(dataset) for limit in guarded], (-1, len(outcome)))
    passed, level = passes(outcome, dataset, wanted), (wanted["probability"], wanted["confidence"])
    fewest = sequential.cases_needed(*level, 0)

    def has_room(rows: Rows) -> bool:
        if not (kept := margins[:, rows[passed[rows]]]).shape[1]:
            return False
        band = kept.std(axis=1, keepdims=True) * np.sqrt(fewest / len(rows))
        failures = len(rows) - int((kept >= band).all(axis=0).sum())
        return len(rows) >= sequential.cases_needed(*level, failures, first)

    return [has_room(rows) for _, rows in points]


def _window(dataset: xr.Dataset, dates: list[Rows]) -> dict[str, Any]:
    epochs, rows = dataset[EPOCH].values[[each[0] for each in dates]], np.concatenate(dates)
    arrivals = rows[dataset["outcome"].values[rows] == Outcome.ARRIVED]
    return {
        "first": labels.plain(epochs[0]),
        "last": labels.plain(epochs[-1]),
        "dates": [*map(labels.plain, epochs)],
        "is_unbroken": bool((np.diff(epochs) <= _LONGEST_STEP).all()),
        "means": {n: float(dataset[n].values[arrivals].mean()) for n in _MEANS if n in dataset},
    }
