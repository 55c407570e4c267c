"""What happened to the failed cases and when, one by one and in sum."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.limits import Requirement, limits, passes
from analysis.store.labels import plain
from campaign.flying.batch import parameters
from campaign.settings.mission import BAND
from campaign.studies.causes.counterfactuals import Counterfactuals
from campaign.studies.causes.failed_cases import JudgedCases
from models.flight.histories import history_variables
from models.flight.outcome import Outcome
from models.mechanics.constants import DAY_S, MOON_RADIUS_KM
from models.mission.batch import Flights
from models.spacecraft.design import Goal, Phase

Array = NDArray[np.float64]

_ENDS = {
    Outcome.IMPACT: "it hit the Moon",
    Outcome.ESCAPE: "it escaped from the Moon",
    Outcome.TIMEOUT: "time ran out",
    Outcome.OUT_OF_PROPELLANT: "the tank ran dry",
    Outcome.ERROR: "the simulation broke down",
    Outcome.TOO_CLOSE: "it entered the keep-out sphere",
    Outcome.NO_PLAN: "its guidance found no way to the meeting",
    Outcome.TRAJECTORY_ENDED: "the trajectory to meet ended",
    Outcome.OUT_OF_POWER: "the battery ran empty",
}
_FAILURES = {"wheels": "a wheel failed", "thrusters": "a thruster failed"}
_ENGINE_OFF = {"safe_mode": "a safe mode began", "no_power": "the power fell too low to thrust"}
_LASTING = 0.01
"""Of the flight: how long a state must mostly hold to be more than a slew."""
_LOST_DEG = 30.0
_LONG_ECLIPSE_S = 2 * 3600.0
_NEAR = {"semilatus_rectum_km": 0.01, "eccentricity": 0.02, "inclination_deg": 3.0}
"""The first is a share of the target's. The last allows for the tilt of the Moon's equator."""
_TIMES = 3000
_DAYS_TOLD = {"first_day": 0, "median_day": 0.5, "last_day": 1}


class Event(NamedTuple):
    day: float
    event: str
    """The same words for every case that it happens to."""
    detail: str = ""

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"day": plain(np.float64(self.day))}


def _endings(
    flights: Flights, row: int, requirements: Sequence[Requirement], phases: Sequence[str]
) -> list[Event]:
    """How the flight failed: its outcome, or each limit that it broke."""
    results = {name: values[row] for name, values in flights.results.items()}
    day = float(results["time_of_flight_days"])
    if flights.outcome[row] != Outcome.ARRIVED:
        ending = _ENDS[Outcome(flights.outcome[row])]
        if results.get("final_phase", -1) >= 0:
            ending += f' in the phase "{phases[int(results["final_phase"])]}"'
        return [Event(day, ending)]
    return [
        Event(day, limit.breach, f"{limit.compared(results):.6g}")
        for limit in dict.fromkeys(limits(*requirements))
        if limit.margin(results) < 0
    ]


@dataclass(frozen=True)
class _Flight:
    values: Mapping[str, float]
    """Its scalar settings."""
    results: Mapping[str, Array]
    history: Mapping[str, Array]
    days: Array
    """The times of the history, up to the flight's end."""
    off_reasons: Sequence[str]
    """What the codes of the history `engine_off_reason` mean."""
    phases: Sequence[Phase]

    def events(self, has_arrived: bool) -> list[Event]:
        """Its events in order, without the ending. One that never happens has NaN for its day."""
        found = [*self._planned(), *self._attitude(), *self._engine(), *self._mission()]
        if not has_arrived:
            found += self._approach()
        return sorted(each for each in found if each.day <= self.results["time_of_flight_days"])

    def _planned(self) -> Iterator[Event]:
        for key, day in self.values.items():
            table, _, name = key.rpartition(".")
            if name == "start_days" and (days := self.values.get(f"{table}.duration_days", 0)) > 0:
                which = "the outage" if table == "outage" else f"the outage {table.split('.')[1]}"
                yield Event(day, f"{which} began", f"for {days:.3g} days")
            elif name == "failure_days":
                yield Event(day, _FAILURES.get(table, f"there was a failure in {table}"))

    def _mission(self) -> Iterator[Event]:
        start = 0.0
        for number, phase in enumerate(self.phases):
            if not self.results[f"{phase.name}.outcome"] > Outcome.PENDING:
                return
            if number:
                yield Event(start, f'the phase "{phase.name}" began')
            if (outside := self.results.get(f"{phase.name}.time_outside_band_days", 0)) > 0:
                low, high = (self.values[phase.keys[key]] for key in BAND)
                altitude = np.linalg.norm(self.history["position_km"], axis=-1) - MOON_RADIUS_KM
                is_out = ((altitude < low) | (altitude > high)) & (
                    self.history["current_phase"] == number
                )
                day = self.days[is_out][0] if is_out.any() else start
                yield Event(
                    day, f'it left the band of "{phase.name}"', f"for {outside:.3g} days in all"
                )
            start += float(self.results[f"{phase.name}.time_of_flight_days"])

    def _attitude(self) -> Iterator[Event]:
        if "wheel_speed_deg_s" not in self.history:
            return
        fastest = abs(self.history["wheel_speed_deg_s"]).max(axis=-1)
        is_full = fastest >= 0.999 * self.values["wheels.max_speed_deg_s"]
        total = self.results["time_saturated_days"]
        yield Event(self._onset(is_full), "the wheels filled", f"full for {total:.3g} days in all")
        is_lost = abs(self.history["error_quaternion"][:, 0]) < np.cos(np.radians(_LOST_DEG / 2))
        is_lost &= ~self._is_out()
        yield Event(self._onset(is_lost), "pointing was lost", f"by over {_LOST_DEG:g} degrees")

    def _engine(self) -> Iterator[Event]:
        for code, reason in enumerate(self.off_reasons):
            is_off = self.history["engine_off_reason"] == code
            if reason in _ENGINE_OFF and is_off.any():
                total = is_off.mean() * self.days[-1]
                detail = f"{total:.2g} days of the whole flight were lost that way"
                yield Event(self.days[is_off][0], _ENGINE_OFF[reason], detail)
        if (longest_s := self.results.get("longest_eclipse_s", 0)) > _LONG_ECLIPSE_S:
            edges = np.flatnonzero(np.diff(self.history["in_shadow"] > 0, prepend=0, append=0))
            if len(edges):
                start = edges[2 * np.argmax(edges[1::2] - edges[::2])]
                yield Event(self.days[start], "a long eclipse began", f"{longest_s / 3600:.2g} h")

    def _approach(self) -> Iterator[Event]:
        is_near, keys = np.ones(len(self.days), bool), dict[str, str]()
        if self.phases:
            last = int(np.nan_to_num(self.results["final_phase"]))
            is_near = (self.history["current_phase"] == last) & (
                self.phases[last].goal == Goal.TRANSFER
            )
            keys = dict(self.phases[last].keys)
        for name, reach in _NEAR.items():
            target = self.values[keys.get(f"target.{name}", f"target.{name}")]
            is_near &= abs(self.history[name] - target) <= reach * (target if "km" in name else 1)
        yield Event(
            self._onset(is_near), "it came near the target and stayed outside the tolerances"
        )
        is_open = self.history["eccentricity"] >= 1
        yield Event(self._onset(is_open), "its orbit opened", "eccentricity above 1")

    def _is_out(self) -> NDArray[np.bool_]:
        """When nothing controls the attitude."""
        is_out = np.zeros(len(self.days), bool)
        if "safe_mode" in self.off_reasons:
            is_out |= self.history["engine_off_reason"] == self.off_reasons.index("safe_mode")
        for key, start in self.values.items():
            if key.endswith(".start_days"):
                days = self.values[key.replace("start_days", "duration_days")]
                is_out |= (self.days >= start) & (self.days < start + days)
        return is_out

    def _onset(self, holds: NDArray[np.bool_]) -> float:
        """The first day from which it mostly holds for a while, or NaN."""
        width = max(round(_LASTING * len(holds)), 4)
        if len(holds) < width:
            return np.nan
        lasts = np.convolve(holds, np.ones(width))[width - 1 :] > width / 2
        return float(self.days[holds & lasts][0]) if (holds & lasts).any() else np.nan


