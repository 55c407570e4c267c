"""perilune optimize"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import analysis
import campaign
from analysis.pages.printable import printable
from campaign.cli import options
from campaign.jobs.notices import showing_kept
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
    with showing_kept(_print):
        solutions = campaign.optimize(
            source,
            store,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
            dashboard=dashboard,
        )
    _print(solutions)
    say(f"Stored in {store}")


def _print(solutions: "xr.Dataset") -> None:
    print(analysis.format_summary(analysis.summary(solutions)))
    print("", *printable(solutions.attrs["notes"].split("\n")), sep="\n")
