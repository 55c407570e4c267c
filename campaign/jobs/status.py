"""How far a campaign is."""

from typing import Any

import numpy as np
import zarr

from campaign.store.cases import open_attributes
from campaign.store.disk import StorePath, is_busy, resolve
from models.errors import InputError
from models.outcome import Outcome


def status(store: StorePath) -> dict[str, Any]:
    """The counts of a store's outcomes, and its `state`: "running", "stopped" or "complete"."""
    attributes = open_attributes(store)
    # Asked first: a run that ends while we read is then complete, and never stopped.
    busy = is_busy(store)
    heading = {"name": attributes.get("title", ""), "kind": attributes["kind"]}
    try:
        group: Any = zarr.open_group(resolve(store), mode="r", use_consolidated=False)
        if "solution" in group:
            return heading | {"state": "complete", "solutions": group["solution"].shape[0]}
        counts = np.bincount(group["outcome"][:], minlength=len(Outcome))
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{store} is damaged ({error}). Copy it again.") from error
    pending = int(counts[Outcome.PENDING])
    return heading | {
        "state": ("running" if busy else "stopped") if pending else "complete",
        "cases": int(counts.sum()),
        "finished": int(counts.sum()) - pending,
        "outcomes": {outcome.name.lower(): int(counts[outcome]) for outcome in Outcome},
    }
