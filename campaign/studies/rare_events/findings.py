"""From the evidence to what `perilune risk --json` prints."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.store.labels import plain
from campaign.sampling.plan import Plan
from campaign.settings import EPOCH_KEY
from campaign.studies.rare_events.evidence import CONFIDENCE, Evidence
from campaign.studies.rare_events.flights import draws_at
from campaign.studies.rare_events.unflyable import CANNOT_FLY, Unflyable, unflyable
from campaign.studies.rare_events.ways import Ways

_CASES_NAMED = 3
_INPUTS_NAMED = 4
_UNUSUAL_SIGMAS = 1.5


def findings(plan: Plan, ways: Ways, evidence: Evidence) -> dict[str, Any]:
    refused = unflyable(plan)
    return {
        "flights": int(evidence.was_tried.sum()),
        "confidence": CONFIDENCE,
        "requirements": {
            name: _requirement(plan, ways, evidence, name, refused) for name in ways.requirements
        },
    }


def _requirement(
    plan: Plan, ways: Ways, evidence: Evidence, name: str, refused: Mapping[str, Unflyable]
) -> dict[str, Any]:
    names, event = ways.names, ways.events[name]
    by_way = {
        way: evidence.fails([each for each in event if names[each] == way])
        for way in dict.fromkeys(names[each] for each in event)
    }
    fails, errors = evidence.fails(event), by_way["error"]
    total = evidence.probability(fails)
    shares = {way: evidence.probability(each) for way, each in by_way.items() if each.any()}
    ranked = sorted(shares, key=lambda way: -shares[way].estimate)

    notes = []
    if not fails.any():
        notes.append(
            f"No way to fail in flight was found. The upper limit allows for all that "
            f"{evidence.is_plain.sum():,} plain flights leave open; that risk may be far lower."
        )
    elif not total.is_precise:
        noise = " Noise in flight cannot be aimed at failure." if plan.has_noise else ""
        notes.append(
            f"The interval is wide, so quote it and not the estimate.{noise} Raise --flights."
        )
    if errors.any():
        notes.append(
            f"{errors.sum():,} flights ended in error, so their true end is unknown. They count "
            "as failures, except in the lower limit."
        )
    notes += [each.note for each in refused.values() if each.probability.upper > total.upper / 100]
    # The draws that fly and those that cannot are apart, so their probabilities add.
    unflown = {way: each.probability for way, each in refused.items()}
    estimates = {way: each.estimate for way, each in (shares | unflown).items()}
    lower = min(total.lower, evidence.probability(fails & ~errors).lower)
    required = ways.requirements[name].get("probability")
    return {
        "estimate": min(total.estimate + sum(each.estimate for each in unflown.values()), 1.0),
        "lower": lower + (unflown[CANNOT_FLY].lower if CANNOT_FLY in unflown else 0),
        "upper": min(total.upper + sum(each.upper for each in unflown.values()), 1.0),
        "allowed": None if required is None else 1 - required,
        "method": total.method,
        "failing_flights": int(fails.sum()),
        "ways": [
            {"way": way, "estimate": estimates[way]}
            for way in sorted(estimates, key=lambda way: -estimates[way])
        ],
        "likeliest": [
            {"way": way} | _case(plan, evidence, row)
            for way in ranked
            for row in evidence.likeliest(by_way[way], _CASES_NAMED if way == ranked[0] else 1)
        ],
        "notes": notes,
    }


def _case(plan: Plan, evidence: Evidence, row: int) -> dict[str, Any]:
    point, scalars = evidence.points[row], plan.settings.scalars()
    case = plan.make(draws_at(plan, point[None]))
    values = {key: scalars[key].quantity.show(each[0]) for key, each in case.varied.items()}
    values[EPOCH_KEY] = plain(case.epoch[0])
    unusual = [
        i for i in np.argsort(-abs(point))[:_INPUTS_NAMED] if abs(point[i]) > _UNUSUAL_SIGMAS
    ]
    return {
        "case": int(evidence.was_tried[:row].sum()),
        "inputs": [
            {
                "input": key,
                "value": values.get(key),
                "sigmas": float(point[index]),
            }
            for index in unusual
            for key in [plan.dimensions[index]]
        ],
    }
