"""Counterfactuals: stored cases flown again under changes, within a budget, and none twice."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.limits import Requirement, limits, passes
from campaign.flying.executor import Executor
from campaign.studies.causes.changes import Change
from campaign.studies.variants import Baseline, Flown, Variant, fly_variants
from models.errors import InputError
from models.flight.reported import all_results
from models.mission.batch import Flights


@dataclass
class Counterfactuals:
    """What each change has done to each case so far. Cases are named by their rows."""

    baseline: Baseline
    requirements: Sequence[Requirement]
    executor: Executor
    advance: Callable[[int], None]
    budget: int
    flown: int = 0
    ran_short: bool = False
    _variants: dict[Change, Variant] = field(default_factory=dict)
    _considered: set[Change] = field(default_factory=set)
    _margins: dict[Change, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    """For each row flown, the least share of a limit that it has to spare. NaN if it failed."""

    def allows(self, change: Change) -> bool:
        """Whether `perilune run` would take it, and its flights have every limited result."""
        if change not in self._considered:
            self._considered.add(change)
            with suppress(InputError):
                variant = self.baseline.variant(change.values)
                limited = {limit.result for limit in limits(*self.requirements)}
                if not change.overrides or limited <= all_results(variant.group.design).keys():
                    self._variants[change] = variant
        return change in self._variants

    def tried(self, change: Change, rows: Iterable[int]) -> set[int]:
        return self._margins[change].keys() & rows

    def rescued(self, changes: Iterable[Change], rows: Sequence[int]) -> set[int]:
        """The rows that pass with any of the changes."""
        return {row for change in changes for row in self.passed(change, rows)}

    def passed(self, change: Change, rows: Iterable[int]) -> set[int]:
        margins = self._margins[change]
        return {row for row in rows if margins.get(row, np.nan) >= 0}

    def median_margin(self, change: Change, rows: Iterable[int]) -> float:
        margins = [self._margins[change][row] for row in self.passed(change, rows)]
        return float(np.median(margins)) if margins else 0.0

    def fly(self, changes: Iterable[Change], rows: Sequence[int]) -> list[Change]:
        """Each change on each row. Returns those that are allowed, and that the budget let fly."""
        complete, wanted = [], {}
        for change in filter(self.allows, dict.fromkeys(changes)):
            new = [row for row in rows if row not in self._margins[change]]
            if len(new) > self.budget - self.flown:
                self.ran_short = True
                continue
            complete.append(change)
            if new:
                wanted[change] = new
                self.flown += len(new)
        if wanted:
            variants = [self._variants[change] for change in wanted]
            flights = fly_variants(self.executor, variants, list(wanted.values()), self.advance)
            for (change, new), flown in zip(wanted.items(), flights, strict=True):
                self._margins[change].update(zip(new, self._least_margins(flown), strict=True))
        return complete

    def fly_unchanged(self, rows: Sequence[int], times_s: NDArray[np.float64]) -> Flights:
        """Fly these rows as the campaign did, but with histories at these times."""
        group = self.baseline[np.array(rows)].group
        self.flown += len(rows)
        group = replace(group, history_times_s=times_s, histories=len(rows))
        return self.executor.fly(group, advance=self.advance)[0]

    def _least_margins(self, flown: Flown) -> NDArray[np.float64]:
        values = flown.values
        shares = [1 - values["time_of_flight_days"] / values["max_days"]] + [
            limit.margin(values) / ((abs(limit.value) or 1) if limit.about is None else 180)
            for limit in limits(*self.requirements)
        ]
        passed = passes(flown.outcome, values, *self.requirements)
        return np.where(passed, np.maximum(np.min(shares, axis=0), 0), np.nan)
