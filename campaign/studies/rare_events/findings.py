"""From the evidence to what `perilune risk --json` prints."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.store.labels import plain
from campaign.sampling.distributions import quantile
from campaign.sampling.plan import Plan
from campaign.settings import EPOCH_KEY
from campaign.settings.quantity import Dispersion
from campaign.studies.rare_events import importance_sampling
from campaign.studies.rare_events.failure_modes import FailureModes
from campaign.studies.rare_events.importance_sampling import Evidence, Probability
from campaign.studies.rare_events.mixture import Array
from campaign.studies.rare_events.store import draws_at
from models.errors import InputError

_CASES_NAMED = 3
_INPUTS_NAMED = 4
_UNUSUAL_SIGMAS = 1.5
_ROUNDING = 1.05
"""A sum that exceeds the total by less than this factor does not show in two digits."""

CANNOT_FLY, OUT_OF_RANGE = "cannot_fly", "out_of_range"
_POINTS = 30_000


class Unflyable(NamedTuple):
    probability: Probability
    note: str


def findings(plan: Plan, modes: FailureModes, evidence: Evidence) -> dict[str, Any]:
    refused = _unflyable(plan)
    return {
        "flights": int(evidence.was_tried.sum()),
        "confidence": importance_sampling.CONFIDENCE,
        "requirements": {
            name: _requirement(plan, modes, evidence, name, refused) for name in modes.requirements
        },
    }


def _requirement(
    plan: Plan, modes: FailureModes, evidence: Evidence, name: str, refused: Mapping[str, Unflyable]
) -> dict[str, Any]:
    names, event = modes.names, modes.events[name]
    by_mode = {
        mode: evidence.fails([each for each in event if names[each] == mode])
        for mode in dict.fromkeys(names[each] for each in event)
    }
    fails, errors = evidence.fails(event), by_mode["error"]
    total = evidence.probability(fails)
    shares = {mode: evidence.probability(each) for mode, each in by_mode.items() if each.any()}
    ranked = sorted(shares, key=lambda mode: -shares[mode].estimate)

    notes = []
    if not fails.any():
        notes.append(
            f"No way to fail in flight was found. The upper limit allows for all that "
            f"{evidence.is_plain.sum():,} plain flights leave open; that risk may be far lower."
        )
    elif not total.is_precise:
        notes.append("The interval is wide, so quote it and not the estimate. Raise --flights.")
        if plan.has_noise:
            notes.append(
                "Safe modes and errors of navigation are drawn in flight, so they are not among a "
                "case's inputs and cannot be aimed at failure. `perilune explain` on the store "
                "tells whether they are the cause."
            )
    if sum(each.estimate for each in shares.values()) > _ROUNDING * total.estimate:
        notes.append(
            "The ways add up to more than the estimate, because each is estimated on its own, and "
            "one flight can break several limits. Rely on the interval."
        )
    if errors.any():
        notes.append(
            f"{errors.sum():,} flights ended in error, so their true end is unknown. They count "
            "as failures, except in the lower limit."
        )
    notes += [each.note for each in refused.values() if each.probability.upper > total.upper / 100]
    # The draws that fly and those that cannot are apart, so their probabilities add.
    unflown = {mode: each.probability for mode, each in refused.items()}
    estimates = {mode: each.estimate for mode, each in (shares | unflown).items()}
    lower = min(total.lower, evidence.probability(fails & ~errors).lower)
    required = modes.requirements[name].get("probability")
    return {
        "estimate": min(total.estimate + sum(each.estimate for each in unflown.values()), 1.0),
        "lower": lower + (unflown[CANNOT_FLY].lower if CANNOT_FLY in unflown else 0),
        "upper": min(total.upper + sum(each.upper for each in unflown.values()), 1.0),
        "allowed": None if required is None else 1 - required,
        "method": total.method,
        "failing_flights": int(fails.sum()),
        "ways": [
            {"way": mode, "estimate": estimates[mode]}
            for mode in sorted(estimates, key=lambda mode: -estimates[mode])
        ],
        "likeliest": [
            {"way": mode} | _case(plan, evidence, row)
            for mode in ranked
            for row in evidence.likeliest(by_mode[mode], _CASES_NAMED if mode == ranked[0] else 1)
        ],
        "notes": notes,
    }


def _case(plan: Plan, evidence: Evidence, row: int) -> dict[str, Any]:
    point, scalars = evidence.points[row], plan.settings.scalars()
    case = plan.make(draws_at(plan, point[None]))
    values = {key: scalars[key].quantity.show(each[0]) for key, each in case.varied.items()}
    values[EPOCH_KEY] = plain(case.epoch[0])
    farthest = [(plan.dimensions[i], float(point[i])) for i in np.argsort(-abs(point))]
    inputs = [
        {"input": key, "value": values.get(key), "sigmas": sigmas}
        for key, sigmas in farthest[:_INPUTS_NAMED]
        if abs(sigmas) > _UNUSUAL_SIGMAS
    ]
    return {"case": int(evidence.was_tried[:row].sum()), "inputs": inputs}


def _unflyable(plan: Plan) -> dict[str, Unflyable]:
    """The probability of drawing a case that `run` would refuse, for each mode that has any.

    Such a case fails every requirement. It takes no flight to tell, so it has a search of its own.
    A case that breaks a rule between settings is a true failure. One that leaves a setting's own
    range, as a negative duration does, may be no more than the tail of a careless distribution.
    """

    def margins(points: Array) -> Array:
        is_refused = ~plan.allows(draws_at(plan, points))
        is_out = np.any([*_out_of_range(plan, points).values()], axis=0)
        return np.where(np.column_stack([is_refused & ~is_out, is_refused & is_out]), -1.0, np.inf)

    dimensions, seed = len(plan.dimensions), plan.settings.seed
    evidence = importance_sampling.estimate(margins, dimensions, [[0], [1]], _POINTS, seed)
    return {
        mode: Unflyable(evidence.probability(event), _note(plan, evidence, event))
        for column, mode in enumerate((CANNOT_FLY, OUT_OF_RANGE))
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
