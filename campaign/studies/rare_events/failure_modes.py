"""The modes in which a flight can fail, and its margin to each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.statistics.limits import Limit, Requirement, limits
from campaign.studies.rare_events.mixture import Array
from models.flight.outcome import ESCAPE_RADIUS_KM, OF_BATTERIES, OF_MEETINGS, Outcome
from models.mission.batch import Flights
from models.spacecraft.design import Goal, Phase

# An impact has two measures. The lowest altitude is usually that of the target, which hides how
# close the early passes were; the clearance compares each pass with the size of its own orbit.
_OUTCOMES = (
    Outcome.IMPACT,
    Outcome.IMPACT,
    Outcome.ESCAPE,
    Outcome.TIMEOUT,
    Outcome.OUT_OF_PROPELLANT,
    Outcome.ERROR,
)


@dataclass(frozen=True)
class FailureModes:
    """Each outcome other than arrival, and then each limit that an arrival can break."""

    requirements: Mapping[str, Requirement]
    has_meeting: bool = False
    has_battery: bool = False

    @property
    def _outcomes(self) -> tuple[Outcome, ...]:
        return _OUTCOMES + OF_MEETINGS * self.has_meeting + OF_BATTERIES * self.has_battery

    @property
    def _limits(self) -> list[Limit]:
        return sorted(set(limits(*self.requirements.values())))

    @property
    def limits(self) -> list[list[str | float]]:
        """As a store records them."""
        return [[part for part in limit if part is not None] for limit in self._limits]

    @property
    def names(self) -> list[str]:
        return [
            *(each.name.lower() for each in self._outcomes),
            *(each.name for each in self._limits),
        ]

    @property
    def events(self) -> dict[str, list[int]]:
        """For each requirement, in the order of their names, the modes in which it can fail."""
        return {
            name: [
                *range(len(self._outcomes)),
                *sorted(
                    len(self._outcomes) + self._limits.index(each) for each in limits(requirement)
                ),
            ]
            for name, requirement in sorted(self.requirements.items())
        }

    def margins(
        self, flights: Flights, values: Mapping[str, Array], phases: Sequence[Phase] = ()
    ) -> Array:
        """A row for each flight, whose settings are `values`. Only its outcome makes it fail."""
        results, outcome = flights.results, flights.outcome
        unburnt_kg = values["spacecraft.propellant_kg"] - results["propellant_kg"]
        spare = (
            _aloft(
                results,
                "min_clearance_km" if "min_clearance_km" in results else "min_altitude_km",
                phases,
            ),
            _aloft(results, "periapsis_clearance", phases),
            np.log(ESCAPE_RADIUS_KM / results["max_radius_km"]),
            values["max_days"] - results["time_of_flight_days"],
            np.where(np.isnan(unburnt_kg), results["final_mass_ratio"], unburnt_kg),
            np.ones(len(outcome)),  # An error has no degrees.
            *_of_meetings(results, values, phases),
            *([results["min_battery_charge"]] if self.has_battery else []),
        )
        columns = [
            np.where(outcome == failure, -1.0, np.where(each >= 0, each, np.inf))
            for failure, each in zip(self._outcomes, spare, strict=True)
        ]
        columns += [
            np.where(outcome == Outcome.ARRIVED, np.maximum(limit.margin(results), -1), np.inf)
            for limit in self._limits
        ]
        return np.column_stack(columns)


def _of_meetings(
    results: Mapping[str, Array], values: Mapping[str, Array], phases: Sequence[Phase]
) -> tuple[Array, ...]:
    rooms = [
        results[f"{phase.name}.closest_approach_km"] - values[phase.keys["keep_out_km"]]
        for phase in phases
        if phase.goal == Goal.MEET
    ]
    return (np.fmin.reduce(rooms), *np.ones((2, len(rooms[0])))) if rooms else ()


def _aloft(results: Mapping[str, Array], name: str, phases: Sequence[Phase]) -> Array:
    """The least of a result until any disposal, whose nearness to the ground is no danger."""
    names = [f"{phase.name}.{name}" for phase in phases if phase.goal != Goal.DISPOSE]
    return np.fmin.reduce([results[each] for each in names or [name]])
