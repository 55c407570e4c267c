"""The whole inquiry: what happened, what cures it, how much is enough, and at what price."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from analysis.statistics.limits import Requirement, limits
from analysis.store.labels import plain
from campaign.flying.batch import parameters
from campaign.flying.executor import Executor
from campaign.settings import load_settings
from campaign.settings.defaults import ENGINE_KEYS
from campaign.settings.quantity import Choice
from campaign.settings.root import PAPER_DEFAULTS
from campaign.store.attributes import sampling_version
from campaign.store.stored import Stored
from campaign.studies.causes.amounts import amount, with_value
from campaign.studies.causes.candidates import candidates
from campaign.studies.causes.changes import Change, Kind, Step
from campaign.studies.causes.departures import Departures
from campaign.studies.causes.misses import Misses, in_order_of_trial
from campaign.studies.causes.ranking import ranked
from campaign.studies.causes.search import search
from campaign.studies.causes.stories import in_sum, stories
from campaign.studies.causes.trials import Trials, with_epochs
from campaign.studies.requirements import as_tables

_STORIES = 16
_PASSED_CASES = 8
_CASES_SURVEYED = 10_000
_SEARCH_SHARE = 0.7
_FLIGHTS_PER_CASE_TRIED, _FLIGHTS_PER_CASE_CONFIRMED = 25, 8
_CURES_MEASURED = 3
_NUDGE = 0.002
_NUDGED = ("spacecraft.mass_kg", "errors.thrust_factor", "errors.exhaust_velocity_factor")


def inquire(
    stored: Stored,
    misses: Misses,
    requirements: Sequence[Requirement],
    executor: Executor,
    advance: Callable[[int], None],
    budget: int,
) -> dict[str, Any]:
    missed = in_order_of_trial(stored, misses, requirements)[
        : budget // _FLIGHTS_PER_CASE_CONFIRMED
    ]
    cases = stored.cases(np.append(missed, misses.passed[:_PASSED_CASES]))
    departures = Departures(stored.settings, cases, sampling_version(stored.dataset.attrs))
    trials = Trials(departures, requirements, executor, advance, round(_SEARCH_SHARE * budget))
    rows, controls = list(range(len(missed))), list(range(len(missed), len(cases)))

    days = np.nanmax([*stored.flights(missed[:_STORIES]).results["time_of_flight_days"], 1e-3])
    told = stories(trials, rows[:_STORIES], float(days))
    if passing := [row for row in rows[:_STORIES] if row not in told]:
        # Other rounding, then. A case that passes as it is would seem rescued by anything.
        del rows[budget // _FLIGHTS_PER_CASE_TRIED :]
        trials.fly([Change()], rows[_STORIES:])
        passing += trials.passed(Change(), rows)
        rows = [row for row in rows if row not in passing]
    tried = rows[: budget // _FLIGHTS_PER_CASE_TRIED]

    surveyed = stored.cases(np.append(stored.dataset["case"].values[:_CASES_SURVEYED], missed))
    values = with_epochs(parameters(stored.settings, surveyed), surveyed)
    luck = _luck(trials, tried[:_STORIES])
    cures = search(trials, candidates(stored.settings, values, stored.variations), tried, luck)
    was_cut, trials.budget = trials.ran_short, budget
    trials.fly(cures[:1], rows)
    measured = [
        _measured(trials, cure, rows, index < _CURES_MEASURED or cure.kind == Kind.DAYS)
        for index, cure in enumerate(cures)
    ]
    trials.fly([cure for cure, _ in measured], controls)

    def numbers(some: Any) -> list[int]:
        return sorted(cases.case[list(some)].tolist())

    def described(cure: Change, amounts: dict[str, Any]) -> dict[str, Any]:
        flown, rescued = trials.tried(cure) & {*rows}, trials.passed(cure, rows)
        checked = trials.tried(cure) & {*controls}
        return {
            "set": {key: np.array(value).tolist() for key, value in cure.values.items()}
            | _base_for(cure, stored),
            "kind": cure.kind.name.lower(),
            "tried": len(flown),
            "rescued": len(rescued),
            "rescued_cases": numbers(rescued),
            "amounts": amounts,
            "checked": len(checked),
            "spoiled": len(checked - trials.passed(cure, checked)),
        }

    order = ranked(trials, (cure for cure, _ in measured), rows)
    measured.sort(key=lambda each: order.index(each[0]))
    cured = set().union(*(trials.passed(cure, rows) for cure in order))
    flown = {*tried, *(trials.tried(order[0]) & {*rows} if order else ())}
    own = as_tables(stored.settings.requirements)
    return {
        "limits": [{side: each.get(side, {}) for side in ("max", "min")} for each in requirements],
        "has_other_limits": {*limits(*requirements)} != {*limits(*own.values())},
        "tried": len(flown),
        "flights": trials.flown,
        "events": in_sum(told.values(), misses, requirements),
        "stories": [
            {
                "case": int(cases.case[row]),
                "events": [
                    each._asdict() | {"day": plain(np.float64(each.day))} for each in events
                ],
            }
            for row, events in told.items()
        ],
        "cures": [described(*each) for each in measured],
        "uncured_cases": numbers(flown - cured),
        "luck": luck,
        "notes": list(_notes(stored, order, numbers(passing), was_cut, trials.ran_short)),
    }


def _base_for(cure: Change, stored: Stored) -> dict[str, str]:
    """A file that leaves out the paper's spacecraft needs a base before it may change a part."""
    if not cure.keys & ENGINE_KEYS:
        return {}
    ours, papers = stored.settings.scalars(), load_settings({}).scalars()
    is_papers = all(ours[key].value == papers[key].value for key in ENGINE_KEYS & ours.keys())
    is_papers &= "base" in json.loads(stored.dataset.attrs["settings"])
    return {"base": PAPER_DEFAULTS} if is_papers else {}


