"""Stored cases flown again under changes, within a budget, and never the same one twice."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.limits import Requirement, limits, passes
from campaign.flying.batch import Group, parameters
from campaign.flying.design import make_design
from campaign.flying.executor import Executor
from campaign.sampling.cases import Cases
from campaign.settings import EPOCH_KEY
from campaign.settings.epochs import to_datetime64
from campaign.studies.causes.changes import Change
from campaign.studies.causes.departures import DEPARTURE_KEYS, Departures
from models.errors import InputError
from models.flight.variables import result_variables
from models.mission.batch import Flights

Values = dict[str, NDArray[np.float64]]


def with_epochs(values: Values, cases: Cases) -> Values:
    """The scalars as rules and surveys take them, the epoch included."""
    seconds = (cases.epoch - to_datetime64(0.0)) / np.timedelta64(1, "s")
    return values | {EPOCH_KEY: seconds}


@dataclass
class Trials:
    """Cases are named by their rows in `departures.cases`."""

    departures: Departures
    requirements: Sequence[Requirement]
    executor: Executor
    advance: Callable[[int], None]
    budget: int
    flown: int = 0
    ran_short: bool = False
    _groups: dict[Change, Group | None] = field(default_factory=dict)
    _slack: dict[Change, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    """For each row flown, the least share of a limit that it has to spare. NaN if it missed."""

    def allows(self, change: Change) -> bool:
        """Whether `perilune run` would take it."""
        if change not in self._groups:
            try:
                self._groups[change] = self._group(change)
            except InputError:
                self._groups[change] = None
        return self._groups[change] is not None

    def tried(self, change: Change) -> set[int]:
        return set(self._slack[change])

    def passed(self, change: Change, rows: Iterable[int]) -> set[int]:
        slack = self._slack[change]
        return {row for row in rows if slack.get(row, np.nan) >= 0}

    def slack(self, change: Change, rows: Iterable[int]) -> float:
        spare = [self._slack[change][row] for row in self.passed(change, rows)]
        return float(np.median(spare)) if spare else 0.0

    def fly(self, changes: Iterable[Change], rows: Sequence[int]) -> list[Change]:
        """Each change on each row. Returns those that are allowed, and that the budget let fly."""
        whole, left = [], self.budget - self.flown
        together: dict[Hashable, dict[Change, list[int]]] = defaultdict(dict)
        for change in filter(self.allows, dict.fromkeys(changes)):
            new = [row for row in rows if row not in self._slack[change]]
            if len(new) > left:
                self.ran_short = True
                continue
            whole.append(change)
            if new:
                together[self._shared(change)][change], left = new, left - len(new)
        groups = [self._packed(each) for each in together.values()]
        flown = self.executor.fly(*groups, advance=self.advance) if groups else []
        for each, group, flights in zip(together.values(), groups, flown, strict=True):
            slack = iter(self._spare(group, flights))
            for change, new in each.items():
                self._slack[change] |= {row: next(slack) for row in new}
            self.flown += len(group)
        return whole

    def fly_unchanged(self, rows: Sequence[int], times_s: NDArray[np.float64]) -> Flights:
        """With their histories."""
        whole = self._group(Change())
        cases = whole.cases[np.array(rows)]
        group = replace(whole, cases=cases, history_times_s=times_s, histories=len(rows))
        self.flown += len(rows)
        return self.executor.fly(group, advance=self.advance)[0]

    def _group(self, change: Change) -> Group:
        settings, cases = change.applied_to(self.departures.settings), self.departures.under(change)
        kept = {key: values for key, values in cases.varied.items() if key not in change.keys}
        group = Group(settings, make_design(settings, kept), replace(cases, varied=kept))
        if change.steps:
            settings.check_rules(with_epochs(parameters(settings, group.cases), cases))
            reported = result_variables(group.design)
            if any(limit.result not in reported for limit in limits(*self.requirements)):
                raise InputError("a requirement limits a result that these flights lack.")
        if change.keys & {EPOCH_KEY, "max_days"}:
            group.batch()  # The ephemeris, or a user's kernel, may end too soon.
        return group

    def _known(self, change: Change) -> Group:
        group = self._groups[change]
        assert group is not None
        return group

    def _shared(self, change: Change) -> Hashable:
        """Changes that agree on this differ only in numbers, which each lane has for itself."""
        scalars, varied = self.departures.settings.scalars(), self.departures.cases.varied
        fixed = [step for step in change.steps if step.key not in (*scalars, *DEPARTURE_KEYS)]
        added = [k for k in change.values if k in scalars and scalars[k].value is None]
        return (*fixed, *(key for key in added if key not in varied), self._known(change).design.on)

    def _packed(self, rows: Mapping[Change, list[int]]) -> Group:
        """One group for all: a batch of one case takes as long as one that fills the lanes."""
        first = self._known(next(iter(rows)))
        changed = {key for change in rows for key in change.keys} & first.settings.scalars().keys()
        keys = sorted((changed | self.departures.cases.varied.keys()) - {EPOCH_KEY})
        pieces = [self._known(change).cases[np.array(each)] for change, each in rows.items()]
        values = [
            parameters(self._known(change).settings, piece)
            for change, piece in zip(rows, pieces, strict=True)
        ]
        arrays = {
            name: np.concatenate([getattr(piece, name) for piece in pieces])
            for name in (each.name for each in fields(Cases) if each.name != "varied")
        }
        varied = {key: np.concatenate([each[key] for each in values]) for key in keys}
        return replace(first, cases=Cases(**arrays, varied=varied))

    def _spare(self, group: Group, flights: Flights) -> list[float]:
        days, results = parameters(group.settings, group.cases)["max_days"], flights.results
        shares = [1 - results["time_of_flight_days"] / days] + [
            limit.margin(results) / ((abs(limit.value) or 1) if limit.about is None else 180)
            for limit in limits(*self.requirements)
        ]
        passed = passes(flights.outcome, results, *self.requirements)
        return list(np.where(passed, np.maximum(np.min(shares, axis=0), 0), np.nan))
