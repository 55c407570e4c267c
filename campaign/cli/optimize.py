"""perilune optimize"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import analysis
import campaign
from analysis.pages.printable import printable
from campaign.cli import options
from campaign.errors import RunError
from cluster.progress import say

if TYPE_CHECKING:
    import xarray as xr


def optimize(
    source: options.Campaign,
    out: Annotated[
        str | None,
        Option(metavar="STORE", help="A new store. By default NAME-optimal.zarr."),
    ] = None,
    overrides: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dashboard: options.Dashboard = False,
) -> None:
    """Find a campaign's transfer of least time, or of least propellant in given times."""
    store = f"{Path(source).stem}-optimal.zarr" if out is None else out
    try:
        solutions = campaign.optimize(
            source,
            store,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
            dashboard=dashboard,
        )
    except RunError as error:
        if error.result is not None:
            _print(error.result)
        raise
    _print(solutions)
    say(f"Stored in {store}")


def _print(solutions: "xr.Dataset") -> None:
    print(analysis.format_summary(analysis.summary(solutions)))
    print("", *printable(solutions.attrs["notes"].split("\n")), sep="\n")
