"""perilune replay"""

from typing import Annotated

from typer import Argument, Option

import campaign
from campaign.cli import options
from campaign.cli.summary import print_flown


def replay(
    store: options.Store,
    case: Annotated[int, Argument(metavar="CASE", help="The case's number, from 0.")],
    out: Annotated[str, Option(metavar="STORE2", help="A new store for that case.")],
    step_s: Annotated[float | None, Option(metavar="S", help="The history's step.")] = None,
) -> None:
    """Fly one case again, exactly, and keep its history."""
    print_flown(campaign.replay(store, case, out, step_s=step_s), out)
