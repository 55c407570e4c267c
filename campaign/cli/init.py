"""perilune init"""

import shlex
from typing import Annotated

from typer import Argument, Option

import campaign
from campaign.examples import example_names


def init(
    file: Annotated[str, Argument(metavar="[FILE]", help="The file to write.")] = "campaign.toml",
    example: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(example_names())}.")
    ] = "paper",
) -> None:
    """Write a commented campaign file."""
    path = campaign.init(file, example)
    print(f"Wrote {path}. Edit it, then: perilune run {shlex.quote(str(path))}")
