"""A mission's Δv, propellant and days at a percentile, by phase and by source."""

import math
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.statistics import budget as budgets
from analysis.statistics import independence, intervals
from analysis.store import labels, roles
from analysis.store.schema import BUDGET
from campaign.flying.connection import choose_cluster
from campaign.flying.executor import open_executor
from campaign.progress import progress_bar
from campaign.settings.sections.cluster import Cluster
from campaign.store.disk import StorePath
from campaign.store.findings import keep_findings
from campaign.store.stored import Stored, open_stored
from campaign.studies.budget.shares import cases_to_fly, find_shares
from campaign.studies.budget.sources import sources_of
from campaign.studies.variants import Baseline, fly_variants
from models.errors import InputError, collecting
from models.flight.outcome import Outcome

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_USUAL_CASES, _CASES_IN_THE_TAIL = 2000, 20
_TABLED = "Inputs come from a table. The bound holds only if its rows are a random sample."


@collecting()  # Doubts about the input files are among the store's warnings.
def budget(
    store: "StorePath | xr.Dataset",
    client: "Client | None" = None,
    *,
    percentile: float = 99,
    confidence: float = 0.95,
    cases: int | None = None,
    trust_code: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Budget a store's Δv, propellant and days at a percentile, by phase and by source.

    The store's first `cases` fly again, with sources such as shadows or outages taken away. The
    budget of a whole store is kept in it for its report. Other arguments are those of `explain`.
    """
    _check_options(percentile, confidence, cases)
    cluster = choose_cluster(Cluster(), workers, scheduler, client)
    stored = open_stored(store, trust_code=trust_code, departs=True)
    most = cases or max(_USUAL_CASES, math.ceil(_CASES_IN_THE_TAIL * 100 / (100 - percentile)))
    finished = _finished_cases(stored)
    numbers = finished["case"].values[:most]
    baseline, flights = Baseline.of(stored.settings, stored.cases(numbers)), stored.flights(numbers)
    phases, outcome = list(stored.settings.phases), flights.outcome
    costs = budgets.costs_of(outcome, flights.results, phases)
    sources = sources_of(baseline, stored.variations)
    dry = np.flatnonzero(outcome == Outcome.OUT_OF_PROPELLANT).tolist()
    total = len(dry) + sum(cases_to_fly(sources, len(numbers)).values())
    with (
        open_executor(
            cluster, client, settings=stored.settings, stored=stored, dashboard=dashboard
        ) as executor,
        progress_bar("Flying again", total, show=progress and total > 0) as advance,
    ):
        if dry:  # Leaving them out would hide just the cases that need most.
            (on,) = fly_variants(executor, [baseline.variant({}).overdrawing()], [dry], advance)
            outcome[dry], costs[dry] = on.outcome, budgets.costs_of(on.outcome, on.values, phases)
        if not (outcome == Outcome.ARRIVED).any():
            raise InputError(
                f"No case of {stored.name} arrives, so there is nothing to budget. "
                "`perilune explain` finds why."
            )
        shares = find_shares(baseline, costs, sources, percentile / 100, executor, advance)
    every = {name: shares.by_source.get(name, 0 * shares.noise) for name in budgets.SOURCES}
    found = budgets.table(finished, outcome, costs, every, float(percentile), confidence) | {
        "overdrawn": int((outcome[dry] == Outcome.ARRIVED).sum()),
        "nominal_epoch": f"{shares.nominal_epoch[:19]}Z",
        "noise": dict(zip(budgets.RESULTS, shares.noise[0].tolist(), strict=True)),
        "flights": total,
        "notes": [_TABLED] * independence.is_tabled(finished),
    }
    if isinstance(store, str | PathLike):
        kept = found | {"fingerprint": budgets.fingerprint(stored.dataset)}
        keep_findings(store, stored.dataset.attrs["settings"], BUDGET, kept)
    return found


def _check_options(percentile: float, confidence: float, cases: int | None) -> None:
    if not (isinstance(percentile, Real) and 1 <= percentile < 100):
        raise InputError(
            f"--percentile {percentile} is out of range. Give a percentage from 1 to below 100, "
            "such as 99."
        )
    intervals.check_fraction("confidence", confidence)
    if cases is not None and not (isinstance(cases, Integral) and cases >= 1):
        raise InputError(f"--cases {cases} is out of range. Give a whole number, at least 1.")


def _finished_cases(stored: Stored) -> "xr.Dataset":
    dataset = independence.as_sample(stored.dataset)
    if swept := [name for name in roles.swept(dataset) if roles.varies(dataset[name])]:
        key = labels.setting(dataset[swept[0]])
        raise InputError(
            f"{key} is swept in {stored.name}, and a budget is that of one design. Run one point "
            f"with --set {key}=VALUE, or in Python give a selection of the cases."
        )
    is_finished = dataset["outcome"].values != Outcome.PENDING
    if not is_finished.any():
        raise InputError(f"No case of {stored.name} has finished. Run its campaign to the end.")
    return dataset.isel(case=is_finished)
