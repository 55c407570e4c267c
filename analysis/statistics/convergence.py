"""How the estimates settle as cases are added."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.statistics import independence, intervals
from analysis.store import reader, roles, sweeps
from models.flight.outcome import Outcome

_STEPS = 60
_ESTIMATES = [
    name + suffix
    for name in ("arrival_probability", "mean", "std")
    for suffix in ("", "_lower", "_upper")
]


def convergence(
    store: reader.Source, result: str = "time_of_flight_days", *, confidence: float = 0.95
) -> pd.DataFrame:
    """Show how the arrival probability and a result's mean and spread settle with more cases.

    Each row is over the first `cases` cases.
    """
    intervals.check_fraction("confidence", confidence)

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        finished = point["outcome"].values != Outcome.PENDING
        arrived = point["outcome"].values[finished] == Outcome.ARRIVED
        values = roles.of_arrivals(point, result)[finished]
        usable, level = np.isfinite(values), independence.supported(confidence, point)
        if not len(values):
            return
        for count in np.unique(np.geomspace(1, len(values), _STEPS).round().astype(int)):
            ordered = np.sort(values[:count][usable[:count]])
            arrival = intervals.proportion(int(arrived[:count].sum()), int(count), level)
            mean, std = intervals.mean(ordered, level), intervals.standard_deviation(ordered, level)
            yield {"cases": count} | dict(zip(_ESTIMATES, (*arrival, *mean, *std), strict=True))

    table = sweeps.per_point(independence.as_sample(store), rows, ["cases", *_ESTIMATES])
    return table.astype(dict.fromkeys(_ESTIMATES, float))
