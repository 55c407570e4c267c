"""Distribution-free bounds on a result, such as "99 % of flights arrive within X days"."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from analysis.statistics import independence, intervals, sequential
from analysis.store import reader, roles, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome

Side = Literal["upper", "lower"]


def tolerance_bound(
    store: reader.Source,
    result: str = "time_of_flight_days",
    *,
    coverage: float = 0.99,
    confidence: float = 0.95,
    side: Side = "upper",
) -> pd.DataFrame:
    """Find a bound on a result that a share `coverage` of flights keep, at each sweep point.

    `bound` is NaN where the cases support none. `cases_needed` then says how many would, if no
    more of them miss. It is NaN too where `status` is "ruled out", as the whole interval of the
    probability of arrival is under `coverage`, or "copies", as the cases are one flight.
    """
    intervals.check_fraction("coverage", coverage)
    intervals.check_fraction("confidence", confidence)
    if side not in ("upper", "lower"):
        raise InputError(f'side is {side!r}. Give "upper" or "lower".')

    def rows(point: xr.Dataset) -> list[dict[str, Any]]:
        values, copies = roles.of_arrivals(point, result), independence.are_copies(point)
        return [bound(values, point["outcome"].values, coverage, confidence, side, copies)]

    names = ["bound", "side", "coverage", "confidence", "cases", "misses", "cases_needed", "status"]
    table = sweeps.per_point(independence.as_sample(store), rows, names)
    return table.astype({"bound": float, "cases_needed": float})


def bound(
    values: NDArray[np.float64],
    outcome: NDArray[np.int8],
    coverage: float,
    confidence: float,
    side: Side = "upper",
    copies: bool = False,
    first: int | None = None,
) -> dict[str, Any]:
    """Wilks's bound over the finished cases. One that did not arrive lies beyond any bound.

    A bound claims that `coverage` of flights arrive. Given the count of the campaign's `first`
    run, it may be extended until there is one, so that claim needs as many cases as a requirement.
    """
    finished = int(np.count_nonzero(outcome != Outcome.PENDING))
    sign = 1 if side == "upper" else -1
    good = sign * values[(outcome == Outcome.ARRIVED) & np.isfinite(values)]
    misses = finished - len(good)
    rank = intervals.upper_rank(finished, coverage, confidence)
    if first is None:
        needed = intervals.cases_needed(coverage, confidence, misses)
    else:
        needed = sequential.cases_needed(coverage, confidence, misses, first)
    value, status = None, "undecided"
    if copies:
        status = "copies"
    elif rank is not None and finished >= needed:
        value, status = sign * float(np.partition(good, rank - 1)[rank - 1]), "bounded"
    elif (intervals.proportion(len(good), finished, confidence).upper or 1) < coverage:
        status = "ruled out"
    hopeless = status in ("copies", "ruled out")
    return {
        "coverage": coverage,
        "confidence": confidence,
        "side": side,
        "bound": value,
        "cases": finished,
        "misses": misses,
        "cases_needed": None if hopeless else needed,
        "status": status,
    }
