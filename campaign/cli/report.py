"""perilune report"""

from typing import Annotated

from typer import Option

import analysis
from campaign.cli import options


def report(
    store: options.Store,
    out: Annotated[str, Option(metavar="FILE.html", help="The page to write.")],
    confidence: Annotated[float, Option(metavar="P", help="Of the intervals and bounds.")] = 0.95,
    baseline: Annotated[
        str | None, Option(metavar="STORE", help="Compare with this campaign, case by case.")
    ] = None,
    optimum: Annotated[
        str | None, Option(metavar="STORE", help="Give the penalty against this optimisation.")
    ] = None,
) -> None:
    """Write one HTML page on a campaign, a flight or an optimisation, and print its path."""
    print(analysis.report(store, out, confidence=confidence, baseline=baseline, optimum=optimum))
