"""The commands. Each calls the function of its name, and prints what that returns.

The list in `perilune --help` shows a docstring's first sentence, and cuts it at 64 characters.
`campaign` and `analysis` import a function only when it is called, which keeps `--help` quick.
A command that takes `**cluster` is given the options of `options.CLUSTER`.
"""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import analysis
import campaign
from analysis.pages.studies.explanations import format_explanation
from analysis.pages.studies.risks import format_risks
from analysis.pages.studies.verdicts import format_verdicts
from campaign.cli import options, output
from campaign.examples import example_names
from campaign.jobs.notices import showing_kept
from campaign.progress import say


def init(
    file: Annotated[
        str, Argument(metavar="[FILE]", help="The campaign file to write.")
    ] = "campaign.toml",
    example: Annotated[
        str,
        Option(metavar="NAME", help=f"The example to copy: one of {', '.join(example_names())}."),
    ] = "paper",
) -> None:
    """Write a commented campaign file, copied from an example."""
    path = campaign.init(file, example)
    print(f"Wrote {path}. Edit it, then: perilune run {shlex.quote(str(path))}")


def check(
    source: options.Campaign,
    cases: options.Cases = None,
    overrides: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Validate a campaign without flying it. Shows its size, an estimate and its first cases."""
    found = campaign.check(source, cases=cases, overrides=overrides)
    output.print_found(found, as_json, output.format_check)


def run(
    source: options.Campaign,
    out: Annotated[
        str | None,
        Option(metavar="STORE", help="The store to write. By default STEM.zarr, for STEM.toml."),
    ] = None,
    cases: options.Cases = None,
    overrides: options.Set = None,
    **cluster: Any,
) -> None:
    """Fly a campaign into a store, or resume or extend that store."""
    store = f"{Path(source).stem}.zarr" if out is None else out
    dataset = campaign.run(source, store, cases=cases, overrides=overrides, **cluster)
    output.print_flown(dataset, store)


def status(store: options.Store, as_json: options.Json = False) -> None:
    """Count a store's finished cases, even during a run."""
    output.print_found(campaign.status(store), as_json, output.format_status)


def summary(
    store: options.Store, as_json: options.Json = False, confidence: options.Confidence = 0.95
) -> None:
    """Print the outcomes and statistics of a store."""
    found = analysis.summary(analysis.open(store), confidence)
    output.print_found(found, as_json, analysis.format_summary)


def verify(
    store: options.Store, requirements: options.Requirements = None, as_json: options.Json = False
) -> None:
    """Judge a store against its requirements. The exit status is 3 unless all are met."""
    found = campaign.verify(store, requirements)
    output.print_found(found, as_json, lambda found: format_verdicts(found["requirements"]))
    if not found["met"]:
        raise Exit(3)


def explain(
    store: options.Store,
    case: Annotated[
        int | None,
        Argument(metavar="[CASE]", help="The case to explain. By default, all that missed."),
    ] = None,
    requirements: options.Requirements = None,
    flights: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The most flights to spend. By default 8 for each case, from 800 to 8,000.",
        ),
    ] = None,
    trust_code: options.TrustCode = False,
    as_json: options.Json = False,
    **cluster: Any,
) -> None:
    """Say why cases missed, and find changes that rescue them. Flies them again to prove it."""
    found = campaign.explain(
        store, case, requirements=requirements, flights=flights, trust_code=trust_code, **cluster
    )
    output.print_found(found, as_json, format_explanation)


def risk(
    source: options.Campaign,
    out: Annotated[
        str | None, Option(metavar="STORE", help="The store to write. By default STEM-risk.zarr.")
    ] = None,
    flights: Annotated[
        int, Option(metavar="N", help="The most flights to spend. It usually needs a third.")
    ] = 30_000,
    overrides: options.Set = None,
    as_json: options.Json = False,
    **cluster: Any,
) -> None:
    """Estimate the probability of failing each requirement. Reaches down to one in millions."""
    store = f"{Path(source).stem}-risk.zarr" if out is None else out
    found = campaign.risk(source, store, flights=flights, overrides=overrides, **cluster)
    output.print_found(found, as_json, format_risks)
    say(f"Stored in {store}. `perilune replay` and `perilune explain` take its cases.")


def report(
    store: options.Store,
    out: Annotated[str, Option(metavar="FILE.html", help="The page to write.")],
    confidence: options.Confidence = 0.95,
    baseline: Annotated[
        str | None,
        Option(metavar="STORE", help="Another campaign's store, to compare with case by case."),
    ] = None,
    optimum: Annotated[
        str | None,
        Option(
            metavar="STORE", help="A store from `optimize`, to measure the excess over its optimum."
        ),
    ] = None,
) -> None:
    """Write a store's report as one HTML page, and print its path."""
    print(analysis.report(store, out, confidence=confidence, baseline=baseline, optimum=optimum))


