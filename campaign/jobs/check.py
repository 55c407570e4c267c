"""Validate a campaign and preview it, without flying or writing anything."""

from typing import Any

import numpy as np

from campaign.jobs.prepare import prepare
from campaign.settings import EPOCH_KEY, Overrides, Source
from campaign.workers import job_script
from models.flight.batch import CustomLaw

_CASES_SHOWN = 10


def check(
    settings: Source, *, cases: int | None = None, overrides: Overrides | None = None
) -> dict[str, Any]:
    """Refuse what `run` would, or return the campaign's size and the inputs of its first cases."""
    plan, layout = prepare(settings, overrides, cases)
    script = job_script(plan.settings.cluster)
    for _ in plan.blocks():
        pass
    if isinstance(layout.design.law, CustomLaw):
        from models.guidance import laws

        laws.address(layout.design.law)
    first = plan.cases(0, _CASES_SHOWN)
    return {
        "name": plan.settings.name,
        "model": plan.settings.model,
        "effects": plan.settings.effects(),
        "cases": plan.total,
        "samples": plan.samples,
        "sweep_points": plan.settings.sweep_points,
        "sampling": plan.settings.sampling,
        "varied": plan.variations,
        "histories": min(plan.total, layout.history_cases),
        "history_times": len(layout.history_times_s),
        "store_bytes": layout.size_bytes(plan.total),
        "first_cases": {
            "case": first.case.tolist(),
            EPOCH_KEY: [f"{epoch}Z" for epoch in np.datetime_as_string(first.epoch, "s")],
        }
        | {key: values.tolist() for key, values in first.varied.items()},
        "job_script": script,
    }
