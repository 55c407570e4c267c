"""The probability of drawing a case that cannot fly, such as one whose array lights no thruster.

Such a case fails every requirement. It takes no flight to tell, so it has a search of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.distributions import quantile
from campaign.sampling.plan import Plan
from campaign.settings.quantity import Dispersion
from campaign.studies.rare_events.estimator import estimate
from campaign.studies.rare_events.evidence import Evidence, Probability
from campaign.studies.rare_events.flights import draws_at
from campaign.studies.rare_events.mixture import Array
from models.errors import InputError

CANNOT_FLY, OUT_OF_RANGE = "cannot_fly", "out_of_range"
_POINTS = 30_000


class Unflyable(NamedTuple):
    probability: Probability
    note: str


def unflyable(plan: Plan) -> dict[str, Unflyable]:
    """By each of the two ways that some draw takes.

    A case that breaks a rule between settings is a true failure. One that leaves a setting's own
    range, as a negative duration does, may be no more than the tail of a careless distribution.
    """

    def margins(points: Array) -> Array:
        is_refused = ~plan.allows(draws_at(plan, points))
        is_out = np.any([*_out_of_range(plan, points).values()], axis=0)
        return np.where(np.column_stack([is_refused & ~is_out, is_refused & is_out]), -1.0, np.inf)

    evidence = estimate(margins, len(plan.dimensions), [[0], [1]], _POINTS, plan.settings.seed)
    return {
        way: Unflyable(evidence.probability(event), _note(plan, evidence, event))
        for column, way in enumerate((CANNOT_FLY, OUT_OF_RANGE))
        if (event := evidence.fails([column])).any()
    }


def _out_of_range(plan: Plan, points: Array) -> dict[str, NDArray[np.bool_]]:
    """For each dispersed setting, the points at which it is outside its own range."""
    uniforms = dict(zip(plan.dimensions, draws_at(plan, points).uniforms.T, strict=True))
    return {
        key: ~quantity.allows(quantile(value, uniforms[key]))
        for key, (quantity, value) in plan.settings.scalars().items()
        if isinstance(value, Dispersion)
    }


def _note(plan: Plan, evidence: Evidence, event: NDArray[np.bool_]) -> str:
    """Why the likeliest of these draws is refused."""
    point = evidence.points[evidence.likeliest(event, 1)]
    if keys := [key for key, is_out in _out_of_range(plan, point).items() if is_out[0]]:
        return (
            f"{keys[0]} can be drawn out of its range. Such cases cannot fly, and count as "
            "failures except in the lower limit. Add bounds to its normal."
        )
    reason = ""
    try:
        plan.make(draws_at(plan, point))
    except InputError as refusal:
        reason = str(refusal).replace(" in case 0", "")
    return f"Cases that cannot fly count as failures. The likeliest: {reason}"