def replay(
    store: options.Store,
    case: Annotated[int, Argument(metavar="CASE", help="The case's number, from 0.")],
    out: Annotated[str, Option(metavar="STORE2", help="A new store to write that case to.")],
    step_s: Annotated[
        float | None, Option(metavar="S", help="Seconds between the history's samples.")
    ] = None,
    trust_code: options.TrustCode = False,
) -> None:
    """Fly one case again, and keep its history. Compares it with the stored flight."""
    dataset = campaign.replay(store, case, out, step_s=step_s, trust_code=trust_code)
    if dataset.attrs["replay"] == "exact":
        say(f"The replay of case {case} is exact.")
    output.print_flown(dataset, out)
    if dataset.attrs["replay"] == "different":
        raise Exit(1)


def export(
    store: options.Store,
    out: Annotated[
        str, Option(metavar="FILE", help="The file to write: .csv, .parquet, .nc or .oem.")
    ],
    case: Annotated[
        int | None, Option(metavar="K", help="Write the history of this case or solution.")
    ] = None,
    step_s: Annotated[
        float | None, Option(metavar="S", help="Fly the case again, with a sample every S seconds.")
    ] = None,
    trust_code: options.TrustCode = False,
) -> None:
    """Write a store's cases, or one flight, to a file. CSV, Parquet, netCDF or a CCSDS OEM."""
    print(campaign.export(store, out, case=case, step_s=step_s, trust_code=trust_code))


def optimize(
    source: options.Campaign,
    out: Annotated[
        str | None,
        Option(metavar="STORE", help="A new store to write. By default STEM-optimal.zarr."),
    ] = None,
    overrides: options.Set = None,
    **cluster: Any,
) -> None:
    """Find the transfer of least time, or of least propellant."""
    store = f"{Path(source).stem}-optimal.zarr" if out is None else out
    with showing_kept(output.print_solutions):
        solutions = campaign.optimize(source, store, overrides=overrides, **cluster)
    output.print_solutions(solutions)
    say(f"Stored in {store}")


def tune(
    source: options.Campaign,
    out: Annotated[
        str | None,
        Option(metavar="FILE.toml", help="A new campaign file. By default STEM-tuned.toml."),
    ] = None,
    overrides: options.Set = None,
    **cluster: Any,
) -> None:
    """Tune the guidance and attitude gains. The aims are a short flight and close tracking."""
    file = f"{Path(source).stem}-tuned.toml" if out is None else out
    with showing_kept(print):
        tuned = campaign.tune(source, file, overrides=overrides, **cluster)
    print(tuned)
    say(f"Written to {file}")


def size(
    source: options.Campaign,
    out: Annotated[
        str | None,
        Option(metavar="FILE.toml", help="A new campaign file. By default STEM-sized.toml."),
    ] = None,
    overrides: options.Set = None,
    as_json: options.Json = False,
    **cluster: Any,
) -> None:
    """Find the lightest design that meets the requirements. The exit status is 3 if none does."""
    from analysis.pages.studies.sizings import format_sizing  # Late: it loads xarray.

    file = f"{Path(source).stem}-sized.toml" if out is None else out
    show = partial(output.print_found, as_json=as_json, as_text=format_sizing)
    with showing_kept(show):
        found = campaign.size(source, file, overrides=overrides, **cluster)
    show(found)
    if not found["met"]:
        raise Exit(3)
    say(f"Written to {file}. The cases that confirm it are in {found['store']}")


def budget(
    store: options.Store,
    percentile: Annotated[
        float, Option(metavar="P", help="The percentage of flights that the budget covers.")
    ] = 99,
    confidence: options.Confidence = 0.95,
    cases: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Use the store's first N cases. By default at most 2,000, or more for a "
            "percentile above 99.",
        ),
    ] = None,
    trust_code: options.TrustCode = False,
    as_json: options.Json = False,
    **cluster: Any,
) -> None:
    """Budget the Δv, propellant and days by phase and source. Flies the cases again to do so."""
    from analysis.pages.studies.budgets import format_budget  # Late: it loads xarray.

    found = campaign.budget(
        store,
        percentile=percentile,
        confidence=confidence,
        cases=cases,
        trust_code=trust_code,
        **cluster,
    )
    output.print_found(found, as_json, format_budget)


COMMANDS: tuple[Callable[..., None], ...] = (
    *(init, check, run, status, summary),
    *(verify, explain, risk),
    *(size, budget),
    *(report, replay, export),
    *(optimize, tune),
)
"""In the order of `perilune --help`."""
