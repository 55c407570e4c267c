"""Divide a percentile between its sources, by flying the same cases with some of them taken away.

The sources are added to the nominal flight one at a time, and then again in the opposite order. A
source's share is the mean of what it adds in the two orders. So what two sources do only together
is split equally between them, and the shares add up to the whole. This is the Shapley value if no
three sources act together, and it takes two variants for each source where that takes 2^n in all.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.statistics.budget import DATE, NOMINAL, Costs, costs_of, percentile_of
from campaign.errors import RunError
from campaign.flying.executor import Executor
from campaign.settings import EPOCH_KEY
from campaign.studies.budget.sources import Source
from campaign.studies.variants import Baseline, fly_variants

Acting = frozenset[str]
"""The sources that a variant keeps."""

_RESAMPLES = 200


class Shares(NamedTuple):
    by_source: dict[str, Costs]
    """The nominal flight's costs, and what each source adds to them."""
    noise: Costs
    """The largest standard error of a source's share."""
    nominal_epoch: str


def _chains(names: Sequence[str]) -> Iterator[list[Acting]]:
    for order in (names, names[::-1]):
        yield [frozenset(order[:count]) for count in range(len(names) + 1)]


def cases_to_fly(sources: Mapping[str, Source], cases: int) -> dict[Acting, int]:
    """For each variant but the baseline itself. One with nothing random is a single flight."""
    variants = (each for chain in _chains(list(sources)) for each in chain[:-1])
    return {each: cases if any(sources[n].is_random for n in each) else 1 for each in variants}


def divide(levels: Mapping[Acting, Costs], names: Sequence[str]) -> dict[str, Costs]:
    """From the percentile of each variant."""
    shares = {NOMINAL: levels[frozenset()]} | {name: 0 * levels[frozenset()] for name in names}
    for chain in _chains(names):
        for before, after in pairwise(chain):
            (name,) = after - before
            shares[name] += (levels[after] - levels[before]) / 2
    return shares


def find_shares(
    baseline: Baseline,
    whole: Costs,
    sources: Mapping[str, Source],
    share: float,
    executor: Executor,
    advance: Callable[[int], None],
) -> Shares:
    """`whole` holds the costs of the baseline's cases, and `share` is the percentile / 100."""
    names, counts = list(sources), cases_to_fly(sources, len(baseline))
    phases, flown = list(baseline.group.settings.phases), {frozenset(names): whole}
    away = {name: source.away for name, source in sources.items()}

    def fly(wanted: Sequence[Acting]) -> None:
        changes = [
            {k: v for n in names if n not in each for k, v in away[n].items()} for each in wanted
        ]
        variants = [baseline.variant(each).overdrawing() for each in changes]
        rows = [range(counts[each]) for each in wanted]
        for acting, flights in zip(
            wanted, fly_variants(executor, variants, rows, advance), strict=True
        ):
            if not flights.arrived.any():
                which = f"with only {' and '.join(sorted(acting))}" if acting else "that is nominal"
                raise RunError(f"No flight {which} arrives, so the budget cannot be divided.")
            flown[acting] = costs_of(flights.outcome, flights.values, phases)

    row = 0
    if DATE in sources:
        # The middle of the dates could be any, so the nominal one is of middle cost.
        fly([dated] if (dated := frozenset([DATE])) not in flown else [])
        delta_v = flown[dated][:, 0, 0]
        row = np.argsort(delta_v, kind="stable")[(np.isfinite(delta_v).sum() - 1) // 2]
    epoch = f"{baseline.group.cases.epoch[row]}Z"
    away[DATE] = {EPOCH_KEY: epoch}
    fly([each for each in counts if each not in flown])

    def shares_of(rows: slice | np.ndarray) -> dict[str, Costs]:
        picked = {k: each[rows] if len(each) > 1 else each for k, each in flown.items()}
        return divide({k: percentile_of(each, share) for k, each in picked.items()}, names)

    resamples = np.random.default_rng(0).integers(len(whole), size=(_RESAMPLES, len(whole)))
    tried = np.array([list(shares_of(rows).values()) for rows in resamples])
    noise = np.ma.masked_invalid(tried).std(axis=0).filled(0).max(axis=0)
    return Shares(shares_of(slice(None)), noise, epoch)
