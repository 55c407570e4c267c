"""perilune explain"""

import json
from typing import Annotated

from typer import Argument, Option

import campaign
from analysis.pages.studies.explanations import format_explanation
from campaign.cli import options


def explain(
    store: options.Store,
    case: Annotated[
        int | None,
        Argument(metavar="[CASE]", help="One case's number. By default, all that missed."),
    ] = None,
    requirements: options.Requirements = None,
    flights: Annotated[
        int | None,
        Option(metavar="N", help="The most to fly. By default 8 a case, within 800 to 8,000."),
    ] = None,
    trust_code: options.TrustCode = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dashboard: options.Dashboard = False,
    as_json: options.Json = False,
) -> None:
    """Say why cases missed, and prove what cures them by flying them again."""
    found = campaign.explain(
        store,
        case,
        requirements=requirements,
        flights=flights,
        trust_code=trust_code,
        workers=workers,
        scheduler=scheduler,
        dashboard=dashboard,
    )
    print(json.dumps(found, indent=2) if as_json else format_explanation(found))
