"""Why cases missed, and what cures them."""

from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any

from analysis.store.schema import EXPLANATION
from campaign.flying.connection import choose_cluster
from campaign.flying.executor import open_executor
from campaign.limits import check_flights
from campaign.progress import progress_bar
from campaign.settings import Source
from campaign.settings.sections.cluster import Cluster
from campaign.store.disk import StorePath
from campaign.store.findings import keep_findings
from campaign.store.stored import open_stored
from campaign.studies.causes.explanation import explain_failures
from campaign.studies.causes.failed_cases import judge_cases
from campaign.studies.requirements import requirements_for
from models.errors import InputError, collecting

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_FEWEST_FLIGHTS = 400
_DEFAULT_FLIGHTS = (800, 8000)
_FLIGHTS_PER_CASE = 8
_MOST_CASES_NAMED = 1000


@collecting()  # Doubts about the input files are among the store's warnings.
def explain(
    store: "StorePath | xr.Dataset",
    case: int | None = None,
    client: "Client | None" = None,
    *,
    requirements: Source | None = None,
    flights: int | None = None,
    trust_code: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Say what happened to the cases that missed, and find cures by flying them with changes.

    A case misses if it does not arrive or breaks a limit of a requirement, which are the store's
    or those in `requirements`. At most `flights` are flown: by default 8 for each case of the
    store, within 800 to 8,000. The findings on a whole store are kept in it for its report.
    Code of the user's that the store names runs only with `trust_code`.
    The other arguments are those of `run`.
    """
    if case is not None and not isinstance(case, Integral):
        raise InputError(f"case: {case!r} is not a case's number. Give a whole number.")
    if flights is not None:
        check_flights(flights, _FEWEST_FLIGHTS)
    cluster = choose_cluster(Cluster(), workers, scheduler, client)
    stored = open_stored(store, trust_code=trust_code, departs=True)
    tables = requirements_for(stored.dataset, requirements)
    judged = judge_cases(stored, list(tables.values()), case)
    found: dict[str, Any] = {
        "case": None if case is None else int(case),
        "cases": len(judged.numbers),
        "requirements": list(tables),
        "missed": len(judged.failed),
        "missed_cases": judged.failed[:_MOST_CASES_NAMED].tolist(),
        "tried": 0,
        "flights": 0,
        "luck": 0.0,
    } | {name: [] for name in ("events", "stories", "cures", "uncured_cases", "notes")}
    if found["missed"]:
        least, most = _DEFAULT_FLIGHTS
        budget = int(flights or min(max(_FLIGHTS_PER_CASE * len(judged.numbers), least), most))
        settings, suspects = stored.settings, found["missed_cases"]
        with (
            open_executor(
                cluster,
                client,
                settings=settings,
                stored=stored,
                suspects=suspects,
                dashboard=dashboard,
            ) as executor,
            progress_bar("Flying again, at most", budget, show=progress) as advance,
        ):
            found |= explain_failures(judged, executor, advance, budget)
    is_news = found["missed"] or EXPLANATION in stored.dataset.attrs
    if is_news and case is None and isinstance(store, str | PathLike):
        keep_findings(store, stored.dataset.attrs["settings"], EXPLANATION, found)
    return found
