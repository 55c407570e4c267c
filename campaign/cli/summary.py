"""perilune summary"""

import json
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

import analysis
from campaign.cli import options
from cluster.progress import say

if TYPE_CHECKING:
    import xarray as xr


def summary(
    store: options.Store,
    as_json: options.Json = False,
    confidence: Annotated[float, Option(metavar="P", help="Of the intervals and bounds.")] = 0.95,
) -> None:
    """Print the outcomes and statistics of a store."""
    found = analysis.summary(analysis.open(store), confidence)
    print(json.dumps(found, indent=2) if as_json else analysis.format_summary(found))


def print_flown(dataset: "xr.Dataset", store: str) -> None:
    """The summary of cases just flown, less the warnings that were printed before they flew.

    The exit status is 1 if any of them is an error.
    """
    from analysis.statistics import result_warnings

    found = analysis.summary(dataset)
    print(analysis.format_summary(found, warned=result_warnings.stored(dataset)))
    say(f"Stored in {store}")
    if found["outcomes"]["error"]:
        raise Exit(1)
