"""Divide pending cases into the batches that workers fly."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from campaign.sampling.cases import Cases
from campaign.store.layout import Layout
from models.simd import LANES

# A lane is refilled as soon as its case ends, so lanes idle only at the end of a batch. At this
# size that costs about as little as the task does, and a lost batch is still only seconds of work.
LARGEST_BATCH = 512
_MOST_HISTORY_BYTES = 64 * 2**20
_SHARES_PER_THREAD = 2


def batches(
    blocks: Iterable[Cases],
    count: int,
    layout: Layout,
    threads: Callable[[], int],
    size: int | None = None,
) -> Iterator[Cases]:
    """Unless `size` fixes it, batches shrink toward the end so that workers finish together."""
    for block in blocks:
        while len(block):
            wanted = size or _share(count, threads())
            keeping = np.count_nonzero(block.case[:wanted] < layout.history_cases)
            if keeping * layout.history_bytes_per_case > _MOST_HISTORY_BYTES:
                fitting = max(_MOST_HISTORY_BYTES // layout.history_bytes_per_case, 1)
                wanted = fitting // LANES * LANES or fitting
            batch, block = block[:wanted], block[wanted:]
            count -= len(batch)
            yield batch


def split(cases: Cases) -> list[Cases]:
    """Quarters, so that few deaths of workers lead to the case that causes them."""
    size = math.ceil(len(cases) / 4)
    return [cases[start : start + size] for start in range(0, len(cases), size)]


def _share(remaining: int, threads: int) -> int:
    rounds = math.ceil(remaining / (_SHARES_PER_THREAD * threads * LANES))
    return min(rounds * LANES, LARGEST_BATCH)
