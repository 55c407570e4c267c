"""Fly a campaign into a store, or what is missing from one."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from analysis.store.overview import count_outcomes, read_attributes
from analysis.store.schema import FIRST_CASES, WARNINGS
from campaign.flying.compiling import compile_once, compiling_meanwhile
from campaign.flying.connection import choose_cluster
from campaign.flying.executor import check_finished, open_executor
from campaign.flying.preflight import prepare, sampled
from campaign.flying.recording import fly_pending
from campaign.flying.reproducibility import check_departures
from campaign.jobs.notices import GO_ON, say_warnings, saying_how_to_go_on
from campaign.progress import say
from campaign.sampling.plan import Plan
from campaign.settings import Overrides, Settings, Source
from campaign.store.cases import CaseStore
from campaign.store.disk import StorePath, claim, is_free, reporting_write_errors
from campaign.store.mend import reopen
from campaign.store.provenance import check_same_campaign, root_attributes
from campaign.store.stored import Stored
from models.compiler import LANES
from models.errors import InputError, collecting
from models.flight.outcome import Outcome

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_KEPT_UP_TO_DATE = ("settings", WARNINGS)
_NEEDED_AFTER = ("pandas", "xarray", "dask", "scipy.special")
"""To open and summarise the store. They take a second to import, which the flights can hide."""


@collecting()  # Doubts about the input files are among the warnings already.
def run(
    settings: Source,
    out: StorePath,
    client: "Client | None" = None,
    *,
    cases: int | None = None,
    overrides: Overrides | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
    progress: bool = True,
) -> "xr.Dataset":
    """Fly a campaign into the store `out`, and return its inputs and results.

    `settings` is a campaign file, an example's name, a mapping or `Settings`; `overrides` maps
    dotted keys to values. If `out` holds the same campaign, only what is missing is flown. The
    cases fly on `client`, which is left open; on `scheduler`, an address or a scheduler file; on
    `workers` local processes; or else as the settings' [cluster] table says.
    """
    with compiling_meanwhile(announce=progress) as compile_too:
        plan, layout = prepare(settings, overrides, cases, progress=progress, out=out)
        cluster = choose_cluster(plan.settings.cluster, workers, scheduler, client)
        attributes = root_attributes("campaign", plan.settings)
        attributes |= {WARNINGS: json.dumps(layout.warnings), FIRST_CASES: plan.samples}
        _check_out(out, attributes, plan.settings)
        compile_too(layout.design)

    with claim(out) as claimed, saying_how_to_go_on(lambda: _advice(out)):
        # Again, as another process may have made the store before we had the lock.
        store, flown, finished = None, None, 0
        if (stored := _check_out(out, attributes, plan.settings)) is not None:
            with reporting_write_errors(out):
                store = reopen(claimed, out, layout, plan.cases)
            _check_extension(out, plan, len(store))
            finished = int(np.count_nonzero(store.outcomes() != Outcome.PENDING))
            attributes = stored | {name: attributes[name] for name in _KEPT_UP_TO_DATE}
            flown = Stored(str(out), analysis.open(out), plan.settings)
            check_departures(flown, plan)

        def filled() -> CaseStore:
            """The store with all the plan's cases in it: a new one, or the old one extended."""
            blocks = sampled(plan, len(store or ()), "Sampling" if progress else None)
            with reporting_write_errors(out):
                if store is None:
                    with claimed.create() as draft:
                        new = CaseStore.create(draft, layout)
                        new.extend(plan.total, blocks)
                        new.publish(attributes)
                    return CaseStore(claimed.open(), layout)
                store.extend(plan.total, blocks)
                store.publish(attributes)
                return store

        if flown is not None and finished == plan.total:
            check_finished(flown, client)
            filled()
            if progress:
                say_warnings(layout.warnings)
                say(f"{_tally(out)} There is nothing to fly.")
            return analysis.open(out)

        useful = math.ceil((plan.total - finished) / (cluster.batch_size or LANES))
        with open_executor(
            cluster,
            client,
            settings=plan.settings,
            stored=flown,
            most_workers=useful,
            dashboard=dashboard,
        ) as executor:
            # Workers start meanwhile. A model that does not compile must leave no store.
            compile_once(layout.design, announce=progress)
            store = filled()
            if progress:
                say_warnings(layout.warnings)
            if progress and finished:
                say(f"{_tally(out)} Flying the rest.")
            fly_pending(store, out, executor, progress, meanwhile=map(import_module, _NEEDED_AFTER))
        return analysis.open(out)


def _check_out(
    out: StorePath, attributes: Mapping[str, Any], settings: Settings
) -> dict[str, Any] | None:
    """The attributes of this campaign's store at `out`, or None if nothing is there."""
    if is_free(out):
        return None
    stored = read_attributes(out)
    if stored is not None and stored["kind"] == "risk":
        raise InputError(
            f"{out} is a study of risk. Repeat its `perilune risk`, or choose another --out."
        )
    if stored is None or stored["kind"] != "campaign":
        raise InputError(
            f"{out} already exists and is not a campaign's store. "
            "Choose another --out, or move it away."
        )
    check_same_campaign(stored, attributes, out, settings)
    return stored


def _check_extension(out: StorePath, plan: Plan, held: int) -> None:
    samples = held // plan.settings.sweep_points
    if plan.total < held:
        raise InputError(
            f"cases: {plan.samples:,} are asked for, and {out} already holds {samples:,}. "
            f"Pass --cases {samples} or more, or choose another --out."
        )
    if plan.total > held and plan.settings.sampling == "latin-hypercube":
        raise InputError(
            f"cases: a Latin hypercube cannot be extended, as its {samples:,} strata in {out} "
            f'would all move. Choose another --out, and sampling = "sobol" to extend later.'
        )


def _advice(out: StorePath) -> str:
    if is_free(out):
        return "Nothing was stored."
    with suppress(InputError):
        return f"{_tally(out)} {GO_ON}"
    return GO_ON


def _tally(out: StorePath) -> str:
    counts = count_outcomes(out)
    return f"{out} has {counts['finished']:,} of {counts['cases']:,} cases finished."
