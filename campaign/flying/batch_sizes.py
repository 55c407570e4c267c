"""Divide groups of cases into batches that each fly for a few seconds."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from analysis.store.schema import components
from campaign.flying.batch import Group
from models.compiler import LANES
from models.flight.histories import history_variables

Label = TypeVar("Label")

BATCH_S = 3.0
"""Long enough to hide the cost of a task and its last idle lanes, and little to lose in a kill."""
LARGEST_BATCH = 2048
_MOST_GROWTH = 8
_MOST_HISTORY_BYTES = 64 * 2**20
"""In one batch. A worker holds several times this, as it derives the variables and sends them."""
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
        """Into quarters, so that a case which kills its worker is found after few deaths."""
        size = math.ceil(len(self.group) / 4)
        return [
            Part(self.label, self.start + start, self.group.part(start, start + size))
            for start in range(0, len(self.group), size)
        ]


class BatchSizer:
    """How many cases fly in `BATCH_S`, going by the batches that have come back.

    The number falls at once but rises by steps: a few cases that end early are no fair sample.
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
    sizer: BatchSizer,
    threads: Callable[[], int],
    size: int | None = None,
) -> Iterator[Part[Label]]:
    """Unless `size` fixes it, batches shrink toward the end so that workers finish together."""
    for label, group in groups:
        start, most_histories = 0, _most_histories(group)
        while start < len(group):
            wanted = size or min(sizer.cases, _share(count, threads()))
            if min(wanted, group.histories - start) > most_histories:
                wanted = most_histories
            part = Part(label, start, group.part(start, start + wanted))
            start, count = start + len(part.group), count - len(part.group)
            yield part


def _share(remaining: int, threads: int) -> int:
    return LANES * max(math.ceil(remaining / (_SHARES_PER_THREAD * threads * LANES)), 1)


def _most_histories(group: Group) -> int:
    variables, wheels = history_variables(group.design).values(), len(group.design.wheel_axes)
    numbers = sum(math.prod(components(each, wheels).values()) for each in variables)
    fitting = max(_MOST_HISTORY_BYTES // max(8 * numbers * len(group.history_times_s), 1), 1)
    return fitting // LANES * LANES or fitting
