"""The probability of failing each requirement, however small."""

import json
from contextlib import ExitStack
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from analysis.store.schema import RISK, WARNINGS
from campaign.flying.compiling import compiling_meanwhile
from campaign.flying.connection import choose_cluster
from campaign.flying.executor import Executor, check_finished, open_executor
from campaign.flying.preflight import prepare
from campaign.flying.recording import fly_pending
from campaign.jobs.notices import say_warnings, saying_how_to_go_on
from campaign.limits import check_flights
from campaign.settings import Overrides, Source
from campaign.store.disk import StorePath, claim, reporting_write_errors
from campaign.store.stored import Stored
from campaign.studies.rare_events import store as risk_store
from campaign.studies.rare_events.failure_modes import FailureModes
from campaign.studies.rare_events.findings import findings
from campaign.studies.rare_events.importance_sampling import ATTEMPTS, estimate
from campaign.studies.requirements import as_tables, check_one_random_design
from models.errors import collecting
from models.spacecraft.design import Goal

if TYPE_CHECKING:
    from distributed import Client

_FEWEST_FLIGHTS = 3000


@collecting()  # Doubts about the input files are among the warnings already.
def risk(
    settings: Source,
    out: StorePath,
    client: "Client | None" = None,
    *,
    flights: int = 30_000,
    overrides: Overrides | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Estimate the probability that a flight fails each requirement, with a 95 % interval.

    With no requirement, it is that of not arriving. At most `flights` are flown, and a third of
    them is usually enough. They go into the store `out`, from which a broken-off study resumes.
    The other arguments are those of `run`.
    """
    check_flights(flights, _FEWEST_FLIGHTS)
    with compiling_meanwhile(announce=progress) as compile_too:
        # The study draws its own cases, and one that cannot fly is a failure, not bad input.
        plan, layout = prepare(settings, overrides, cases=1, out=out)
        check_one_random_design(plan.settings, "a risk")
        layout = risk_store.with_weights(layout)
        compile_too(layout.design)
        cluster = choose_cluster(plan.settings.cluster, workers, scheduler, client)
        requirements = as_tables(plan.settings.requirements) or {"arrival": {}}
        modes = FailureModes(
            requirements, layout.design.has_phase(Goal.MEET), layout.design.on.battery
        )
        attributes = risk_store.attributes_for(plan.settings, modes, int(flights))
        attributes |= {WARNINGS: json.dumps(layout.warnings)}
        risk_store.is_begun(out, attributes, plan.settings)

    with claim(out) as claimed, reporting_write_errors(out), ExitStack() as stack:
        store = risk_store.open_study(claimed, out, layout, attributes)
        flown = Stored(str(out), analysis.open(out), plan.settings) if len(store) else None

        @cache
        def executor() -> Executor:
            """No cluster starts for a study that is already whole."""
            return stack.enter_context(
                open_executor(
                    cluster, client, settings=plan.settings, stored=flown, dashboard=dashboard
                )
            )

        if flown is not None and RISK in flown.dataset.attrs:
            check_finished(flown, client)
        else:
            executor()
        if progress:
            say_warnings(layout.warnings)
        advance = stack.enter_context(risk_store.progress_bars(flights // ATTEMPTS, progress))
        margins = risk_store.StoredMargins(
            plan, modes, store, lambda: fly_pending(store, out, executor()), advance
        )
        events, seed = list(modes.events.values()), plan.settings.seed
        with saying_how_to_go_on():
            evidence = estimate(margins.evaluate, len(plan.dimensions), events, flights, seed)
        found = findings(plan, modes, evidence)
        shares = evidence.shares[evidence.was_tried]
        store.write(risk_store.WEIGHT, np.arange(margins.flown), shares)
        store.publish(attributes | {RISK: json.dumps(found)})
    return found
