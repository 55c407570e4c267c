"""Which inputs go with each result and each kind of miss, from the cases already flown.

Cases are grouped by an input's value, and the groups' mean ranks of the result are compared
(Kruskal and Wallis). Unlike a correlation, this sees an effect of any shape. The departure
date is also grouped by its phase in each cycle that it goes through.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from analysis.statistics import independence
from analysis.statistics.confounding import ranks_of, residuals_by_input
from analysis.store import labels, reader, roles, stored_settings, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome
from models.mechanics.constants import SYNODIC_MONTH_DAYS

FALSE_ALARM_RATE = 0.01
"""The chance, for one result, of calling any idle input significant."""

FEWEST_CASES = 10
ATTITUDE = "initial_quaternion"

_MOST_GROUPS = 32
_PERMUTATIONS = 19_999
_MONOTONIC_MISFIT = 0.15
"""The part of an effect that a rising or falling curve may leave unexplained."""
_COLUMNS = ["result", "input", "share", "trend", "p_value", "significant", "cases"]

Array = NDArray[np.float64]

EPOCH = "departure_epoch"
_SIDEREAL_DAYS, _YEAR_DAYS = 27.321662, 365.25636
# A plane, and so a season of shadows, comes back to the same line twice in each turn.
_PERIODS_DAYS = {
    "the Gateway's period": 2 * SYNODIC_MONTH_DAYS / 9,
    "half a sidereal month": _SIDEREAL_DAYS / 2,
    "half a synodic month": SYNODIC_MONTH_DAYS / 2,
    "the sidereal month": _SIDEREAL_DAYS,
    "the synodic month": SYNODIC_MONTH_DAYS,
    "half a year": _YEAR_DAYS / 2,
    "the year": _YEAR_DAYS,
}
_FEWEST_CYCLES = 1.2
"""Over less, the phase says little that the date itself does not."""


class Grouping(NamedTuple):
    """One way to group the cases by an input."""

    values: Array
    groups: NDArray[np.intp]
    """Of each case, numbered from 0 with no gaps."""
    cycle: str
    """The cycle of which `values` are the phase, or empty if they are the input itself."""
    tests: int
    """How many groupings the input has. Each is a chance of a false alarm (Bonferroni)."""


class Effect(NamedTuple):
    share: float
    p_value: float


def drivers(store: reader.Source, result: str | None = None) -> pd.DataFrame:
    """Rank the dispersed inputs by how much of each result they explain, at each sweep point.

    `result` names one result, one outcome such as "impact", or "missed" for any miss; the default
    is all of them. `share` is the part of the variance of the result's ranks that the input
    explains alone. A result that does not vary, or has under ten cases, has no rows.
    """
    cases = independence.as_sample(store)
    if result in ("arrived", "pending"):
        raise InputError(f'Drivers of "{result}" are not ranked. Ask for "missed".')
    if result is not None and result not in ("missed", *labels.OUTCOME_NAMES.values()):
        result = str(roles.scalar(cases, result).name)
    return sweeps.per_point(cases, lambda point: _rank(point, result), _COLUMNS)


def _rank(point: xr.Dataset, wanted: str | None) -> Iterator[dict[str, Any]]:
    if independence.are_copies(point):
        return
    related, sole = independence.inputs_may_be_related(point), _sole_input(point)
    known: dict[bytes, dict[str, list[Grouping]]] = {}
    for name, values, usable in _responses(point, wanted):
        response = values[usable]
        if len(response) < FEWEST_CASES or np.ptp(response) == 0:
            continue
        if (key := usable.tobytes()) not in known:
            known[key] = _groupings(point.isel(case=usable))
        level = FALSE_ALARM_RATE / max(1, len(known[key]))
        ranks = ranks_of(response)
        scores = (ranks - ranks.mean()) / ranks.std(ddof=1)
        exceptional = min(ranks != ranks.min(), ranks != ranks.max(), key=np.count_nonzero)
        best, effects = {}, {}
        for cause, groupings in known[key].items():
            best[cause], effects[cause] = _best_grouping(groupings, scores, exceptional)
        if related and len(best) > 1:
            effects = _deconfounded(effects, scores, best, level)
        for cause, (share, p_value) in sorted(effects.items(), key=lambda e: (-e[1][0], e[1][1])):
            trend = _trend(cause, best[cause], scores) if p_value <= level else ""
            if cause == sole:
                share, p_value, trend = 1.0, 0.0, trend or "irregular"
            row = (name, cause, share, trend, p_value, p_value <= level, len(ranks))
            yield dict(zip(_COLUMNS, row, strict=True))


def _sole_input(point: xr.Dataset) -> str | None:
    """A case is a function of its inputs. So if only one differs, it decides every result."""
    if not stored_settings.document(point) or independence.has_unstored_draws(point):
        return None
    varied = roles.dispersed(point) + [ATTITUDE] * independence.has_random_attitude(point)
    return varied[0] if len(varied) == 1 else None


def _responses(point: xr.Dataset, wanted: str | None) -> Iterator[tuple[str, Array, NDArray]]:
    """Each miss over the finished cases, then each result over those that arrived."""
    outcome = point["outcome"].values
    kinds = {name: code for code, name in labels.OUTCOME_NAMES.items() if code > Outcome.ARRIVED}
    misses = {"missed": outcome > Outcome.ARRIVED} | {n: outcome == kinds[n] for n in kinds}
    for name, missed in misses.items():
        if wanted in (None, name):
            yield name, missed.astype(float), outcome != Outcome.PENDING
    if wanted not in misses:
        for name in [wanted] if wanted else roles.results(point):
            values = roles.of_arrivals(point, name)
            yield name, values, np.isfinite(values)


def _groupings(cases: xr.Dataset) -> dict[str, list[Grouping]]:
    """The ways to group the cases by each input that varies: one, but several for the date."""
    count = min(round(cases.sizes["case"] ** (1 / 3)) + 1, _MOST_GROUPS)
    scalars = [(name, "", roles.numbers(cases[name])) for name in roles.dispersed(cases)]
    if EPOCH in roles.dispersed(cases):
        scalars += [(EPOCH, *cycle) for cycle in _cycles(cases).items()]
    sliced = [(name, cycle, values, _slices(values, count)) for name, cycle, values in scalars]
    if ATTITUDE in cases and cases[ATTITUDE].shape[1:] == (4,) and cases[ATTITUDE].notnull().all():
        axis = _thrust_axis(cases[ATTITUDE].values)
        sliced.append((ATTITUDE, "", axis, (axis > 0) @ np.array([1, 2, 4])))
    tests, groupings = Counter(name for name, *_ in sliced), defaultdict(list)
    for name, cycle, values, label in sliced:
        groups = np.unique(label, return_inverse=True)[1]
        if 0 < groups.max() < len(groups) - 1:
            groupings[name].append(Grouping(values, groups, cycle, tests[name]))
    return groupings


def _slices(values: NDArray[Any], count: int) -> NDArray[np.intp]:
    """Slices of equal size, or the values themselves where there are few. Ties stay together."""
    _, level, repeats = np.unique(values, return_inverse=True, return_counts=True)
    if len(repeats) <= count:
        return level
    middle_rank = np.cumsum(repeats) - repeats / 2
    return (middle_rank * count / len(values)).astype(np.intp)[level]


def _thrust_axis(quaternion: Array) -> Array:
    w, x, y, z = quaternion.T
    return np.column_stack(
        [w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)]
    )


def _kruskal_wallis(grouping: Grouping, scores: Array) -> Effect:
    """`scores` are standardised ranks, or what is left of them."""
    groups, sizes = grouping.groups, np.bincount(grouping.groups)
    statistic, freedom = float(np.sum(np.bincount(groups, scores) ** 2 / sizes)), len(sizes) - 1
    share = max(0.0, (statistic - freedom) / (len(scores) - 1 - freedom))
    return Effect(share, min(grouping.tests * float(special.chdtrc(freedom, statistic)), 1.0))


def _best_grouping(
    groupings: list[Grouping], scores: Array, exceptional: NDArray[np.bool_]
) -> tuple[Grouping, Effect]:
    """The grouping that explains most. `exceptional` marks the cases off the commoner extreme."""
    grouping = max(groupings, key=lambda each: _kruskal_wallis(each, scores).share)
    effect, sizes = _kruskal_wallis(grouping, scores), np.bincount(grouping.groups)
    few = np.count_nonzero(exceptional) < min(10 * len(sizes), len(scores) / 4)
    # With few exceptions to one value, as with rare misses, chi-squared raises false alarms.
    if few and effect.p_value < FALSE_ALARM_RATE:
        observed = np.bincount(grouping.groups[exceptional], minlength=len(sizes))
        p_value = min(grouping.tests * _permutation_p_value(sizes, observed, grouping.tests), 1.0)
        return grouping, effect._replace(p_value=p_value)
    return grouping, effect


def _deconfounded(
    effects: dict[str, Effect], scores: Array, groupings: dict[str, Grouping], level: float
) -> dict[str, Effect]:
    """Each input's effect alone, or after the better explanations, whichever is weaker."""

    def own(name: str, left: Array) -> Effect:
        alone, after = effects[name], _kruskal_wallis(groupings[name], left)
        return Effect(min(alone.share, after.share), max(alone.p_value, after.p_value))

    inputs = {name: grouping.values for name, grouping in groupings.items()}
    left = residuals_by_input(scores, inputs, lambda *each: own(*each).p_value <= level)
    return {name: own(name, left[name]) for name in effects}


