"""How much of a change is enough, by bisection."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.flying.batch import parameters
from campaign.settings.quantity import Choice
from campaign.studies.causes.changes import Change, Kind, Override
from campaign.studies.causes.counterfactuals import Counterfactuals

_PRECISION = 0.02
_AT_ONCE = 8
"""Flights that take no longer than one, side by side."""
_MOST_ROUNDS = 30
_FROM_NOTHING = 1e-3
"""Where the search starts for a setting that the campaign lacks, as a share of the cure's."""


class Threshold(NamedTuple):
    enough: float
    """The value nearest to the campaign's that was seen to rescue every case that the cure does."""
    not_enough: float | None
    """The nearest to that which was seen not to."""


def with_thresholds(
    what_if: Counterfactuals, cure: Change, rows: Sequence[int]
) -> tuple[Change, dict[str, Any]]:
    """The cure with no more hardware or days than are enough, and each setting's threshold.

    A fault stays wholly taken away.
    """
    group = what_if.baseline.group
    own, scalars, thresholds = parameters(group.settings, group.cases), group.settings.scalars(), {}
    flown = sorted(what_if.tried(cure, rows))
    for override in cure.overrides if len(cure.overrides) <= 2 else ():
        if override.key not in own or isinstance(scalars[override.key].value, Choice):
            continue
        if found := _threshold(what_if, cure, override, own[override.key], flown):
            thresholds[override.key] = found._asdict()
            if override.kind != Kind.CAUSE:
                cure += Change.of(replace(override, value=found.enough))
    return cure, thresholds


def _threshold(
    what_if: Counterfactuals, cure: Change, override: Override, own: NDArray, rows: Sequence[int]
) -> Threshold | None:
    """Bisect between the override's value and `own`, the values that the rows had.

    The cases that need most are soon known, and only they fly until the answer is checked on all.
    """
    rescued = sorted(what_if.passed(cure, rows))
    offsets = np.nan_to_num(own[rescued], nan=_FROM_NOTHING * override.value) - override.value
    if offsets.min() < 0 < offsets.max() or not offsets.any():
        return None
    short = start = override.value + float(offsets[abs(offsets).argmax()])
    enough = override.value
    hardest, not_enough = rescued[:_AT_ONCE], None

    def at(value: float) -> Change:
        return cure + Change.of(replace(override, value=value))

    def allows(value: float) -> bool:
        return min(short, enough) < value < max(short, enough) and what_if.allows(at(value))

    for _ in range(_MOST_ROUNDS):
        between = _between(short, enough, abs(override.value - start), _AT_ONCE // len(hardest))
        # A count takes only whole numbers.
        taken = (value if allows(value) else float(round(value)) for value in between)
        if not (values := list(filter(allows, dict.fromkeys(taken)))):
            if not what_if.fly([at(enough)], rows):
                break
            passed = what_if.passed(at(enough), rescued)
            if len(passed) == len(rescued):
                return Threshold(enough, not_enough)
            hardest = [row for row in rescued if row not in passed][:_AT_ONCE]
            short, not_enough, enough = enough, enough, override.value
            continue
        if len(what_if.fly(map(at, values), hardest)) < len(values):
            break
        # From the generous end, since a value beyond one that fails may pass by luck.
        for value in reversed(values):
            if failed := [row for row in hardest if not what_if.passed(at(value), [row])]:
                short, not_enough, hardest = value, value, failed
                break
            enough = value
    return None


def _between(short: float, enough: float, span: float, count: int) -> list[float]:
    """Round numbers from `short` toward `enough`, or none if those two are close."""
    if abs(enough - short) <= _PRECISION * min(max(abs(short), abs(enough), span / 20), span):
        return []
    spaced = np.geomspace if short * enough > 0 else np.linspace
    points = spaced(short, enough, count + 2)
    gaps = np.minimum(abs(np.diff(points))[:-1], abs(np.diff(points))[1:])
    return [
        round(float(point), -math.floor(math.log10(gap / 2)))
        for point, gap in zip(points[1:-1], gaps, strict=True)
    ]