def _luck(trials: Trials, rows: Sequence[int]) -> float:
    """The share of the rows that a change too small to matter rescues."""
    scalars, varied = trials.departures.settings.scalars(), trials.departures.cases.varied
    nudges = [
        Change((Step(key, scalars[key].value * (1 + sign * _NUDGE), Kind.DESIGN),))
        for key in [key for key in _NUDGED if key not in varied][:1]
        for sign in (1, -1)
    ]
    rescued = [len(trials.passed(nudge, rows)) for nudge in trials.fly(nudges, rows)]
    return sum(rescued) / max(len(rescued) * len(rows), 1)


def _measured(
    trials: Trials, cure: Change, rows: Sequence[int], is_wanted: bool
) -> tuple[Change, dict[str, Any]]:
    """The cure with no more hardware or days than are enough. A fault stays wholly taken away."""
    settings, cases = trials.departures.settings, trials.departures.cases
    own, scalars, amounts = parameters(settings, cases), settings.scalars(), {}
    flown = [row for row in rows if row in trials.tried(cure)]
    for step in cure.steps if is_wanted and len(cure.steps) <= 2 else ():
        if step.key not in own or isinstance(scalars[step.key].value, Choice):
            continue
        if found := amount(trials, cure, step, own[step.key], flown):
            amounts[step.key] = found._asdict()
            if step.kind != Kind.CAUSE:
                cure = with_value(cure, step, found.enough)
    return cure, amounts


def _notes(
    stored: Stored, cures: Sequence[Change], passing: list[int], was_cut: bool, ran_short: bool
) -> Iterator[str]:
    if passing:
        yield (
            f"Cases {', '.join(map(str, passing))} pass when flown again unchanged, so they are "
            "left out. The processor, the release or a file that your law reads has changed."
        )
    if ran_short:
        lost = "cures" if was_cut else "amounts"
        yield f"The flights allowed ran out, so some {lost} were not tried. Raise --flights."
    for key in dict.fromkeys(key for cure in cures for key in cure.values):
        if (how := stored.variations.get(key)) == "table":
            yield f"{key} is a column of case_table, which --set does not override. Edit the table."
        elif how == "sweep":
            yield f"{key} is swept. With one value for it, a sample's cases become one case."
    if stored.dataset.attrs["kind"] == "risk":
        yield "These cases were aimed at failure, so their counts are no probabilities."