def _permutation_p_value(sizes: NDArray[np.intp], observed: NDArray[np.intp], tests: int) -> float:
    """How often the exceptional cases, dealt at random, cluster in groups as much as they did."""
    generator = np.random.default_rng(0)
    dealt = generator.multivariate_hypergeometric(sizes, int(observed.sum()), tests * _PERMUTATIONS)
    clustering = (np.vstack([observed, dealt]) ** 2 / sizes).sum(axis=1)
    return float(np.mean(clustering >= clustering[0] * (1 - 1e-12)))


def _trend(cause: str, grouping: Grouping, scores: Array) -> str:
    from scipy.optimize import isotonic_regression  # Late: it is slow to import.

    if cause == ATTITUDE:
        return "by direction"
    if grouping.cycle:
        return f"repeats with {grouping.cycle}"
    sizes = np.bincount(grouping.groups)
    means = np.bincount(grouping.groups, scores) / sizes
    misfit, trend = min(
        (sizes @ (means - isotonic_regression(means, weights=sizes, increasing=up).x) ** 2, trend)
        for trend, up in (("rising", True), ("falling", False))
    )
    return trend if misfit < _MONOTONIC_MISFIT * (sizes @ means**2) else "non-monotonic"


def _cycles(cases: xr.Dataset) -> dict[str, Array]:
    """Each case's phase in each cycle that the departure dates go through more than once.

    Over a window of many cycles, slices of the calendar each hold every phase, and so look alike.
    """
    days = roles.numbers(cases[EPOCH])
    found = {
        f"{name} ({period:.3g} d)": days % period
        for name, period in _PERIODS_DAYS.items()
        if np.ptp(days) > _FEWEST_CYCLES * period
    }
    if _leaves_another_orbit(cases):
        position, velocity = cases.initial_position_km.values, cases.initial_velocity_km_s.values
        radius, climb = np.linalg.norm(position, axis=1), np.sum(position * velocity, axis=1)
        x, y = (ranks_of(each) - (len(days) + 1) / 2 for each in (radius, climb))
        found["the departure orbit's period"] = np.arctan2(y, x)
    return found


def _leaves_another_orbit(cases: xr.Dataset) -> bool:
    """Whether the period is unknown, and the date alone sets the state, which shows the phase."""
    departure = stored_settings.document(cases).get("departure", {})
    if departure.get("orbit", "gateway") == "gateway" or "covariance" in departure:
        return False
    others = [n for n in roles.dispersed(cases) if n.startswith("departure_") and n != EPOCH]
    return not others and "initial_position_km" in cases
