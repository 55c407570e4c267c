"""perilune run"""

from pathlib import Path
from typing import Annotated

from typer import Option

import campaign
from campaign.cli import options
from campaign.cli.summary import print_flown


def run(
    source: options.Campaign,
    out: Annotated[
        str | None,
        Option(metavar="STORE", help="The store. By default the campaign's name with .zarr."),
    ] = None,
    cases: options.Cases = None,
    overrides: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dashboard: options.Dashboard = False,
) -> None:
    """Fly a campaign into a store, or resume or extend it."""
    store = f"{Path(source).stem}.zarr" if out is None else out
    dataset = campaign.run(
        source,
        store,
        cases=cases,
        overrides=overrides,
        workers=workers,
        scheduler=scheduler,
        dashboard=dashboard,
    )
    print_flown(dataset, store)
