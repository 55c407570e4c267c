"""All the warnings of a campaign."""

from collections.abc import Iterable

import numpy as np

from campaign.sampling.plan import Plan
from campaign.settings.survey import Survey
from campaign.warnings import attitude, given, target, transfer
from models.errors import collecting

_CASES_SURVEYED = 100_000


def survey_of(plan: Plan) -> Survey:
    values = plan.values(np.arange(min(plan.total, _CASES_SURVEYED)))
    return Survey(plan.settings, values, plan.variations)


def warnings_of(plan: Plan, doubts: Iterable[str] = ()) -> list[str]:
    """Sentences that each name a setting by its dotted key, led by the readers' `doubts`."""
    with collecting() as more_doubts:
        survey = survey_of(plan)
        estimate = transfer.estimate(plan, survey)
    found = [
        *doubts,
        *more_doubts,
        *given.idle(survey),
        *given.overruled(survey, plan.variations),
        *given.copies(survey),
        *attitude.unstable_loop(survey),
        *attitude.weak_wheels(survey),
        *attitude.torque_without_unloading(survey),
        *target.among_the_mountains(survey),
        *target.tolerances_too_fine(survey),
        *transfer.too_little_time(survey, estimate),
        *transfer.too_little_propellant(survey, estimate),
        *transfer.unsuited_law(survey, estimate),
    ]
    return list(dict.fromkeys(found))
