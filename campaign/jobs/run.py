"""Fly a campaign into a store, or what is missing from one."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from campaign.errors import RunError
from campaign.jobs.flying import fly_pending
from campaign.jobs.prepare import compile_once, prepare
from campaign.sampling.plan import Plan
from campaign.settings import Overrides, Source
from campaign.store.attributes import check_same_campaign, root_attributes
from campaign.store.cases import CaseStore, read_attributes
from campaign.store.disk import Claim, StorePath, claim, is_free, reporting_write_errors, resolve
from campaign.store.layout import Layout
from campaign.workers import check_client, choose_cluster, connect
from cluster.errors import ClusterError
from cluster.progress import say
from models.errors import InputError
from models.outcome import Outcome
from models.simd import LANES

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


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

    with claim(out) as claimed:
        with reporting_write_errors(out):
            store = _open(claimed, out, plan, layout, attributes, progress)
        if pending := _pending(store):
            if progress and pending < len(store):
                say(f"{out} has {_tally(store)}. Flying the rest.")
            try:
                compile_once(layout.design, announce=progress)
                useful = math.ceil(pending / (cluster.batch_size or LANES))
                with connect(cluster, client, dashboard=dashboard, most_workers=useful) as opened:
                    fly_pending(store, out, opened, cluster, progress)
            except KeyboardInterrupt as interrupt:
                interrupt.add_note(_how_to_go_on(store, out))
                raise
            except (ClusterError, RunError) as error:
                raise RunError(f"{error} {_how_to_go_on(store, out)}") from error
        elif progress:
            say(f"{out} is complete, so there is nothing to fly.")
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


def _open(
    claimed: Claim,
    out: StorePath,
    plan: Plan,
    layout: Layout,
    attributes: Mapping[str, Any],
    progress: bool,
) -> CaseStore:
    """The store with all the plan's cases in it, created or extended as need be."""
    # Again, as another process may have made it before we had the lock.
    if (stored := _check_out(out, attributes)) is None:
        with claimed.create() as draft:
            new = CaseStore.create(draft, layout)
            new.extend(plan.total, plan.blocks())
            new.publish(attributes)
            # A model that does not compile, such as a user's own law, must leave no store.
            compile_once(layout.design, announce=progress)
        return CaseStore(claimed.open(), layout)

    try:
        store = CaseStore(claimed.open(), layout)
        store.outcomes()
    except (KeyError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{out} is damaged, or another version wrote it ({error}). Run into a new store."
        ) from error
    _check_extension(out, plan, len(store))
    try:
        store.extend(plan.total, plan.blocks(len(store)))
    except InputError:
        store.extend(len(store), [])
        raise
    store.publish(stored | {"settings": attributes["settings"]})
    return store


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


def _pending(store: CaseStore) -> int:
    return int(np.count_nonzero(store.outcomes() == Outcome.PENDING))


def _tally(store: CaseStore) -> str:
    return f"{len(store) - _pending(store):,} of {len(store):,} cases finished"


def _how_to_go_on(store: CaseStore, out: StorePath) -> str:
    return f"{out} has {_tally(store)}. Run the same command again to go on."
