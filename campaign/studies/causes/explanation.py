"""The whole explanation: what happened, what cures it, how much is enough, and at what price."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from analysis.statistics.limits import limits
from campaign.flying.executor import Executor
from campaign.settings import load_settings
from campaign.settings.defaults import ENGINE_KEYS
from campaign.settings.root import PAPER_DEFAULTS
from campaign.store.stored import Stored
from campaign.studies.causes.changes import Change, Kind, Override, candidates
from campaign.studies.causes.counterfactuals import Counterfactuals
from campaign.studies.causes.failed_cases import JudgedCases, failed_in_turn
from campaign.studies.causes.search import find_cures, ranked
from campaign.studies.causes.thresholds import with_thresholds
from campaign.studies.causes.timelines import event_totals, fly_timelines
from campaign.studies.requirements import as_tables
from campaign.studies.variants import Baseline, scalars_of
from models.spacecraft.mass import FIXED, TOTAL

_TIMELINES = 16
_PASSED_CASES = 8
_CASES_SURVEYED = 10_000
_SEARCH_SHARE = 0.7
"""Of the budget. The rest is for confirming the best cure, and for thresholds."""
_FLIGHTS_PER_CASE_TRIED, _FLIGHTS_PER_CASE_CONFIRMED = 25, 8
_CURES_MEASURED = 3
_NUDGE = 0.002
_NUDGED = ("errors.thrust_factor", "errors.exhaust_velocity_factor")


def explain_failures(
    judged: JudgedCases, executor: Executor, advance: Callable[[int], None], budget: int
) -> dict[str, Any]:
    """All that `perilune explain --json` gives beyond the counts, within `budget` flights."""
    stored, requirements = judged.stored, judged.requirements
    failed = failed_in_turn(judged)[: budget // _FLIGHTS_PER_CASE_CONFIRMED]
    cases = stored.cases(np.append(failed, judged.passed[:_PASSED_CASES]))
    baseline, for_search = Baseline.of(stored.settings, cases), round(_SEARCH_SHARE * budget)
    what_if = Counterfactuals(baseline, requirements, executor, advance, for_search)
    rows, controls = list(range(len(failed))), list(range(len(failed), len(cases)))

    days = np.nanmax([*stored.flights(failed[:_TIMELINES]).results["time_of_flight_days"], 1e-3])
    timelines = fly_timelines(what_if, rows[:_TIMELINES], float(days))
    if passing := [row for row in rows[:_TIMELINES] if row not in timelines]:
        # This machine rounds differently. A case that now passes would seem rescued by anything.
        del rows[budget // _FLIGHTS_PER_CASE_TRIED :]
        what_if.fly([Change()], rows[_TIMELINES:])
        passing += what_if.passed(Change(), rows)
        rows = [row for row in rows if row not in passing]
    tried = rows[: budget // _FLIGHTS_PER_CASE_TRIED]

    surveyed = stored.cases(np.append(stored.dataset["case"].values[:_CASES_SURVEYED], failed))
    values = scalars_of(stored.settings, surveyed)
    luck = _luck(what_if, tried[:_TIMELINES])
    cures = find_cures(what_if, candidates(stored.settings, values, stored.variations), tried, luck)
    was_cut, what_if.budget = what_if.ran_short, budget
    what_if.fly(cures[:1], rows)
    measured = [
        with_thresholds(what_if, cure, rows)
        if index < _CURES_MEASURED or cure.kind == Kind.DAYS
        else (cure, {})
        for index, cure in enumerate(cures)
    ]
    what_if.fly([cure for cure, _ in measured], controls)

    def numbers(some: Any) -> list[int]:
        return sorted(cases.case[list(some)].tolist())

    def described(cure: Change, thresholds: dict[str, Any]) -> dict[str, Any]:
        rescued, checked = what_if.passed(cure, rows), what_if.tried(cure, controls)
        return {
            "set": {key: np.array(value).tolist() for key, value in cure.values.items()}
            | _base_for(cure, stored),
            "kind": cure.kind.name.lower(),
            "takes_away": [each.key for each in cure.overrides if each.kind == Kind.CAUSE],
            "tried": len(what_if.tried(cure, rows)),
            "rescued": len(rescued),
            "rescued_cases": numbers(rescued),
            "amounts": thresholds,
            "checked": len(checked),
            "spoiled": len(checked - what_if.passed(cure, checked)),
        }

    order = ranked(what_if, (cure for cure, _ in measured), rows)
    measured.sort(key=lambda each: order.index(each[0]))
    flown = {*tried, *(what_if.tried(order[0], rows) if order else ())}
    own = as_tables(stored.settings.requirements)
    return {
        "limits": [{side: each.get(side, {}) for side in ("max", "min")} for each in requirements],
        "has_other_limits": {*limits(*requirements)} != {*limits(*own.values())},
        "tried": len(flown),
        "flights": what_if.flown,
        "events": event_totals([*timelines.values()], judged),
        "stories": [
            {"case": int(cases.case[row]), "events": [event.as_json() for event in events]}
            for row, events in timelines.items()
        ],
        "cures": [described(*each) for each in measured],
        "uncured_cases": numbers(flown - what_if.rescued(order, rows)),
        "luck": luck,
        "notes": list(_notes(stored, order, numbers(passing), was_cut, what_if.ran_short)),
    }


def _base_for(cure: Change, stored: Stored) -> dict[str, str]:
    """A file that leaves out the paper's spacecraft needs a base before it may change a part."""
    if not cure.keys & ENGINE_KEYS:
        return {}
    ours, papers = stored.settings.scalars(), load_settings({}).scalars()
    is_papers = all(ours[key].value == papers[key].value for key in ENGINE_KEYS & ours.keys())
    is_papers &= "base" in json.loads(stored.dataset.attrs["settings"])
    return {"base": PAPER_DEFAULTS} if is_papers else {}


def _luck(what_if: Counterfactuals, rows: Sequence[int]) -> float:
    """The share of the rows that a change too small to matter rescues."""
    group = what_if.baseline.group
    scalars, varied = group.settings.scalars(), group.cases.varied
    mass = FIXED if group.design.has_mass_model else TOTAL
    keys = [key for key in (mass, *_NUDGED) if key not in varied][:1]
    nudged = [(key, scalars[key].value * (1 + sign * _NUDGE)) for key in keys for sign in (1, -1)]
    nudges = [Change.of(Override(key, value, Kind.DESIGN)) for key, value in nudged]
    rescued = [len(what_if.passed(nudge, rows)) for nudge in what_if.fly(nudges, rows)]
    return sum(rescued) / max(len(rescued) * len(rows), 1)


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
