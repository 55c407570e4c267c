"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Campaign = Annotated[
    str, Argument(metavar="CAMPAIGN", help="A TOML file, or a bundled example such as paper.")
]
Store = Annotated[str, Argument(metavar="STORE", help="A store that Perilune wrote.")]
Cases = Annotated[
    int | None, Option("--cases", metavar="N", help="Random samples, at each point of a sweep.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting: a dotted key and a TOML value."),
]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Local processes. One per core by default.")
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler's address, or its file."),
]
Dashboard = Annotated[bool, Option("--dashboard", help="Open Dask's dashboard, on loopback.")]
TrustCode = Annotated[
    bool, Option("--trust-code", help="Run the Python file that the store names as its law.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Requirements = Annotated[
    str | None,
    Option(
        "--requirements", metavar="FILE", help="A TOML file's [requirements], for the store's own."
    ),
]