def fly_timelines(
    what_if: Counterfactuals, rows: Sequence[int], days: float
) -> dict[int, list[Event]]:
    """The events of each row that fails again with nothing changed. None flew for over `days`."""
    group, times = what_if.baseline.group, np.linspace(0, days, _TIMES)
    flights = what_if.fly_unchanged(rows, times * DAY_S)
    values = parameters(group.settings, group.cases)
    reason = history_variables(group.design).get("engine_off_reason")
    timelines = {}
    has_passed = passes(flights.outcome, flights.results, *what_if.requirements)
    for index in np.flatnonzero(~has_passed).tolist():
        is_flown = ~np.isnan(flights.history["eccentricity"][index])
        flight = _Flight(
            {key: float(each[rows[index]]) for key, each in values.items()},
            {name: each[index] for name, each in flights.results.items()},
            {name: each[index][is_flown] for name, each in flights.history.items()},
            times[is_flown],
            getattr(reason, "flags", ()),
            group.design.phases,
        )
        events = flight.events(flights.outcome[index] == Outcome.ARRIVED)
        timelines[rows[index]] = events + _endings(
            flights, index, what_if.requirements, list(group.settings.phases)
        )
    return timelines


def event_totals(timelines: list[list[Event]], judged: JudgedCases) -> list[dict[str, Any]]:
    """Each event with its count and days. Endings are over all failed cases, from the store."""
    rows, phases = np.flatnonzero(judged.has_failed).tolist(), list(judged.stored.settings.phases)
    ends = _tally([_endings(judged.flights, row, judged.requirements, phases) for row in rows])
    earlier = [each for name, each in _tally(timelines).items() if name not in ends]
    return sorted(earlier, key=lambda each: each["median_day"] or 0) + list(ends.values())


def _tally(timelines: list[list[Event]]) -> dict[str, dict[str, Any]]:
    days = defaultdict(list)
    for each in chain.from_iterable(timelines):
        days[each.event].append(each.day)
    return {
        event: {"event": event, "cases": len(each), "of": len(timelines)}
        | {name: plain(np.quantile(each, share)) for name, share in _DAYS_TOLD.items()}
        for event, each in days.items()
    }
