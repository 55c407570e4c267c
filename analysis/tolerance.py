"""Distribution-free bounds on a result, such as "99 % of flights arrive within X days"."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from analysis import columns, intervals, store
from models.errors import InputError
from models.outcome import Outcome

Side = Literal["upper", "lower"]


def tolerance_bound(
    dataset: store.Source,
    result: str = "time_of_flight_days",
    *,
    coverage: float = 0.99,
    confidence: float = 0.95,
    side: Side = "upper",
) -> pd.DataFrame:
    """The value that `coverage` of flights arrive within, with a row for each sweep point.

    `bound` is NaN where the cases support none. `cases_needed` then says how many would, if no
    more of them miss; it is NaN too where the share that misses already rules a bound out.
    """
    intervals.check_fraction("coverage", coverage)
    intervals.check_fraction("confidence", confidence)
    if side not in ("upper", "lower"):
        raise InputError(f'side is {side!r}. Give "upper" or "lower".')

    def rows(point: xr.Dataset) -> list[dict[str, Any]]:
        values = columns.numbers(columns.scalar(point, result))
        return [bound(values, point["outcome"].values, coverage, confidence, side)]

    names = ["bound", "side", "coverage", "confidence", "cases", "misses", "cases_needed"]
    table = columns.per_point(store.as_cases(dataset), rows, names)
    return table.astype({"bound": float, "cases_needed": float})


def bound(
    values: NDArray[np.float64],
    outcome: NDArray[np.int8],
    coverage: float,
    confidence: float,
    side: Side = "upper",
) -> dict[str, Any]:
    """Wilks's bound over the finished cases. One that did not arrive lies beyond any bound."""
    finished = int(np.count_nonzero(outcome != Outcome.PENDING))
    sign = 1 if side == "upper" else -1
    good = sign * values[(outcome == Outcome.ARRIVED) & np.isfinite(values)]
    misses = finished - len(good)
    rank = intervals.upper_rank(finished, coverage, confidence)
    value = None
    if rank is not None and rank <= len(good):
        value = sign * float(np.partition(good, rank - 1)[rank - 1])
    hopeless = misses > 0 and misses >= (1 - coverage) * finished
    return {
        "coverage": coverage,
        "confidence": confidence,
        "side": side,
        "bound": value,
        "cases": finished,
        "misses": misses,
        "cases_needed": None if hopeless else intervals.cases_needed(coverage, confidence, misses),
    }
