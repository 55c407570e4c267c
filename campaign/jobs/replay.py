"""Fly one stored case again, keeping its history."""

import json
import math
import operator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import analysis
from analysis.store.schema import EXPLANATION, NOISE_SEED, RISK, WARNINGS
from campaign.flying.batch import Group, parameters
from campaign.flying.design import make_design
from campaign.flying.executor import Executor
from campaign.flying.reproducibility import agreement, check_physics
from campaign.jobs.notices import say_warnings
from campaign.store.cases import CaseStore
from campaign.store.disk import StorePath, check_free, claim, reporting_write_errors
from campaign.store.layout import Layout, history_times_s
from campaign.store.stored import Stored, open_stored
from models.errors import InputError, collecting
from models.flight.outcome import Outcome
from models.mechanics.constants import DAY_S
from models.mission.batch import Flights

if TYPE_CHECKING:
    import xarray as xr

_SHORTEST_STEP_S = 1e-3
_FINDINGS = (EXPLANATION, RISK)
"""Root attributes that speak of the whole store, and not of one case."""
_NOT_EXACT = {
    "close": "The replay of case {case} is close to the stored flight but not exact, as on another "
    "processor or release: {detail}.",
    "different": "The replay of case {case} is different from the stored flight: {detail}. "
    "Something has changed since, such as a file that your law reads.",
}


def replay(
    store: "StorePath | xr.Dataset",
    case: int,
    out: StorePath,
    *,
    step_s: float | None = None,
    trust_code: bool = False,
) -> "xr.Dataset":
    """Fly one stored case again with its history, in this process, into the new store `out`.

    The history is on the campaign's time grid, or every `step_s` seconds up to the flight's end.
    The attribute `replay` says how the results compare with the stored ones: "exact", "close",
    "different" or, for a case that had not flown, "unchecked". A difference is also a warning.
    Code of the user's that the store names runs only with `trust_code`.
    """
    try:
        number = operator.index(case)
    except TypeError:
        raise InputError(f"case: {case!r} is not a case's number. Give a whole number.") from None
    with collecting():  # Doubts about the input files are among the store's warnings.
        stored = open_stored(store, trust_code=trust_code)
    replayed = replay_stored(stored, number, out, step_s)
    say_warnings(json.loads(replayed.attrs.get(WARNINGS, "[]")))
    return replayed


@collecting()
def replay_stored(stored: Stored, case: int, out: StorePath, step_s: float | None) -> "xr.Dataset":
    """As `replay`, for a store that is already open, and without printing its warnings."""
    if step_s is not None and not _SHORTEST_STEP_S <= step_s < math.inf:
        raise InputError(f"--step-s {step_s} is out of range. Give at least {_SHORTEST_STEP_S} s.")
    settings, cases, before = stored.settings, stored.cases(case), stored.flights(case)
    check_free(out)

    group, executor = Group(settings, make_design(settings, cases.varied), cases), Executor()
    if before.outcome[0] == Outcome.PENDING:  # Any other case is its own check.
        check_physics(stored, executor.fly)
    times = _history_times_s(group, executor, step_s)
    (flights,) = executor.fly(replace(group, history_times_s=times, histories=1))
    extra = NOISE_SEED if NOISE_SEED.keys() <= stored.dataset.keys() else {}
    layout = Layout(settings, group.design, stored.variations, times, 1, extra)
    attributes = _attributes(stored, case, before, flights)
    with reporting_write_errors(out), claim(out) as claimed:
        check_free(out)
        with claimed.create() as draft:
            new = CaseStore.create(draft, layout)
            new.extend(1, [cases])
            new.write_histories(np.array([0]), flights.history)
            new.write_results(np.array([0]), flights.results, flights.outcome)
            new.publish(attributes)
    return analysis.open(out)


def _attributes(stored: Stored, case: int, before: Flights, flights: Flights) -> dict[str, Any]:
    kept = {name: each for name, each in stored.dataset.attrs.items() if name not in _FINDINGS}
    if before.outcome[0] == Outcome.PENDING:
        return kept | {"kind": "replay", "replay": "unchecked"}
    level, detail = agreement(before, flights)
    if level != "exact":
        sentence = _NOT_EXACT[level].format(case=case, detail=detail)
        kept[WARNINGS] = json.dumps([*json.loads(kept.get(WARNINGS, "[]")), sentence])
    return kept | {"kind": "replay", "replay": level}


def _history_times_s(group: Group, executor: Executor, step_s: float | None) -> NDArray[np.float64]:
    history = group.settings.history
    days = float(parameters(group.settings, group.cases)["max_days"][0])
    if step_s is None:
        return history_times_s(history, days)
    days = np.fmin(days, executor.fly(group)[0].results["time_of_flight_days"][0] + step_s / DAY_S)
    return history_times_s(history.model_copy(update={"step_s": step_s}), days, "--step-s")
