"""The cases that candidates fly, and the others on which the result is judged."""

from dataclasses import dataclass

import numpy as np

from campaign.sampling.plan import Plan
from campaign.settings import Settings
from campaign.studies.variants import Baseline
from models.errors import InputError

_MOST_POOLED_CASES = 20_000
_MOST_CASES_PER_ROUND = 2_000_000


@dataclass(frozen=True)
class Split:
    tuning: Baseline
    validation: Baseline
    unseen: bool
    """False if nothing is random, so that there are no other cases to judge on."""
    varied: frozenset[str]


def split_cases(settings: Settings, most_rounds: int) -> Split:
    """Validation flies the campaign's own seed, which tuning never sees."""
    options, points = settings.tuning, settings.sweep_points
    plan = Plan(settings.model_copy(update={"cases": None}))
    varied = frozenset(plan.variations)
    if plan.samples == 1:
        plan.check()
        only = Baseline.of(plan.settings, plan.cases())
        return Split(only, only, False, varied)
    flights = points * max(options.cases * options.candidates, 2 * options.validation_cases)
    if flights > _MOST_CASES_PER_ROUND:
        raise InputError(
            f"tuning: one round would fly {flights:,} cases, and the limit is "
            f"{_MOST_CASES_PER_ROUND:,}. Lower cases, candidates or validation_cases."
        )
    samples = max(options.cases, min(options.cases * most_rounds, _MOST_POOLED_CASES // points))
    if plan.table_rows:
        plan.check()
        cases = plan.cases(0, 2 * max(samples, options.validation_cases) * points)
        even, odd = (Baseline.of(plan.settings, cases[cases.sample % 2 == side]) for side in (0, 1))
        return Split(even, samples_of(odd, 0, options.validation_cases), True, varied)
    other_seed = int(np.random.default_rng(settings.seed).integers(2**63))
    tuning = _draw(settings, other_seed, samples)
    return Split(tuning, _draw(settings, settings.seed, options.validation_cases), True, varied)


def samples_of(pool: Baseline, first: int, count: int) -> Baseline:
    """So many samples at every point of the sweep, going round the pool if it is short."""
    size, points = len(pool), pool.group.settings.sweep_points
    return pool[(first * points + np.arange(min(count * points, size))) % size]


def _draw(settings: Settings, seed: int, samples: int) -> Baseline:
    plan = Plan(settings.model_copy(update={"seed": seed, "cases": samples}))
    return Baseline.of(plan.settings, plan.cases())
