"""One campaign against another, case by case, and against the minimum-time transfer."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from analysis import columns, intervals, store
from models.errors import InputError
from models.outcome import Outcome

_SAME_PROBLEM = (
    "spacecraft.mass_kg",
    "spacecraft.thrust_n",
    "spacecraft.exhaust_velocity_km_s",
    "target.semilatus_rectum_km",
    "target.eccentricity",
    "target.inclination_deg",
)
_COMPARED = ["baseline", "candidate", "difference", "lower", "upper", "p_value"]
_PENALTIES = ["optimum", "mean", "penalty", "lower", "upper", "penalty_percent", "least_penalty"]


def compare(
    baseline: store.Source, candidate: store.Source, *, confidence: float = 0.95
) -> pd.DataFrame:
    """The candidate less the baseline, paired by sample, for each sweep point of the candidate.

    The probability of arrival is over the pairs in which both finished, and each result over those
    in which both arrived. `same_draws` says whether the pairs had the same dispersed inputs; if
    not, the intervals still hold but are wider.
    """
    intervals.check_fraction("confidence", confidence)
    first, second = store.as_cases(baseline), store.as_cases(candidate)

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        a, b = _pair(_same_point(first, point), point)
        shared = set(columns.dispersed(a)) & set(columns.dispersed(b))
        draws = {"same_draws": all(np.array_equal(a[name], b[name]) for name in shared)}
        arrived_a, arrived_b = (side["outcome"].values == Outcome.ARRIVED for side in (a, b))
        yield _arrivals(arrived_a, arrived_b, confidence) | draws
        for name in columns.results(a):
            if name in b:
                x, y = columns.numbers(a[name]), b[name].values
                if columns.wraps(a[name]):
                    y = x + (y - x + 180) % 360 - 180
                both = arrived_a & arrived_b & np.isfinite(x) & np.isfinite(y)
                yield {"result": name} | _difference(x[both], y[both], confidence) | draws

    table = columns.per_point(second, rows, ["result", *_COMPARED, "pairs", "same_draws"])
    if not table["pairs"].any():
        raise InputError("The two campaigns have no finished case in common. Let both run on.")
    return table.astype(dict.fromkeys(_COMPARED, float))


def penalty(
    dataset: store.Source, optimum: store.Source, *, confidence: float = 0.95
) -> pd.DataFrame:
    """The arrivals' mean time of flight and mass ratio, less those of the best solution.

    The optimum has no outage and departs when it likes, so the penalty includes both.
    """
    intervals.check_fraction("confidence", confidence)
    solutions = store.as_solutions(optimum)
    best = solutions.isel(solution=int(np.argmin(solutions["time_of_flight_days"].values)))

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        _check_same_problem(point, solutions)
        arrived = point["outcome"].values == Outcome.ARRIVED
        for name, least in (("time_of_flight_days", np.min), ("final_mass_ratio", np.max)):
            ideal = float(best[name])
            excess = point[name].values[arrived] - ideal
            mean, lower, upper = intervals.mean(excess, confidence)
            row = {"result": name, "optimum": ideal, "cases": len(excess)}
            if mean is not None:
                row |= {"mean": ideal + mean, "penalty": mean, "lower": lower, "upper": upper}
                row |= {"penalty_percent": 100 * mean / ideal, "least_penalty": least(excess)}
            yield row

    table = columns.per_point(store.as_cases(dataset), rows, ["result", *_PENALTIES, "cases"])
    return table.astype(dict.fromkeys(_PENALTIES, float))


def _check_same_problem(point: xr.Dataset, solutions: xr.Dataset) -> None:
    for key in _SAME_PROBLEM:
        flown, solved = store.fixed_setting(point, key), store.fixed_setting(solutions, key)
        if flown is not None and solved is not None and not math.isclose(flown, solved):
            raise InputError(
                f"{key} is {flown:g} in the campaign but {solved:g} in the optimisation. "
                "Optimise with the campaign's value."
            )


def _same_point(baseline: xr.Dataset, point: xr.Dataset) -> xr.Dataset:
    """The baseline's cases at the candidate's sweep point."""
    matches = np.ones(baseline.sizes["case"], bool)
    for name in columns.swept(baseline):
        if name in columns.swept(point):
            matches &= baseline[name].values == point[name].values[0]
        elif columns.varies(baseline[name]):
            raise InputError(
                f"Only the baseline sweeps {name}. Select one of its points, or swap the two."
            )
    return baseline.isel(case=matches)


def _pair(a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    a, b = (side.isel(case=side["outcome"].values != Outcome.PENDING) for side in (a, b))
    samples = (side["sample" if "sample" in side.variables else "case"].values for side in (a, b))
    _, rows_a, rows_b = np.intersect1d(next(samples), next(samples), return_indices=True)
    return a.isel(case=rows_a), b.isel(case=rows_b)


def _arrivals(a: NDArray[np.bool_], b: NDArray[np.bool_], confidence: float) -> dict[str, Any]:
    """Bonett and Price's interval for paired proportions, and McNemar's exact test."""
    pairs, gained, lost = len(a), int(np.sum(b & ~a)), int(np.sum(a & ~b))
    row = {"result": "arrival_probability", "pairs": pairs}
    if not pairs:
        return row
    gain, loss = (gained + 1) / (pairs + 2), (lost + 1) / (pairs + 2)
    variance = (gain + loss - (gain - loss) ** 2) / (pairs + 2)
    half = special.ndtri((1 + confidence) / 2) * math.sqrt(variance)
    return row | {
        "baseline": a.mean(),
        "candidate": b.mean(),
        "difference": (gained - lost) / pairs,
        "lower": max(-1.0, gain - loss - half),
        "upper": min(1.0, gain - loss + half),
        "p_value": min(1.0, 2 * special.bdtr(min(gained, lost), gained + lost, 0.5)),
    }


def _difference(
    x: NDArray[np.float64], y: NDArray[np.float64], confidence: float
) -> dict[str, Any]:
    """Student's paired interval and test."""
    pairs = len(x)
    mean, lower, upper = intervals.mean(y - x, confidence)
    row: dict[str, Any] = {"pairs": pairs, "difference": mean, "lower": lower, "upper": upper}
    if mean is not None:
        row |= {"baseline": x.mean(), "candidate": y.mean()}
        if pairs > 1:
            error = np.std(y - x, ddof=1) / math.sqrt(pairs)
            exact = float(mean == 0)
            row["p_value"] = 2 * special.stdtr(pairs - 1, -abs(mean) / error) if error else exact
    return row
