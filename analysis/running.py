"""How the estimates settle as cases are added."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis import columns, intervals, store
from models.outcome import Outcome

_STEPS = 60
_ESTIMATES = [
    name + suffix
    for name in ("arrival_probability", "mean", "std")
    for suffix in ("", "_lower", "_upper")
]


def convergence(
    dataset: store.Source, result: str = "time_of_flight_days", *, confidence: float = 0.95
) -> pd.DataFrame:
    """The probability of arrival and a result's mean and spread over the first `cases` cases."""
    intervals.check_fraction("confidence", confidence)

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        finished = point["outcome"].values != Outcome.PENDING
        arrived = point["outcome"].values[finished] == Outcome.ARRIVED
        values = columns.numbers(columns.scalar(point, result))[finished]
        usable = arrived & np.isfinite(values)
        if not len(values):
            return
        for count in np.unique(np.geomspace(1, len(values), _STEPS).round().astype(int)):
            ordered = np.sort(values[:count][usable[:count]])
            estimates = (
                *intervals.proportion(int(arrived[:count].sum()), int(count), confidence),
                *intervals.mean(ordered, confidence),
                *intervals.standard_deviation(ordered, confidence),
            )
            yield {"cases": count} | dict(zip(_ESTIMATES, estimates, strict=True))

    table = columns.per_point(store.as_cases(dataset), rows, ["cases", *_ESTIMATES])
    return table.astype(dict.fromkeys(_ESTIMATES, float))
