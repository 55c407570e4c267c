"""A rough estimate of the transfer, and the settings that do not allow for it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.plan import Plan
from campaign.settings.survey import Survey
from campaign.warnings.wording import in_cases
from models.mechanics.constants import DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import Equinoctial, equinoctial_from_state
from models.optimal.estimate import circular_speed, delta_v_to_go
from models.optimal.problem import Target

_DEPARTURES_ESTIMATED = 32
# The next four are empirical, from the flights of benchmarks/arrivals.py.
_QUICKEST, _USUAL, _SLOWEST = 0.95, 1.1, 1.6
"""What descents from the Gateway to a low polar orbit take, over the estimate."""
_QUICKEST_ELSEWHERE = 0.5
"""Other transfers take from this to 3.5 times the estimate, which is too wide a range to give."""
_FEEBLE_M_S2, _SLOWEST_IF_FEEBLE = 6e-5, 2.0
"""In low orbit the harmonics delay an engine that is weaker than this."""
_COASTING_M_S2, _COASTING_DAYS, _THRIFTIEST_IF_COASTING = 1e-3, 6.0, 0.85
"""A stronger engine may coast for most of one of the Gateway's revolutions, and so save fuel."""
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
    is_polar_descent: bool
    """From an orbit like the Gateway's to a low circular one near the poles, with a free node."""

    @property
    def least_factor(self) -> float:
        """With less than this many times the estimate, most flights are sure to fall short."""
        return _USUAL if self.is_polar_descent else _QUICKEST_ELSEWHERE

    def ranges(self) -> dict[str, list[float] | None]:
        """The least and the most that the cases take, or None where that is not known."""
        acceleration, days, propellant = self.acceleration_m_s2, self.days, self.propellant_kg
        slowest = np.where(acceleration < _FEEBLE_M_S2, _SLOWEST_IF_FEEBLE, _SLOWEST)
        coasts = acceleration > _COASTING_M_S2
        thriftiest = np.where(coasts, _THRIFTIEST_IF_COASTING, _QUICKEST)

        def span(least: NDArray[np.float64], most: NDArray[np.float64]) -> list[float]:
            return [float(least.min()), float(most.max())]

        costs = {
            "days": span(_QUICKEST * days, slowest * days + _COASTING_DAYS * coasts),
            "propellant_kg": span(thriftiest * propellant, slowest * propellant),
        }
        return {"acceleration_m_s2": span(acceleration, acceleration)} | {
            name: cost if self.is_polar_descent else None for name, cost in costs.items()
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
    is_descent = _is_polar_descent(survey, starts)
    return Estimate(thrust / mass, days, propellant, delta_v, bool(is_far), is_descent)


def _is_polar_descent(survey: Survey, starts: list[Equinoctial]) -> bool:
    p, l, m, n, s, _ = np.transpose(starts)
    start_e, start_deg = np.hypot(l, m), np.degrees(2 * np.arctan(np.hypot(n, s)))
    p_km, e, tilt_deg = np.median([DU_KM * p, start_e, abs(start_deg - 90)], axis=1)
    is_like_gateway = 4000 < p_km < 8000 and 0.88 < e < 0.96 and tilt_deg < 25
    is_low_polar = (
        (survey["target.semilatus_rectum_km"] < 4000)
        & (survey["target.eccentricity"] < 0.02)
        & (abs(survey["target.inclination_deg"] - 90) <= 20)
        & np.isnan(survey["target.raan_deg"])
    )
    return bool((survey["departure.orbit"] == "gateway" or is_like_gateway) and is_low_polar.all())


def too_little_time(survey: Survey, estimate: Estimate) -> Iterator[str]:
    allowed, is_given = survey["max_days"], survey.is_given("max_days")
    is_trial = is_given and (allowed < _TRIAL * estimate.days).all()
    is_short = allowed < estimate.least_factor * estimate.days
    if is_short.any() and not is_trial:
        row = (estimate.days / allowed).argmax()
        yield (
            f"max_days is too short{in_cases(is_short)}: it is "
            f"{allowed[row]:,.6g}, and the transfer "
            f"takes about {estimate.least_factor * estimate.days[row]:,.1f} days or more. Raise it."
        )


def too_little_propellant(survey: Survey, estimate: Estimate) -> Iterator[str]:
    loaded = survey["spacecraft.propellant_kg"]
    if (is_short := loaded < estimate.least_factor * estimate.propellant_kg).any():
        row = (estimate.propellant_kg / loaded).argmax()
        yield (
            f"spacecraft.propellant_kg is too little{in_cases(is_short)}: it is "
            f"{loaded[row]:,.6g}, and the transfer takes about "
            f"{estimate.least_factor * estimate.propellant_kg[row]:.3g} kg or more. Load more."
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
