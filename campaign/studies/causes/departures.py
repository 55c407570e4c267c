"""The departures of stored cases, under a change to the epoch, its scatter or the attitude."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from campaign.sampling.cases import Cases
from campaign.sampling.departure import departure_orbit, departure_states, departure_window
from campaign.sampling.plan import Plan
from campaign.settings import EPOCH_KEY, Settings
from campaign.studies.causes.changes import Change
from models.errors import InputError

_COVARIANCE, _ATTITUDE = "departure.covariance.matrix", "attitude.initial"
DEPARTURE_KEYS = (EPOCH_KEY, _COVARIANCE, _ATTITUDE)


@dataclass
class Departures:
    settings: Settings
    cases: Cases
    sampling_version: int
    _moved: dict[Change, Cases] = field(default_factory=dict)

    def under(self, change: Change) -> Cases:
        """Raises InputError if the departure orbit's file is needed, and gone."""
        moving = Change(tuple(s for s in change.steps if s.key in (EPOCH_KEY, _COVARIANCE)))
        if moving not in self._moved:
            self._moved[moving] = self._move(moving) if moving.steps else self.cases
        cases = self._moved[moving]
        if _ATTITUDE in change.keys:
            return replace(cases, quaternion=np.full_like(cases.quaternion, np.nan))
        return cases

    @cached_property
    def are_drawn(self) -> bool:
        """Whether the campaign's seed gives these cases, as it does not those of `risk`."""
        try:
            drawn = self._drawn(self.settings)
        except InputError:
            return False
        pairs = [(drawn.varied[key], values) for key, values in self.cases.varied.items()]
        return all(np.allclose(*pair) for pair in [(drawn.state, self.cases.state), *pairs])

    def _drawn(self, settings: Settings) -> Cases:
        plan = Plan(settings, self.sampling_version)
        if self.cases.case.max() >= plan.total:
            raise InputError("these cases are beyond the campaign's.")
        return plan.make(plan.draws(self.cases.case))

    def _move(self, change: Change) -> Cases:
        settings, cases = change.applied_to(self.settings), self.cases
        if self.are_drawn and EPOCH_KEY not in self.settings.sweeps() and not settings.case_table:
            drawn = self._drawn(settings)
            return replace(cases, epoch=drawn.epoch, state=drawn.state)
        # With no random numbers to go by, each case keeps its offset from the orbit.
        orbit, epoch = departure_orbit(settings), cases.epoch
        if EPOCH_KEY in change.keys:
            epoch = np.full(len(cases), departure_window(settings)[0])
        state = departure_states(settings, orbit, epoch, cases.varied)
        if _COVARIANCE not in change.keys:
            nominal = departure_states(settings, orbit, cases.epoch, cases.varied)
            state = state + (cases.state - nominal)
        return replace(cases, epoch=epoch, state=state)
