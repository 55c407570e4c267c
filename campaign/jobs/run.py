"""Fly a campaign into a store, or what is missing from one."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from campaign.errors import RunError
from campaign.jobs.flying import fly_pending
from campaign.jobs.prepare import compile_once, prepare
from campaign.jobs.status import status
from campaign.sampling.cases import Cases
from campaign.sampling.plan import Plan
from campaign.settings import Overrides, Source
from campaign.store.attributes import check_same_campaign, root_attributes
from campaign.store.cases import CaseStore, read_attributes
from campaign.store.disk import Claim, StorePath, claim, is_free, reporting_write_errors, resolve
from campaign.store.layout import Layout
from campaign.workers import check_client, choose_cluster, connect
from cluster.errors import ClusterError
from cluster.progress import progress_bar, say
from models.errors import InputError
from models.outcome import Outcome
from models.simd import LANES

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_SLOW_TO_SAMPLE = 100_000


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
    plan, layout = prepare(settings, overrides, cases)
    cluster = plan.settings.cluster
    if client is None:
        cluster = choose_cluster(cluster, workers, scheduler)
    else:
        check_client(client, workers, scheduler)
    attributes = root_attributes("campaign", plan.settings)
    _check_out(out, attributes)

    with claim(out) as claimed, _saying_how_to_go_on(out):
        with reporting_write_errors(out):
            # Again, as another process may have made the store before we had the lock.
            if (stored := _check_out(out, attributes)) is None:
                store = _create(claimed, plan, layout, attributes, progress)
            else:
                store = _reopen(claimed, out, plan, layout, progress)
                store.publish(stored | {"settings": attributes["settings"]})
        pending = int(np.count_nonzero(store.outcomes() == Outcome.PENDING))
        if progress and pending < len(store):
            say(f"{_tally(out)} {'Flying the rest.' if pending else 'There is nothing to fly.'}")
        if pending:
            useful = math.ceil(pending / (cluster.batch_size or LANES))
            with connect(cluster, client, dashboard=dashboard, most_workers=useful) as opened:
                # The slow imports for reading the store can overlap with the workers' start.
                import_module("analysis.store")
                fly_pending(store, out, opened, cluster, progress)
        return analysis.open(out)


def _check_out(out: StorePath, attributes: Mapping[str, Any]) -> dict[str, Any] | None:
    """The attributes of this campaign's store at `out`, or None if nothing is there."""
    if is_free(out):
        return None
    stored = read_attributes(resolve(out))
    if stored is None or stored["kind"] != "campaign":
        raise InputError(
            f"{out} already exists and is not a campaign's store. "
            "Choose another --out, or move it away."
        )
    check_same_campaign(stored, attributes, out)
    return stored


def _create(
    claimed: Claim, plan: Plan, layout: Layout, attributes: Mapping[str, Any], progress: bool
) -> CaseStore:
    with claimed.create() as draft:
        new = CaseStore.create(draft, layout)
        new.extend(plan.total, _sampled(plan, 0, progress))
        new.publish(attributes)
        # A model that does not compile, such as a user's own law, must leave no store.
        compile_once(layout.design, announce=progress)
    return CaseStore(claimed.open(), layout)


def _reopen(
    claimed: Claim, out: StorePath, plan: Plan, layout: Layout, progress: bool
) -> CaseStore:
    """The store with all the plan's cases in it, extended if need be."""
    try:
        store = CaseStore(claimed.open(), layout)
        outcomes = store.outcomes()
    except (KeyError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{out} is damaged, or another version wrote it ({error}). Run into a new store."
        ) from error
    _check_extension(out, plan, len(store))
    if plan.total > np.count_nonzero(outcomes != Outcome.PENDING):
        compile_once(layout.design, announce=progress)
    try:
        store.extend(plan.total, _sampled(plan, len(store), progress))
    except InputError:
        store.extend(len(store), [])
        raise
    return store


def _sampled(plan: Plan, start: int, progress: bool) -> Iterator[Cases]:
    show = progress and plan.total - start >= _SLOW_TO_SAMPLE
    with progress_bar("Sampling", plan.total, start, show=show) as advance:
        for cases in plan.blocks(start):
            yield cases
            advance(len(cases))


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


@contextmanager
def _saying_how_to_go_on(out: StorePath) -> Iterator[None]:
    def advice() -> str:
        if is_free(out):
            return "Nothing was stored."
        return f"{_tally(out)} Run the same command again to go on."

    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(advice())
        raise
    except (ClusterError, RunError) as error:
        raise RunError(f"{error} {advice()}") from error


def _tally(out: StorePath) -> str:
    counts = status(out)
    return f"{out} has {counts['finished']:,} of {counts['cases']:,} cases finished."
