"""How much of a change is enough, by bisection."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.studies.causes.changes import Change, Override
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


def with_value(change: Change, override: Override, value: float) -> Change:
    return change + Change((replace(override, value=value),))


def threshold(
    what_if: Counterfactuals,
    change: Change,
    override: Override,
    own: NDArray[np.float64],
    rows: Sequence[int],
) -> Threshold | None:
    """Bisect between the override's value and `own`, the values that the rows had.

    The cases that need most are soon known, and only they fly until the answer is checked on all.
    """
    rescued = sorted(what_if.passed(change, rows))
    offsets = np.nan_to_num(own[rescued], nan=_FROM_NOTHING * override.value) - override.value
    if offsets.min() < 0 < offsets.max() or not offsets.any():
        return None
    short = start = override.value + float(offsets[abs(offsets).argmax()])
    enough = override.value
    hardest, not_enough = rescued[:_AT_ONCE], None
    for _ in range(_MOST_ROUNDS):
        between = _between(short, enough, abs(override.value - start), _AT_ONCE // len(hardest))
        values = _allowed(what_if, change, override, between, short, enough)
        if not values:
            if not what_if.fly([with_value(change, override, enough)], rows):
                break
            passed = what_if.passed(with_value(change, override, enough), rescued)
            if len(passed) == len(rescued):
                return Threshold(enough, not_enough)
            hardest = [row for row in rescued if row not in passed][:_AT_ONCE]
            short, not_enough, enough = enough, enough, override.value
            continue
        changes = [with_value(change, override, value) for value in values]
        if len(what_if.fly(changes, hardest)) < len(changes):
            break
        # From the generous end, since a value beyond one that fails may pass by luck.
        for value, each in zip(values[::-1], changes[::-1], strict=True):
            if failed := [row for row in hardest if not what_if.passed(each, [row])]:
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


def _allowed(
    what_if: Counterfactuals,
    change: Change,
    override: Override,
    values: list[float],
    short: float,
    enough: float,
) -> list[float]:
    """The values that the setting can take, rounded if it is a count."""

    def allows(value: float) -> bool:
        is_inside = min(short, enough) < value < max(short, enough)
        return is_inside and what_if.allows(with_value(change, override, value))

    taken = (value if allows(value) else float(round(value)) for value in values)
    return list(filter(allows, dict.fromkeys(taken)))
