"""What `explain` and `risk` left in a store, as long as it is still true of that store.

A store may since have been extended or mended, or given other requirements.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from analysis.statistics.limits import limits, passes
from analysis.store import schema, stored_settings
from models.flight.outcome import Outcome


def explanation(dataset: xr.Dataset) -> dict[str, Any] | None:
    """None unless it was made on these cases, with these misses, under these limits."""
    found = json.loads(dataset.attrs.get(schema.EXPLANATION, "null"))
    if not found:
        return None
    own = stored_settings.document(dataset).get("requirements", {}).values()
    tables = found.get("limits", own)
    in_force = {*limits(*tables)}
    if not found.get("has_other_limits") and in_force != {*limits(*own)}:
        return None
    # Findings that do not record their limits still name those that were broken.
    named = {each["event"] for each in found["events"] if each["event"].startswith("it arrived")}
    if named - {limit.breach for limit in in_force}:
        return None
    if any(limit.result not in dataset for limit in in_force):
        return None
    outcome = dataset["outcome"].values
    is_finished = outcome != Outcome.PENDING
    missed = dataset["case"].values[is_finished & ~passes(outcome, dataset, *tables)]
    now = is_finished.sum(), len(missed), missed[: len(found["missed_cases"])].tolist()
    return found if now == (found["cases"], found["missed"], found["missed_cases"]) else None


def risk(dataset: xr.Dataset) -> dict[str, Any] | None:
    """None unless the store's flights fail each requirement as often as they did then."""
    found = json.loads(dataset.attrs.get(schema.RISK, "null"))
    if not found:
        return None
    tables, outcome = (
        stored_settings.document(dataset).get("requirements", {}),
        dataset["outcome"].values,
    )
    still_holds = all(
        each["failing_flights"] == np.count_nonzero(~passes(outcome, dataset, tables.get(name, {})))
        for name, each in found["requirements"].items()
    )
    return found if still_holds else None
