"""Which cases of a store failed, and the order in which they are flown again."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.limits import Requirement, limits, passes
from analysis.store.added import is_added
from analysis.store.schema import RISK
from campaign.store.stored import Stored
from models.errors import InputError
from models.flight.outcome import Outcome
from models.mission.batch import Flights

Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class JudgedCases:
    """Stored flights, and which of them failed to arrive or broke a limit."""

    stored: Stored
    requirements: Sequence[Requirement]
    numbers: Numbers
    """Of every finished case, or of the one that was asked for."""
    flights: Flights
    has_failed: NDArray[np.bool_]

    @property
    def failed(self) -> Numbers:
        return self.numbers[self.has_failed]

    @property
    def passed(self) -> Numbers:
        return self.numbers[~self.has_failed]


def judge_cases(
    stored: Stored, requirements: Sequence[Requirement], case: int | None
) -> JudgedCases:
    numbers = stored.dataset["case"].values.astype(np.int64) if case is None else np.array([case])
    is_finished = stored.flights(numbers).outcome != Outcome.PENDING
    if not is_finished.any():
        which = "no case has" if case is None else f"case {case} has not"
        raise InputError(f"{which} flown yet in {stored.name}. Finish the campaign first.")
    flights = stored.flights(numbers[is_finished])
    for limit in limits(*requirements):
        if limit.result not in flights.results:
            raise InputError(f"a requirement limits {limit.result}, which {stored.name} lacks.")
        if is_added(stored.dataset[limit.result]):
            raise InputError(
                f"a requirement limits {limit.result}, which you added to the dataset, so a new "
                f"flight does not give it. Work it out in flight, under [results.{limit.result}]."
            )
    has_passed = passes(flights.outcome, flights.results, *requirements)
    return JudgedCases(stored, requirements, numbers[is_finished], flights, ~has_passed)


def failed_in_turn(judged: JudgedCases) -> Numbers:
    """The failed cases, taking each failure mode in turn so that the first few show them all.

    Those that `risk` named as likeliest lead, since its other flights may be far-fetched.
    """
    flights = judged.flights
    broken = [limit.margin(flights.results) < 0 for limit in limits(*judged.requirements)]
    is_arrival = flights.outcome == Outcome.ARRIVED
    phase = flights.results.get("final_phase", flights.outcome)
    modes = np.column_stack([flights.outcome, phase, *(each & is_arrival for each in broken)])
    by_mode = defaultdict(list)
    for number, mode in zip(judged.failed.tolist(), modes[judged.has_failed].tolist(), strict=True):
        by_mode[tuple(mode)].append(number)
    risks = json.loads(judged.stored.dataset.attrs.get(RISK, "{}")).get("requirements", {})
    named = [each["case"] for risk in risks.values() for each in risk["likeliest"]]
    # The last flights of `risk` are the best aimed.
    lists = [each[::-1] if risks else each for each in by_mode.values()]
    mixed = (number for number in chain(*zip_longest(*lists)) if number is not None)
    first = [number for number in named if number in judged.failed]
    return np.array(list(dict.fromkeys(chain(first, mixed))), np.int64)
