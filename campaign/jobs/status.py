"""How far a campaign is."""

from pathlib import Path
from typing import Any

from analysis.store.location import locate
from analysis.store.overview import count_outcomes, open_attributes
from analysis.store.schema import RISK
from campaign.store.disk import StorePath, is_busy


def status(store: StorePath) -> dict[str, Any]:
    """Count a store's outcomes, and say whether it is "running", "stopped" or "complete"."""
    # Asked first: a run that ends while we read is then complete, and never stopped.
    busy = isinstance(locate(store), Path) and is_busy(store)
    attributes = open_attributes(store)
    counts = count_outcomes(store, verify=True)
    # A study of risk adds its cases a round at a time, and its findings last.
    is_between_rounds = attributes["kind"] == "risk" and RISK not in attributes
    is_complete = counts.get("finished") == counts.get("cases") and not is_between_rounds
    return {
        "name": attributes.get("title", ""),
        "kind": attributes["kind"],
        "state": "complete" if is_complete else "running" if busy else "stopped",
    } | counts
