"""perilune replay"""

from typing import Annotated

from typer import Argument, Exit, Option

import campaign
from campaign.cli import options
from campaign.cli.summary import print_flown
from cluster.progress import say


def replay(
    store: options.Store,
    case: Annotated[int, Argument(metavar="CASE", help="The case's number, from 0.")],
    out: Annotated[str, Option(metavar="STORE2", help="A new store for that case.")],
    step_s: Annotated[float | None, Option(metavar="S", help="The history's step.")] = None,
    trust_code: options.TrustCode = False,
) -> None:
    """Fly one case again, keep its history, and compare it with the stored flight."""
    dataset = campaign.replay(store, case, out, step_s=step_s, trust_code=trust_code)
    if dataset.attrs["replay"] == "exact":
        say(f"The replay of case {case} is exact.")
    print_flown(dataset, out)
    if dataset.attrs["replay"] == "different":
        raise Exit(1)
