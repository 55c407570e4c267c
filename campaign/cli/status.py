"""perilune status"""

import json

import campaign
from analysis.pages.printable import printable
from campaign.cli import options

_STATES = {
    "running": "running",
    "stopped": "stopped; run the same command again to go on",
    "complete": "complete",
}


def status(store: options.Store, as_json: options.Json = False) -> None:
    """Show how far a campaign is, even while it runs."""
    found = campaign.status(store)
    if as_json:
        print(json.dumps(found, indent=2))
        return
    print(f"{printable(found['name'])}: {_STATES[found['state']]}")
    if "solutions" in found:
        print(f"{found['solutions']:,} solutions")
        return
    counts = ", ".join(f"{count:,} {name}" for name, count in found["outcomes"].items() if count)
    print(f"{found['finished']:,} of {found['cases']:,} cases finished: {counts}")
