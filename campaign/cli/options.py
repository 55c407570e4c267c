"""Arguments and options that several commands share."""

from inspect import Parameter
from typing import Annotated

from typer import Argument, Option

Campaign = Annotated[
    str,
    Argument(
        metavar="CAMPAIGN", help="A campaign's TOML file, or a bundled example such as paper."
    ),
]
Store = Annotated[str, Argument(metavar="STORE", help="A store that Perilune wrote.")]
Cases = Annotated[
    int | None, Option(metavar="N", help="How many cases to draw, at each point of any sweep.")
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a setting, as in spacecraft.thrust_n=7. May be repeated.",
    ),
]
Workers = Annotated[
    int | None,
    Option(metavar="N", help="Fly on N local processes. By default, all cores are used."),
]
Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS",
        help="Fly on a running Dask scheduler, given by its address or its scheduler file.",
    ),
]
Dashboard = Annotated[
    bool,
    Option("--dashboard", help="Serve Dask's dashboard to this machine, and print its address."),
]
TrustCode = Annotated[
    bool,
    Option("--trust-code", help="Allow the Python files that the store names to run."),
]
Confidence = Annotated[
    float, Option(metavar="P", help="The confidence level of intervals and bounds.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Requirements = Annotated[
    str | None,
    Option(metavar="FILE", help="Use this TOML file's [requirements] instead of the store's."),
]

CLUSTER = (
    Parameter("workers", Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=Workers),
    Parameter("scheduler", Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=Scheduler),
    Parameter("dashboard", Parameter.POSITIONAL_OR_KEYWORD, default=False, annotation=Dashboard),
)
