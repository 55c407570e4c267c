"""A campaign against another, case by case, or against the minimum-time transfer."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import stats

from analysis.statistics import independence, intervals
from analysis.store import angles, reader, roles, schema, stored_settings, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome

_COMPARED = ["baseline", "candidate", "difference", "lower", "upper", "p_value"]

_PENALTIES = ["optimum", "mean", "penalty", "lower", "upper", "penalty_percent", "least_penalty"]
_TARGET_ANGLES = ("target.raan_deg", "target.argument_of_periapsis_deg")


def compare(
    baseline: reader.Source, candidate: reader.Source, *, confidence: float = 0.95
) -> pd.DataFrame:
    """Compare two campaigns case by case, giving the candidate's results less the baseline's.

    Cases are paired by sample, at each sweep point of the candidate. A baseline that is one point
    is set against every point. One with several is matched in the settings that it varies.

    The probability of arrival is over the pairs in which both finished, and each result over those
    in which both arrived. `same_draws` says whether the pairs had the same random draws; if
    not, the intervals still hold but are wider.
    """
    intervals.check_fraction("confidence", confidence)
    first, second = independence.as_sample(baseline), independence.as_sample(candidate)

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        a, b = _pair(_same_point(first, point), point)
        draws = {"same_draws": _same_draws(a, b)}
        level = independence.supported(confidence, a) or independence.supported(confidence, b)
        arrived_a, arrived_b = (side["outcome"].values == Outcome.ARRIVED for side in (a, b))
        yield _arrivals(arrived_a, arrived_b, level) | draws
        for name in roles.results(a):
            if name in b:
                x, y = a[name].values, b[name].values
                both = arrived_a & arrived_b & np.isfinite(x) & np.isfinite(y)
                found = _difference(x[both], y[both], angles.wraps(name), level)
                yield {"result": name} | found | draws

    table = sweeps.per_point(second, rows, ["result", *_COMPARED, "pairs", "same_draws"])
    if not table["pairs"].any():
        raise InputError(
            "The two have no finished sample in common at any point. Let both run on, or select "
            "one point of the baseline's sweep."
        )
    return table.astype(dict.fromkeys(_COMPARED, float))


def _same_draws(a: xr.Dataset, b: xr.Dataset) -> bool:
    """Noise in flight is not stored, but it follows from the seed."""
    seeds = {stored_settings.value(side, "seed") for side in (a, b)}
    if len(seeds) > 1 and any(map(independence.draws_from_seed, (a, b))):
        return False
    shared = set(roles.dispersed(a)) & set(roles.dispersed(b))
    if all(map(independence.has_random_attitude, (a, b))):
        shared |= {"initial_quaternion"} & {*a} & {*b}
    return all(np.array_equal(a[name], b[name]) for name in shared)


def _same_point(baseline: xr.Dataset, point: xr.Dataset) -> xr.Dataset:
    """The baseline's cases at the candidate's point, in each setting that the baseline varies."""
    matches = np.ones(baseline.sizes["case"], bool)
    for name in (name for name in roles.swept(baseline) if roles.varies(baseline[name])):
        if name not in roles.swept(point):
            raise InputError(
                f"Only the baseline sweeps {name}. Select one of its points, or swap the two."
            )
        matches &= np.isin(baseline[name].values, point[name].values[:1])
    return baseline.isel(case=matches)


def _pair(a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    a, b = (side.isel(case=side["outcome"].values != Outcome.PENDING) for side in (a, b))
    samples = (side["sample" if "sample" in side.variables else "case"].values for side in (a, b))
    _, rows_a, rows_b = np.intersect1d(next(samples), next(samples), return_indices=True)
    return a.isel(case=rows_a), b.isel(case=rows_b)


def _arrivals(
    a: NDArray[np.bool_], b: NDArray[np.bool_], confidence: float | None
) -> dict[str, Any]:
    """Bonett and Price's interval for paired proportions, and McNemar's exact test."""
    pairs, gained, lost = len(a), int(np.sum(b & ~a)), int(np.sum(a & ~b))
    row: dict[str, Any] = {"result": "arrival_probability", "pairs": pairs}
    if pairs:
        row |= {"baseline": a.mean(), "candidate": b.mean(), "difference": (gained - lost) / pairs}
    if not pairs or confidence is None:
        return row
    gain, loss = (gained + 1) / (pairs + 2), (lost + 1) / (pairs + 2)
    error = math.sqrt((gain + loss - (gain - loss) ** 2) / (pairs + 2))
    lower, upper = np.clip(stats.norm.interval(confidence, gain - loss, error), -1, 1)
    p_value = stats.binomtest(gained, gained + lost).pvalue if gained + lost else 1.0
    return row | {"lower": lower, "upper": upper, "p_value": p_value}


def _difference(
    x: NDArray[np.float64], y: NDArray[np.float64], circular: bool, confidence: float | None
) -> dict[str, Any]:
    """Student's paired interval and test."""
    change = y - x
    if circular:
        x, y, change = map(angles.gathered, (x, y, angles.near(change, 0)))
    mean, lower, upper = intervals.mean(change, confidence)
    row: dict[str, Any] = {"pairs": len(x), "difference": mean, "lower": lower, "upper": upper}
    if mean is not None:
        row |= {"baseline": x.mean(), "candidate": y.mean()}
    if lower is not None:
        varies = np.ptp(change) > 1e-12 * np.abs(change).max()
        row["p_value"] = stats.ttest_1samp(change, 0).pvalue if varies else float(mean == 0)
    return row


