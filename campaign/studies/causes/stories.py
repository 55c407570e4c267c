"""What happened to the cases that missed, one by one and in sum."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from analysis.statistics.limits import Requirement, passes
from analysis.store.labels import plain
from campaign.flying.batch import parameters
from campaign.flying.design import make_design
from campaign.studies.causes.events import Event, Flight, endings
from campaign.studies.causes.misses import Misses
from campaign.studies.causes.trials import Trials
from models.flight.outcome import Outcome
from models.flight.variables import history_variables
from models.mechanics.constants import DAY_S

_TIMES = 3000


def stories(trials: Trials, rows: Sequence[int], days: float) -> dict[int, list[Event]]:
    """Of the rows that miss again when nothing is changed. None of them flew for over `days`."""
    settings, cases = trials.departures.settings, trials.departures.cases
    times = np.linspace(0, days, _TIMES)
    flights, values = trials.fly_unchanged(rows, times * DAY_S), parameters(settings, cases)
    reason = history_variables(make_design(settings, cases.varied)).get("engine_off_reason")
    told = {}
    has_passed = passes(flights.outcome, flights.results, *trials.requirements)
    for index in np.flatnonzero(~has_passed).tolist():
        is_flown = ~np.isnan(flights.history["eccentricity"][index])
        flight = Flight(
            {key: float(each[rows[index]]) for key, each in values.items()},
            {name: each[index] for name, each in flights.results.items()},
            {name: each[index][is_flown] for name, each in flights.history.items()},
            times[is_flown],
            getattr(reason, "flags", ()),
        )
        events = flight.events(flights.outcome[index] == Outcome.ARRIVED)
        told[rows[index]] = events + endings(flights, index, trials.requirements)
    return told


def in_sum(
    told: Iterable[list[Event]], misses: Misses, requirements: Sequence[Requirement]
) -> list[dict[str, Any]]:
    """Each event with its days. The endings are those of every miss, which the store holds."""
    told = list(told)
    rows = np.flatnonzero(misses.has_missed).tolist()
    ends = _tally((endings(misses.flights, row, requirements) for row in rows), len(rows))
    earlier = [each for name, each in _tally(told, len(told)).items() if name not in ends]
    return sorted(earlier, key=lambda each: each["median_day"] or 0) + list(ends.values())


def _tally(told: Iterable[list[Event]], count: int) -> dict[str, dict[str, Any]]:
    days = defaultdict(list)
    for events in told:
        for each in events:
            days[each.event].append(each.day)
    return {
        event: {"event": event, "cases": len(each), "of": count}
        | {
            f"{name}_day": plain(np.quantile(each, share))
            for name, share in (("first", 0), ("median", 0.5), ("last", 1))
        }
        for event, each in days.items()
    }
