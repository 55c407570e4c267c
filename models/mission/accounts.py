"""The results of each phase and of the whole mission, read from the records as phases end."""

import numpy as np
from numpy.typing import NDArray

from models.flight.outcome import Outcome
from models.flight.record import as_numbers, places_read, read
from models.flight.reported import phase_variables, result_variables
from models.flight.variables import Array
from models.spacecraft.design import Design, Records

_EXTREMES = {"min": np.fmin, "max": np.fmax}


class Accounts:
    """A record's sums run on through the mission, and its extremes start anew with each phase."""

    def __init__(self, design: Design, departing: Records) -> None:
        self._design, self._outputs = design, phase_variables(design)
        self._places = places_read(self._outputs)
        extremes = {n: each for n, each in self._outputs.items() if each.over_phases in _EXTREMES}
        self._extremes = places_read(extremes)
        self._fresh = as_numbers(departing)[:, self._extremes]
        self._before = as_numbers(departing)[:, self._places]
        self._phases: list[dict[str, Array]] = []

    def open_phase(self, flights: Records, cases: NDArray[np.int64]) -> None:
        as_numbers(flights)[np.ix_(cases, self._extremes)] = self._fresh[cases]
        flights["progress"]["phase"][cases] = len(self._phases)

    def close_phase(self, flights: Records, cases: NDArray[np.int64]) -> None:
        """A case that never began the phase has NaN for its results."""
        numbers, has_flown = as_numbers(flights)[:, self._places], np.zeros(len(flights), bool)
        has_flown[cases] = True
        results, before, gained = (
            read(self._outputs, each, self._design)
            for each in (numbers, self._before, numbers - self._before)
        )
        for name, output in self._outputs.items():
            if output.over_phases == "mean":
                results[name] = gained[name]
            elif output.over_phases == "sum" and self._phases:
                results[name] -= before[name]
                if name == "time_of_flight_days":  # A stay must not fall short by a rounding.
                    results[name] = results[name].round(12)
            results[name][~has_flown] = Outcome.PENDING if name == "outcome" else np.nan
        self._phases.append(_without_breakdowns(results, results["outcome"]))
        self._before = numbers

    def results(self, flights: Records) -> dict[str, Array]:
        outputs = result_variables(self._design)
        whole = read(outputs, as_numbers(flights)[:, places_read(outputs)], self._design)
        for name, output in outputs.items():
            if extreme := _EXTREMES.get(output.over_phases):
                whole[name] = extreme.reduce([each[name] for each in self._phases])
        found = _without_breakdowns(whole, flights["progress"]["outcome"]) | {
            f"{phase.name}.{name}": values
            for phase, results in zip(self._design.phases, self._phases, strict=False)
            for name, values in results.items()
        }
        # Only now, since an extreme that one phase has spoilt must spoil the mission's.
        return {name: np.where(np.isinf(each), np.nan, each) for name, each in found.items()}


def _without_breakdowns(results: dict[str, Array], outcome: Array) -> dict[str, Array]:
    """What a flight held as it broke down may be finite, but it means nothing."""
    for name in results.keys() - {"time_of_flight_days", "final_phase", "outcome"}:
        results[name][outcome == Outcome.ERROR] = np.nan
    return results