def penalty(
    store: reader.Source, optimum: reader.Source, *, confidence: float = 0.95
) -> pd.DataFrame:
    """Compare the arrivals' mean time of flight and mass ratio with those of the optimum.

    The optimum has no outage and departs when it likes, so the penalty includes both.
    """
    intervals.check_fraction("confidence", confidence)
    solutions = reader.as_solutions(optimum)
    if stored_settings.value(solutions, "optimization.objective") == "propellant":
        raise InputError(
            "This optimisation is for least propellant, and the penalty is against the least time. "
            'Give one with optimization.objective = "time".'
        )
    best = solutions.isel(solution=int(np.argmin(solutions["time_of_flight_days"].values)))

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        _check_same_problem(point, solutions)
        arrived = point["outcome"].values == Outcome.ARRIVED
        level = independence.supported(confidence, point)
        for name, least in (("time_of_flight_days", np.min), ("final_mass_ratio", np.max)):
            ideal = float(best[name])
            excess = point[name].values[arrived] - ideal
            mean, lower, upper = intervals.mean(excess, level)
            row = {"result": name, "optimum": ideal, "cases": len(excess)}
            if mean is not None:
                row |= {"mean": ideal + mean, "penalty": mean, "lower": lower, "upper": upper}
                row |= {"penalty_percent": 100 * mean / ideal, "least_penalty": least(excess)}
            yield row

    table = sweeps.per_point(independence.as_sample(store), rows, ["result", *_PENALTIES, "cases"])
    return table.astype(dict.fromkeys(_PENALTIES, float))


def _meetings(dataset: xr.Dataset) -> list[tuple[Any, Any]]:
    """What each phase meets, if anything."""
    phases = stored_settings.value(dataset, "phases") or {}
    return [(phase.get("meet"), phase.get("naif_id")) for phase in phases.values()]


def _check_same_problem(point: xr.Dataset, solutions: xr.Dataset) -> None:
    if _meetings(point) != _meetings(solutions):
        raise InputError(
            "The campaign flies other phases than the optimisation. Compare a campaign of that "
            "meeting alone, or of that transfer with no [[phases]]."
        )
    for key in (*schema.OPTIMIZER_KEYS, *_TARGET_ANGLES):
        flown = stored_settings.fixed_value(point, key)
        solved = stored_settings.fixed_value(solutions, key)
        if flown is None or solved is None:
            # With an angle that the campaign leaves free, the solution is no bound on it.
            is_given = stored_settings.value(point, key) is not None
            is_free = not is_given and schema.variable_name(key) not in point
            if solved is not None and is_free and key in _TARGET_ANGLES:
                raise InputError(f"{key} is fixed only in the optimisation. Optimise without it.")
        elif not math.isclose(solved, angles.near(flown, solved) if angles.wraps(key) else flown):
            raise InputError(
                f"{key} is {flown:g} in the campaign but {solved:g} in the optimisation. "
                "Optimise with the campaign's value."
            )
