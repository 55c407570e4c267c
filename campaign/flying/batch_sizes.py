"""Divide groups of cases into batches that each fly for a few seconds."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from campaign.flying.batch import Group
from campaign.store.layout import components
from models.compiler import LANES
from models.flight.variables import history_variables

Label = TypeVar("Label")

BATCH_S = 3.0
"""Long beside the cost of a task and the idle lanes at its end, and little to lose in a kill."""
LARGEST_BATCH = 2048
_MOST_GROWTH = 8
_MOST_HISTORY_BYTES = 128 * 2**20
_SHARES_PER_THREAD = 2


@dataclass(frozen=True)
class Part(Generic[Label]):
    """Neighbouring cases of a group: one task's work."""

    label: Label
    """Of the whole group."""
    start: int
    """Its first case's place in the whole group."""
    group: Group

    def split(self) -> list["Part[Label]"]:
        """Quarters, so that few deaths of workers lead to the case that causes them."""
        size = math.ceil(len(self.group) / 4)
        return [
            Part(self.label, self.start + start, self.group.part(start, start + size))
            for start in range(0, len(self.group), size)
        ]


class Pace:
    """How many cases fly in `BATCH_S`, going by the batches that have come back.

    It falls at once and rises by steps, since a few cases that end early are no fair sample.
    """

    def __init__(self) -> None:
        self.cases, self.case_s = LANES, 0.0

    def note(self, cases: int, seconds: float) -> None:
        # Lanes fly together, so a batch takes as long as if its last round were full.
        rounds = math.ceil(cases / LANES)
        self.case_s = max(seconds, 1e-9) / (rounds * LANES)
        fitting = min(BATCH_S / self.case_s, LARGEST_BATCH) / LANES
        allowed = max(_MOST_GROWTH * rounds, self.cases // LANES)
        self.cases = LANES * max(min(int(fitting), allowed), 1)


def parts(
    groups: Iterable[tuple[Label, Group]],
    count: int,
    pace: Pace,
    threads: Callable[[], int],
    size: int | None = None,
) -> Iterator[Part[Label]]:
    """Unless `size` fixes it, batches shrink toward the end so that workers finish together."""
    for label, group in groups:
        start, most_histories = 0, _most_histories(group)
        while start < len(group):
            wanted = size or min(pace.cases, _share(count, threads()))
            if min(wanted, group.histories - start) > most_histories:
                wanted = most_histories
            part = Part(label, start, group.part(start, start + wanted))
            start, count = start + len(part.group), count - len(part.group)
            yield part


def _share(remaining: int, threads: int) -> int:
    return LANES * max(math.ceil(remaining / (_SHARES_PER_THREAD * threads * LANES)), 1)


def _most_histories(group: Group) -> int:
    variables = history_variables(group.design).values()
    numbers = sum(math.prod(components(group.design, each).values()) for each in variables)
    fitting = max(_MOST_HISTORY_BYTES // max(8 * numbers * len(group.history_times_s), 1), 1)
    return fitting // LANES * LANES or fitting
