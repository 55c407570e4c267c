"""Warnings about settings that are valid, but have no effect or are unlikely to be meant."""

from collections.abc import Iterable

import numpy as np

from campaign.sampling.plan import Plan
from campaign.settings.prerequisites import EffectiveSettings
from campaign.warnings import checks
from campaign.warnings.estimate import estimate_transfer
from models.errors import collecting

_CASES_CHECKED = 100_000


def effective_settings(plan: Plan) -> EffectiveSettings:
    values = plan.values(np.arange(min(plan.total, _CASES_CHECKED)))
    return EffectiveSettings(plan.settings, values, plan.variations)


def warnings_of(plan: Plan, doubts: Iterable[str] = ()) -> list[str]:
    """All the warnings of a campaign, led by the `doubts` that the readers of its files raised."""
    with collecting() as more_doubts:
        effective = effective_settings(plan)
        estimate = estimate_transfer(plan, effective)
    found = [
        *doubts,
        *more_doubts,
        *checks.without_effect(effective),
        *checks.overruled_by_table(effective, plan.variations),
        *checks.identical_samples(effective),
        *checks.unstable_loop(effective),
        *checks.weak_wheels(effective),
        *checks.torque_without_unloading(effective),
        *checks.among_the_mountains(effective),
        *checks.tolerances_too_fine(effective),
        *checks.too_little_time(effective, estimate),
        *checks.too_little_propellant(effective, estimate),
        *checks.unsuited_law(effective, estimate),
    ]
    return list(dict.fromkeys(found))
