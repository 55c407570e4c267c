"""perilune tune"""

from pathlib import Path
from typing import Annotated

from typer import Option

import campaign
from campaign.cli import options
from campaign.jobs.notices import showing_kept
from cluster.progress import say


def tune(
    source: options.Campaign,
    out: Annotated[
        str | None,
        Option(metavar="FILE.toml", help="A new campaign file. By default NAME-tuned.toml."),
    ] = None,
    overrides: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dashboard: options.Dashboard = False,
) -> None:
    """Tune the guidance gains for flight time, and the attitude gains for tracking."""
    file = f"{Path(source).stem}-tuned.toml" if out is None else out
    with showing_kept(print):
        tuned = campaign.tune(
            source,
            file,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
            dashboard=dashboard,
        )
    print(tuned)
    say(f"Written to {file}")
