"""Which inputs drive each result and each kind of miss, from the cases already flown.

Cases are grouped by an input's value, and the groups' mean ranks of the result are compared
(Kruskal and Wallis). Unlike a correlation, this sees an effect of any shape.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import optimize, special, stats

from analysis import columns, store
from models.errors import InputError
from models.outcome import Outcome

FALSE_ALARM_RATE = 0.01
"""The chance, for one result, of calling any idle input significant."""

FEWEST_CASES = 10
ATTITUDE = "initial_quaternion"

_MOST_GROUPS = 32
_SHUFFLES = 19_999
_MONOTONIC_MISFIT = 0.15
"""The part of an effect that a rising or falling curve may leave unexplained."""
_COLUMNS = ["result", "input", "share", "trend", "p_value", "significant", "cases"]


def drivers(dataset: store.Source, result: str | None = None) -> pd.DataFrame:
    """The dispersed inputs of each sweep point, strongest first for each result.

    `result` names one result, one outcome such as "impact", or "missed" for any miss; the default
    is all of them. `share` is the part of the variance of the result's ranks that the input
    explains alone. A result that does not vary, or has under ten cases, has no rows.
    """
    cases = store.as_cases(dataset)
    if result in ("arrived", "pending"):
        raise InputError(f'Drivers of "{result}" are not ranked. Ask for "missed".')
    if result is not None and result not in ("missed", *columns.OUTCOME_NAMES.values()):
        result = str(columns.scalar(cases, result).name)
    return columns.per_point(cases, lambda point: _rank(point, result), _COLUMNS)


def _rank(point: xr.Dataset, wanted: str | None) -> Iterator[dict[str, Any]]:
    groupings: dict[bytes, dict[str, NDArray[np.intp]]] = {}
    for name, values, usable in _responses(point, wanted):
        response = values[usable]
        if len(response) < FEWEST_CASES or np.ptp(response) == 0:
            continue
        if (key := usable.tobytes()) not in groupings:
            groupings[key] = _groupings(point.isel(case=usable))
        ranks = stats.rankdata(response)
        scores = (ranks - ranks.mean()) / ranks.std(ddof=1)
        exceptional = min(ranks != ranks.min(), ranks != ranks.max(), key=np.count_nonzero)
        effects: list[dict[str, Any]] = [
            {"result": name, "input": cause, "cases": len(ranks)}
            | _effect(groups, scores, exceptional, ordered=cause != ATTITUDE)
            for cause, groups in groupings[key].items()
        ]
        for effect in sorted(effects, key=lambda effect: (-effect["share"], effect["p_value"])):
            significant = effect["p_value"] <= FALSE_ALARM_RATE / len(effects)
            yield effect | {"significant": significant} | ({} if significant else {"trend": ""})


def _responses(
    point: xr.Dataset, wanted: str | None
) -> Iterator[tuple[str, NDArray[np.float64], NDArray[np.bool_]]]:
    """Each miss over the finished cases, then each result over those that arrived."""
    outcome = point["outcome"].values
    misses = {"missed": outcome > Outcome.ARRIVED} | {
        name: outcome == code
        for code, name in columns.OUTCOME_NAMES.items()
        if code > Outcome.ARRIVED
    }
    for name, missed in misses.items():
        if wanted in (None, name):
            yield name, missed.astype(float), outcome != Outcome.PENDING
    if wanted not in misses:
        for name in [wanted] if wanted else columns.results(point):
            values = columns.numbers(point[name])
            yield name, values, (outcome == Outcome.ARRIVED) & np.isfinite(values)


def _groupings(cases: xr.Dataset) -> dict[str, NDArray[np.intp]]:
    """For each input that varies, the group of each case, numbered from 0 with no gaps."""
    count = min(round(cases.sizes["case"] ** (1 / 3)) + 1, _MOST_GROUPS)
    labels = {name: _slices(cases[name].values, count) for name in columns.dispersed(cases)}
    if ATTITUDE in cases and np.isfinite(cases[ATTITUDE].values).all():
        labels[ATTITUDE] = _thrust_axis_octant(cases[ATTITUDE].values)
    numbered = {name: np.unique(label, return_inverse=True)[1] for name, label in labels.items()}
    return {name: groups for name, groups in numbered.items() if 0 < groups.max() < len(groups) - 1}


def _slices(values: NDArray[Any], count: int) -> NDArray[np.intp]:
    """Slices of equal size, or the values themselves where there are few. Ties stay together."""
    _, level, repeats = np.unique(values, return_inverse=True, return_counts=True)
    if len(repeats) <= count:
        return level
    middle_rank = np.cumsum(repeats) - repeats / 2
    return (middle_rank * count / len(values)).astype(np.intp)[level]


def _thrust_axis_octant(quaternion: NDArray[np.float64]) -> NDArray[np.intp]:
    w, x, y, z = quaternion.T
    return (w * w + x * x > y * y + z * z) + 2 * (x * y + w * z > 0) + 4 * (x * z - w * y > 0)


def _effect(
    groups: NDArray[np.intp],
    scores: NDArray[np.float64],
    exceptional: NDArray[np.bool_],
    ordered: bool,
) -> dict[str, Any]:
    """`scores` are standardised ranks; `exceptional` marks those off the commoner extreme."""
    sizes = np.bincount(groups)
    means = np.bincount(groups, scores) / sizes
    statistic, freedom = float(np.sum(sizes * means**2)), len(sizes) - 1
    p_value = float(special.chdtrc(freedom, statistic))
    few = np.count_nonzero(exceptional) < min(10 * len(sizes), len(scores) / 4)
    # With few exceptions to one value, as with rare misses, chi-squared raises false alarms.
    if few and p_value < FALSE_ALARM_RATE:
        p_value = _shuffled_p_value(sizes, np.bincount(groups[exceptional], minlength=len(sizes)))
    return {
        "share": max(0.0, (statistic - freedom) / (len(scores) - 1 - freedom)),
        "p_value": p_value,
        "trend": _trend(means, sizes, statistic) if ordered else "by direction",
    }


def _shuffled_p_value(sizes: NDArray[np.intp], observed: NDArray[np.intp]) -> float:
    """How often the exceptional cases, dealt at random, cluster in groups as much as they did."""
    generator = np.random.default_rng(0)
    dealt = generator.multivariate_hypergeometric(sizes, int(observed.sum()), _SHUFFLES)
    clustering = (np.vstack([observed, dealt]) ** 2 / sizes).sum(axis=1)
    return float(np.mean(clustering >= clustering[0] * (1 - 1e-12)))


def _trend(means: NDArray[np.float64], sizes: NDArray[np.intp], statistic: float) -> str:
    misfits = {
        trend: float(np.sum(sizes * (means - fit.x) ** 2))
        for trend, increasing in (("rising", True), ("falling", False))
        for fit in [optimize.isotonic_regression(means, weights=sizes, increasing=increasing)]
    }
    trend = min(misfits, key=lambda name: misfits[name])
    return trend if misfits[trend] < _MONOTONIC_MISFIT * statistic else "non-monotonic"
