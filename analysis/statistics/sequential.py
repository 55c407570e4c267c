"""Limits on the probability of passing that hold however often a campaign is extended.

Clopper and Pearson's limits hold for one number of cases, chosen beforehand. Whoever extends a
campaign until they show what was hoped for gets a new chance of a false claim at each count. So
the exact limit is kept only for the first count at which a requirement can be met, which is that
of the store's `first` run, or else that of a run with no failure. Every other claim rests on a
mixture of likelihood ratios (Robbins's confidence sequence). If the claim is false, the chance that
this ever reaches 1 / risk is at most the risk, by Ville's inequality.
"""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np
import xarray as xr
from scipy import special

from analysis.statistics import intervals
from analysis.store import schema, stored_settings

LATER_SHARE = 0.1
"""What all later counts together may add to the chance of a false "met", as a share of it."""

# The alternatives: by how much the log of the odds of passing may exceed the claim's. Any weights
# that sum to 1 are valid. These, of an exponential distribution, decide both gross and fine cases.
_EDGES = np.geomspace(1e-4, 16, 61)
_SHIFTS = np.sqrt(_EDGES[1:] * _EDGES[:-1])
_LOG_WEIGHTS = np.log(-np.diff(np.exp(-_EDGES)))
_STEPS = 2**50


def first_count(dataset: xr.Dataset, points: int) -> int:
    """The cases at each of the sweep's points in the store's first run.

    It is 0 if the store does not say, and for a selection, whose size nobody fixed beforehand.
    """
    is_whole = dataset.sizes["case"] == points * (stored_settings.value(dataset, "cases") or 0)
    return int(dataset.attrs.get(schema.FIRST_CASES, 0)) if is_whole else 0


@lru_cache(maxsize=4096)
def cases_needed(probability: float, confidence: float, failures: int, first: int = 0) -> int:
    """The least number of cases, these failures among them, that shows the probability."""
    exact = intervals.cases_needed(probability, confidence, failures)
    if not failures or exact <= first:
        return exact
    risk, passes = LATER_SHARE * (1 - confidence), range(2**62)
    needed = bisect_left(passes, True, key=lambda n: _shows(n, failures, probability, risk))
    return needed + failures


def lower_limit(
    passes: int, trials: int, probability: float, confidence: float, first: int = 0
) -> float:
    """It reaches the required `probability` once there are `cases_needed` trials."""
    failures = trials - passes
    exact = min(trials, max(first, cases_needed(probability, confidence, 0)))
    return max(
        exact_limit(exact - failures, exact, confidence),
        _sequence_limit(passes, failures, LATER_SHARE * (1 - confidence)),
    )


def upper_limit(failures: int, trials: int, confidence: float, first: int = 0) -> float:
    """With no known first run, no count has an exact limit, and all of them share the risk."""
    if trials == first:
        return 1 - exact_limit(failures, trials, confidence)
    risk = (1 - confidence) * (LATER_SHARE if first else 1)
    return 1 - _sequence_limit(failures, trials - failures, risk)


def exact_limit(passes: int, trials: int, confidence: float) -> float:
    """Clopper and Pearson's one-sided lower limit. That on the failures gives the upper one."""
    if passes <= 0:
        return 0.0
    return float(special.betaincinv(passes, trials - passes + 1, 1 - confidence))


@lru_cache(maxsize=4096)
def _sequence_limit(passes: int, failures: int, risk: float) -> float:
    """The greatest probability that the cases show to be exceeded."""
    steps = range(1, _STEPS)
    shown = bisect_left(steps, True, key=lambda s: not _shows(passes, failures, s / _STEPS, risk))
    return shown / _STEPS


def _shows(passes: int, failures: int, probability: float, risk: float) -> bool:
    """Whether the cases are 1 / risk times as likely under the alternatives as at `probability`."""
    log_pass_ratio = -np.log1p((1 - probability) * np.expm1(-_SHIFTS))
    log_ratios = (passes + failures) * log_pass_ratio - failures * _SHIFTS
    return bool(np.logaddexp.reduce(_LOG_WEIGHTS + log_ratios) >= -math.log(risk))
