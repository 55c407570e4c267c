"""The optimiser's problem as the `predictive` law flies it, to find departures that pay."""

import math
from functools import partial

import numpy as np

from campaign.flying.batch import Group
from campaign.flying.compiling import compile_once
from campaign.flying.design import make_design
from campaign.sampling.cases import Cases
from campaign.sampling.streams import noise_seeds
from campaign.settings import Settings, load_settings
from campaign.settings.physics import MOST_DAYS
from campaign.settings.root import PAPER_DEFAULTS
from campaign.studies.optimization.problem import DAY
from campaign.studies.optimization.tasks import Tasks
from models.compiler import LANES
from models.flight.batch import Batch
from models.flight.fly import fly
from models.flight.outcome import Outcome
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import state_from_equinoctial
from models.mechanics.time import et_to_utc
from models.optimal.problem import Problem

_SAMPLES = 20_000
"""In a history, up to the flight's end."""


def quickest_flights(
    problem: Problem, seed: int, flown: int, kept: int, tasks: Tasks
) -> list[Batch]:
    """Of departures spread over the window, the quickest, each ready to fly with a history."""
    settings, numbers = _settings(problem), np.arange(flown)
    ets = np.linspace(problem.window.et[0], problem.window.et[-1], flown + 2)[1:-1]
    cases = Cases(
        case=numbers,
        sample=numbers,
        epoch=et_to_utc(ets),
        state=np.array([state_from_equinoctial(problem.departure(et).elements) for et in ets]),
        quaternion=np.full((flown, 4), np.nan),
        noise_seed=noise_seeds(seed, numbers),
        varied={},
    )
    group = Group(settings, make_design(settings, ()), cases)
    compile_once(group.design)
    starts, days = range(0, flown, LANES), np.full(flown, np.inf)
    work = [partial(fly, group.part(start, start + LANES).batch()) for start in starts]
    for start, flights in zip(starts, tasks.run(work, "Flying the predictive law"), strict=True):
        if flights is not None:
            arrived = flights.outcome == Outcome.ARRIVED
            days[start : start + LANES][arrived] = flights.results["time_of_flight_days"][arrived]
    return [
        Group(settings, group.design, cases[row : row + 1], times_s, histories=1).batch()
        for row in np.argsort(days, kind="stable")[:kept]
        if 0 < days[row] < np.inf
        for times_s in [np.linspace(0, days[row] * DAY_S, _SAMPLES)]
    ]


def _settings(problem: Problem) -> Settings:
    """A kilogram that never coasts. Only its first weeks are used, so the tolerances are wide."""
    target = problem.target
    angles = {"raan_deg": target.raan, "argument_of_periapsis_deg": target.argument_of_periapsis}
    return load_settings(
        {
            "base": PAPER_DEFAULTS,
            "model": "point-mass",
            "max_days": min(problem.longest / DAY, MOST_DAYS),
            "guidance": {"law": "predictive", "predictive": {"coasting_acceleration_m_s2": 1e3}},
            "spacecraft": {
                "mass_kg": 1.0,
                "thrust_n": problem.thrust * ACCELERATION_UNIT_M_S2,
                "exhaust_velocity_km_s": problem.exhaust_velocity * SPEED_UNIT_KM_S,
            },
            "target": {
                "semilatus_rectum_km": target.p * DU_KM,
                "eccentricity": target.eccentricity,
                "inclination_deg": math.degrees(target.inclination),
                "semimajor_axis_tolerance_km": 1e-3 * target.p * DU_KM,
                "eccentricity_tolerance": 0.003,
                "inclination_tolerance_deg": 0.1,
            }
            | {key: math.degrees(angle) for key, angle in angles.items() if angle is not None},
        }
    )
