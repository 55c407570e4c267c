"""A rough estimate of the transfer, and the settings that do not allow for it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.plan import Plan
from campaign.settings.survey import Survey
from campaign.warnings.wording import in_cases
from models.constants import DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.elements import Equinoctial, equinoctial_from_state
from models.optimal.estimate import circular_speed, delta_v_to_go
from models.optimal.problem import Target

_DEPARTURES_ESTIMATED = 32
_QUICKEST, _SLOWEST = 1.1, 1.5
"""Empirical: what flights take, over the estimate. The paper's minimum time is 1.07 of it."""
_TRIAL = 0.1
"""A flight cut off within this share of the transfer is taken to be meant so."""
_FAR_KM = 20_000
_FITTED_LAWS = ("lyapunov", "q-law", "perilune")
_WEAKEST_M_S2, _STRONGEST_M_S2 = 3e-4, 1e-3
"""Empirical: one case in ten was seen to hit the Moon at 2.5e-4 m/s², and most below 1.5e-4."""


class Estimate(NamedTuple):
    """For each case surveyed, at the thrust of departure, broken only by the duty cycle."""

    acceleration_m_s2: NDArray[np.float64]
    days: NDArray[np.float64]
    propellant_kg: NDArray[np.float64]
    delta_v_km_s: float
    """The median of the first cases, which stands for all."""
    starts_far_out: bool

    def ranges(self) -> dict[str, list[float]]:
        """The least and the most over the cases, widened by what flights take beyond the ideal."""
        costs = {"days": self.days, "propellant_kg": self.propellant_kg}
        acceleration = self.acceleration_m_s2
        return {"acceleration_m_s2": [float(acceleration.min()), float(acceleration.max())]} | {
            name: [_QUICKEST * float(cost.min()), _SLOWEST * float(cost.max())]
            for name, cost in costs.items()
        }


def estimate(plan: Plan, survey: Survey) -> Estimate:
    states = plan.cases(0, _DEPARTURES_ESTIMATED).state
    starts = [Equinoctial(*row) for row in np.column_stack(equinoctial_from_state(states))]
    targets = map(
        Target,
        survey["target.semilatus_rectum_km"] / DU_KM,
        survey["target.eccentricity"],
        np.radians(survey["target.inclination_deg"]),
    )
    delta_v = SPEED_UNIT_KM_S * float(np.median(list(map(delta_v_to_go, starts, targets))))
    mass, engine = survey["spacecraft.mass_kg"], plan.settings.engine_at_departure(survey)
    thrust = engine.thrust_n * survey["errors.thrust_factor"]
    exhaust = engine.exhaust_velocity_km_s * survey["errors.exhaust_velocity_factor"]
    propellant = -mass * np.expm1(-delta_v / exhaust)
    is_far = np.median(list(map(circular_speed, starts))) < np.sqrt(DU_KM / _FAR_KM)
    days = propellant * 1e3 * exhaust / (thrust * survey["thrusters.duty_cycle"]) / DAY_S
    return Estimate(thrust / mass, days, propellant, delta_v, bool(is_far))


def too_little_time(survey: Survey, estimate: Estimate) -> Iterator[str]:
    allowed, is_given = survey["max_days"], survey.is_given("max_days")
    is_trial = is_given and (allowed < _TRIAL * estimate.days).all()
    is_short = allowed < _QUICKEST * estimate.days
    if is_short.any() and not is_trial:
        row = (estimate.days / allowed).argmax()
        yield (
            f"max_days is too short{in_cases(is_short)}: it is "
            f"{allowed[row]:,.6g}, and the transfer "
            f"takes about {_QUICKEST * estimate.days[row]:,.0f} to "
            f"{_SLOWEST * estimate.days[row]:,.0f} days or more. Raise it."
        )


def too_little_propellant(survey: Survey, estimate: Estimate) -> Iterator[str]:
    loaded = survey["spacecraft.propellant_kg"]
    if (is_short := loaded < _QUICKEST * estimate.propellant_kg).any():
        row = (estimate.propellant_kg / loaded).argmax()
        yield (
            f"spacecraft.propellant_kg is too little{in_cases(is_short)}: it is "
            f"{loaded[row]:,.6g}, and the transfer takes about "
            f"{_QUICKEST * estimate.propellant_kg[row]:.3g} kg or more. Load more."
        )


def unsuited_law(survey: Survey, estimate: Estimate) -> Iterator[str]:
    """What is known of the laws whose gains were fitted to the paper's transfer."""
    law, acceleration = survey["guidance.law"], estimate.acceleration_m_s2
    if law not in _FITTED_LAWS or not estimate.starts_far_out:
        return
    start, cure = f'guidance.law = "{law}"', 'Use guidance.law = "predictive".'
    thrust = f"{survey.name('spacecraft.thrust_n')} over spacecraft.mass_kg"
    if (is_weak := acceleration < _WEAKEST_M_S2).any():
        yield (
            f"{start} is known to hit the Moon or escape below about {_WEAKEST_M_S2:g} m/s², and "
            f"{thrust} is as low as {acceleration.min():.2g} m/s²{in_cases(is_weak)}. {cure}"
        )
    if (is_strong := acceleration > _STRONGEST_M_S2).any():
        yield (
            f"{start} is known to waste propellant above about {_STRONGEST_M_S2:g} m/s², and "
            f"{thrust} is as high as {acceleration.max():.2g} m/s²{in_cases(is_strong)}. {cure}"
        )
    is_unlike = (np.abs(survey["target.inclination_deg"] - 90) >= 80) | (
        survey["target.eccentricity"] >= 0.3
    )
    has_papers_gains = not survey.is_changed("guidance.k1", "guidance.k2", "guidance.k3")
    if law == "lyapunov" and has_papers_gains and is_unlike.any():
        yield (
            f"{start} with the paper's gains is known to miss targets near the equator or with an "
            "eccentricity of 0.3, as target.inclination_deg or target.eccentricity asks"
            f"{in_cases(is_unlike)}. {cure}"
        )
