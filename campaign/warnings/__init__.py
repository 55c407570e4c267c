"""Warnings about settings that are valid, but have no effect or are unlikely to be meant."""

from collections.abc import Iterable

import numpy as np

from campaign.sampling.plan import Plan
from campaign.settings.prerequisites import EffectiveSettings
from campaign.warnings import checks, phase_checks
from campaign.warnings.phase_estimates import estimate_phases
from campaign.warnings.reach import check_reach
from models.errors import collecting

_CASES_CHECKED = 100_000


def effective_settings(plan: Plan) -> EffectiveSettings:
    values = plan.values(np.arange(min(plan.total, _CASES_CHECKED)))
    return EffectiveSettings(plan.settings, values, plan.variations)


def warnings_of(plan: Plan, doubts: Iterable[str] = ()) -> list[str]:
    """All the warnings of a campaign, led by the `doubts` that the readers of its files raised.

    The estimates behind them also show a meeting that is out of reach, which is refused.
    """
    with collecting() as more_doubts:
        effective = effective_settings(plan)
        estimates = estimate_phases(plan, effective)
        check_reach(plan, effective, estimates)
    transfers = [(each.own, each.transfer) for each in estimates if each.transfer]
    found = [
        *doubts,
        *more_doubts,
        *checks.without_effect(effective),
        *checks.overruled_by_table(effective, plan.variations),
        *checks.identical_samples(effective),
        *checks.unstable_loop(effective),
        *(each for own, _ in transfers for each in checks.weak_wheels(own)),
        *checks.torque_without_unloading(effective),
        *checks.short_gimbal(effective),
        *checks.unpowered_engine(effective),
        *checks.skewed_array(effective),
        *(each for own, _ in transfers for each in checks.among_the_mountains(own)),
        *(each for own, _ in transfers for each in checks.tolerances_too_fine(own)),
        *checks.too_little_time(effective, estimates),
        *checks.too_little_propellant(effective, estimates),
        *(each for own, transfer in transfers for each in checks.unsuited_law(own, transfer)),
        *(each for estimate in estimates for each in phase_checks.of_phase(estimate)),
    ]
    return list(dict.fromkeys(found))
