"""Judge the search's design on fresh cases, and let it try again if the design falls short.

Each attempt is an exact binomial test on cases that nothing before it has seen. The attempts divide
the risk of a false "met" between them (Bonferroni), so that together they keep the confidence.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import betabinom, binom

from analysis.statistics.intervals import cases_needed
from campaign.studies.sizing.margins import Margins
from campaign.studies.sizing.search import Search
from campaign.studies.sizing.space import Array, Point
from campaign.studies.sizing.trials import Trials

Confirm = Callable[[Point, int, int], Margins | None]
"""Flies a design on so many fresh cases, for the attempt of this number. None if it cannot fly."""

RISK_SHARES = (0.8, 0.15, 0.05)
"""Of each attempt."""
_CASE_FACTORS = (1, 2, 4)
"""An attempt flies at least its own multiple of the usual cases, and more if it needs them."""
_CHANCE = 0.85
"""The search leaves enough in reserve for its design to be confirmed with this probability."""
_TIGHTENING = 0.6
"""Of the rates that the search allows, after each attempt."""
_MOST_REFUSALS = 5
_USUAL_MULTIPLE, _FEWEST_USUAL = 5, 400


class Attempt(NamedTuple):
    design: Point
    number: int
    cases: int
    is_met: bool


def fewest_cases(required: Array, risks: Array, attempt: int = 0) -> int:
    """With which an attempt can succeed. `risks` is 1 less each requirement's confidence."""
    pairs = zip(1 - required, 1 - RISK_SHARES[attempt] * risks, strict=True)
    return max(cases_needed(probability, confidence) for probability, confidence in pairs)


def most_failures(cases: int, required: Array, risks: Array) -> NDArray[np.int64]:
    """With which so many cases still show each requirement. It is -1 where none can."""
    near = binom.ppf(risks, cases, required).astype(np.int64)
    return near - (binom.cdf(near, cases, required) > risks)


def search_rates(cases: int, required: Array, risks: Array) -> Array:
    """How often a design may fail the search's cases, and still be likely to be confirmed."""
    rates = []
    for most in most_failures(cases, required, RISK_SHARES[0] * risks):
        # Within a few standard deviations of `most`, as each chance takes a long sum.
        seen = np.arange(max(most - 6 * int(np.sqrt(most) + 1), 0), most + 1)
        rates.append(seen[_chance(most, cases, seen, cases) >= _CHANCE].max(initial=0) / cases)
    return np.array(rates)


def usual_cases(required: Array, risks: Array) -> int:
    """Enough to confirm a design that fails about a third as often as it may."""
    return max(_USUAL_MULTIPLE * fewest_cases(required, risks), _FEWEST_USUAL)


def find_and_confirm(search: Search, risks: Array, confirm: Confirm) -> list[Attempt]:
    """Only the last attempt can be met. There is none if the search finds no design."""
    trials, attempts = search.trials, list[Attempt]()
    trials.rates = rates = search_rates(trials.cases, trials.required, risks)
    for _ in range(len(RISK_SHARES) + _MOST_REFUSALS):
        if (number := len(attempts)) == len(RISK_SHARES) or (design := search.best()) is None:
            break
        own_risks = RISK_SHARES[number] * risks
        cases = _cases_for(trials, design, own_risks, number)
        cases = max(cases, fewest_cases(trials.required, risks, number))
        trials.add(design, margins := confirm(design, cases, number))
        if margins is None:  # Nothing flew, so no risk is spent.
            continue
        most = most_failures(cases, trials.required, own_risks)
        is_met = bool((margins.failures(trials.owners) <= most).all())
        attempts.append(Attempt(design, number, cases, is_met))
        if is_met:
            break
        trials.rates = rates = _TIGHTENING * rates
    return attempts


def _cases_for(trials: Trials, design: Point, risks: Array, attempt: int) -> int:
    """Chosen from the cases that have flown so far, and so before any fresh one is seen."""
    known = trials.flown[design]
    seen = known.failures(trials.owners)
    for factor in _CASE_FACTORS[attempt:]:
        cases = factor * trials.cases
        most = most_failures(cases, trials.required, risks)
        if (_chance(most, cases, seen, known.cases) >= _CHANCE).all():
            break
    return cases


def _chance(most: Any, cases: int, seen: Any, among: int) -> Array:
    """Of at most `most` failures in fresh cases, after `seen` in others, by Jeffreys's prior."""
    return betabinom.cdf(most, cases, seen + 0.5, among - seen + 0.5)
