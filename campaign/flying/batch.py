"""From settings and sampled cases to what the models fly."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from campaign.flying.design import make_design
from campaign.sampling.cases import Cases
from campaign.sampling.companions import tracks
from campaign.sampling.forces import orientation
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.alternatives import completed
from models.environment import ephemeris
from models.mechanics.constants import DAY_S
from models.mechanics.time import utc_to_et
from models.mission.batch import Batch
from models.spacecraft.design import Design


@dataclass(frozen=True)
class Group:
    """Cases that fly under the same settings. A value in `cases.varied` overrides its setting."""

    settings: Settings
    design: Design
    cases: Cases
    history_times_s: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    histories: int = 0
    """How many of the first cases keep a history."""

    def __len__(self) -> int:
        return len(self.cases)

    def part(self, start: int, stop: int) -> "Group":
        cases = self.cases[start:stop]
        histories = min(max(self.histories - start, 0), len(cases))
        return replace(self, cases=cases, histories=histories)

    def batch(self) -> Batch:
        keeps = np.arange(len(self)) < self.histories
        times = self.history_times_s if self.histories else None
        return make_batch(self.settings, self.cases, keeps, times, self.design)


def parameters(settings: Settings, cases: Cases) -> dict[str, NDArray[np.float64]]:
    """Each case's value of every scalar setting but the epoch. NaN where it is not given."""
    given = {
        key: cases.varied[key]
        if key in cases.varied
        else np.full(len(cases), math.nan if value is None else value)
        for key, (_, value) in settings.scalars().items()
        if key != EPOCH_KEY
    }
    return completed(settings, given, cases.varied)


def make_batch(
    settings: Settings,
    cases: Cases,
    keeps_history: NDArray[np.bool_] | None = None,
    history_times_s: NDArray[np.float64] | None = None,
    design: Design | None = None,
) -> Batch:
    """By default no case keeps a history, and the design is made from the settings."""
    design = design or make_design(settings, cases.varied)
    values = parameters(settings, cases)
    departure_et = utc_to_et(cases.epoch)
    last_et = (departure_et + values["max_days"] * DAY_S).max()
    bodies = ephemeris.sample(departure_et.min(), last_et)
    return Batch(
        design=design,
        parameters=values,
        departure_et=departure_et,
        state=cases.state,
        quaternion=cases.quaternion,
        noise_seed=cases.noise_seed,
        keeps_history=np.zeros(len(cases), bool) if keeps_history is None else keeps_history,
        history_times_s=np.empty(0) if history_times_s is None else history_times_s,
        ephemeris=bodies,
        orientation=orientation(settings, bodies) if design.needs_orientation else None,
        tracks=tracks(settings, cases.varied, departure_et.min(), last_et),
    )
