"""Find the lightest design that meets a campaign's requirements, and confirm it."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from analysis.formats.destination import Destination
from analysis.pages.studies.sizings import as_options, format_sizing
from analysis.statistics.requirements import verdicts
from analysis.store.schema import SIZING
from campaign.flying.batch import parameters
from campaign.flying.compiling import check_users_code, compile_once
from campaign.flying.connection import choose_cluster
from campaign.flying.executor import Executor, open_executor
from campaign.flying.preflight import prepare
from campaign.jobs.new_campaign import new_file, write_campaign
from campaign.jobs.notices import keeping, say_warnings, saying_how_to_go_on
from campaign.jobs.run import run
from campaign.progress import progress_bar, say
from campaign.settings import Overrides, Settings, Source
from campaign.settings.fields import BrokenRule
from campaign.settings.load import read_draft
from campaign.store.disk import check_free, claim, reporting_write_errors
from campaign.store.findings import keep_findings
from campaign.store.stored import Stored
from campaign.studies.requirements import as_tables
from campaign.studies.sizing import findings
from campaign.studies.sizing.confirmation import RISK_SHARES, Attempt, find_and_confirm
from campaign.studies.sizing.constraints import margins_of, owners_of
from campaign.studies.sizing.flights import SearchFlights, digest
from campaign.studies.sizing.margins import Margins
from campaign.studies.sizing.problem import NothingFlies, Problem
from campaign.studies.sizing.search import Search
from campaign.studies.sizing.space import Point
from campaign.studies.sizing.trials import Trials
from campaign.studies.variants import Flown
from models.errors import collecting

if TYPE_CHECKING:
    from distributed import Client


@collecting()  # Doubts that come up again with each design have been said already.
def size(
    settings: Source,
    out: Destination,
    client: "Client | None" = None,
    *,
    overrides: Overrides | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Find the design of least mass, or least `sizing.minimize`, that meets every requirement.

    The design goes into the new campaign file `out`, and the fresh cases that confirm it into a
    store beside that. If no design will do, `met` is false and nothing is written. A broken-off
    search resumes. The other arguments are those of `run`.
    """
    file = new_file(out)
    check_free(store := file.with_name(f"{file.stem}-cases.zarr"))
    try:
        with collecting() as doubts:
            problem = Problem.of(read_draft(settings, overrides))
    except NothingFlies as reason:
        return _no_design() | {"notes": [f"At the top of every range: {reason}"]}
    cluster = choose_cluster(problem.settings.cluster, workers, scheduler, client)
    check_users_code(problem.models)
    if progress:
        say_warnings([*doubts, *problem.doubts()])

    folder = file.with_name(f".{file.name}.search")
    with (
        claim(folder / "search"),
        saying_how_to_go_on(),
        open_executor(cluster, client, settings=problem.settings, dashboard=dashboard) as executor,
    ):
        compile_once(problem.models, announce=progress)
        study = _Study(problem, folder, executor, progress)
        if (found := study.carry_out())["met"]:
            with keeping(found), reporting_write_errors(out):
                found["store"] = str(store)
                _publish(found, *study.confirmed[-1], file, store)
    shutil.rmtree(folder, ignore_errors=True)
    return found


def _no_design() -> dict[str, Any]:
    return {
        "met": False,
        "design": None,
        "objective": None,
        "requirements": {},
        "binding": [],
        "binding_limits": [],
        "nearest": None,
        "designs": 0,
        "flights": 0,
        "attempts": [],
        "store": None,
        "notes": [],
    }


def _publish(
    found: dict[str, Any], settings: Settings, flown: Path, file: Path, store: Path
) -> None:
    kept = {name: value for name, value in found.items() if name not in ("store", "requirements")}
    kept["sized_for"] = as_tables(settings.requirements)
    keep_findings(flown, analysis.open(flown).attrs["settings"], SIZING, kept)
    check_free(store)
    write_campaign(file, settings, "size", format_sizing(found))
    flown.replace(store)


class _Study:
    """Joins the search and its confirmation to flights, stores and progress bars."""

    def __init__(self, problem: Problem, folder: Path, executor: Executor, progress: bool) -> None:
        self.problem, self.folder = problem, folder
        self.executor, self.progress = executor, progress
        self.confirmed: list[tuple[Settings, Path]] = []
        """The settings and the store of each attempt."""
        self._objective = np.nan
        """Of the last."""
        self._flights = SearchFlights(problem, folder, executor, self._advance)
        trials = Trials(
            owners_of(problem.settings), problem.required, problem.required, problem.cases
        )
        self._search = Search(problem.space, trials, self._flights.fly, problem.seed(0))
        self._bars = ExitStack()
        self._bar: Callable[[int], None] | None = None

    def carry_out(self) -> dict[str, Any]:
        problem, search = self.problem, self._search
        with self._bars:
            attempts = find_and_confirm(search, problem.risks, self._confirm)
        found = _no_design() | findings.described(problem)
        found |= {
            "designs": len(search.trials.designs),
            "flights": self._flights.count + sum(each.cases for each in attempts),
            "attempts": [
                {"design": problem.named(each.design), "cases": each.cases, "met": each.is_met}
                for each in attempts
            ],
        }
        if attempts:
            found["requirements"] = self._verdicts(attempts[-1])
        if attempts and attempts[-1].is_met:
            design = attempts[-1].design
            found |= {"met": True, "design": problem.named(design), "objective": self._objective}
            return found | findings.what_binds(problem, search, design)
        closest = attempts[-1].design if attempts else search.closest()
        notes = [self._flights.refusal] * (closest is None)
        return found | {"nearest": findings.nearest(problem, search, closest), "notes": notes}

    def _advance(self, flights: int) -> None:
        if self._bar is None:
            bar = progress_bar("Searching, at most", self._search.most_flights, show=self.progress)
            self._bar = self._bars.enter_context(bar)
        self._bar(flights)

    def _confirm(self, design: Point, cases: int, attempt: int) -> Margins | None:
        """As `perilune run` would fly the new file."""
        self._bars.close()
        self._bar = None
        try:
            settings = self.problem.confirmed(design, cases, attempt)
            prepare(settings)
        except BrokenRule:
            return None
        if self.progress:
            say(f"Confirming {as_options(self.problem.named(design))} on {cases:,} fresh cases.")
        store = self.folder / f"{digest(settings)}.zarr"
        dataset = run(settings, store, self.executor.client, progress=self.progress)
        self.confirmed.append((settings, store))
        stored, numbers = Stored(str(store), dataset, settings), dataset["case"].values
        flights, values = stored.flights(numbers), parameters(settings, stored.cases(numbers))
        margins = margins_of(Flown(flights.outcome, values | flights.results), settings)
        self._objective = float(f"{margins.mean_objective():.12g}")
        return margins

    def _verdicts(self, attempt: Attempt) -> dict[str, Any]:
        """As `verify` gives them. One that fell short is at the attempt's higher confidence."""
        settings, store = self.confirmed[-1]
        tables = as_tables(settings.requirements)
        for table in () if attempt.is_met else tables.values():
            table["confidence"] = 1 - RISK_SHARES[attempt.number] * (1 - table["confidence"])
        return verdicts(analysis.open(store), tables)
