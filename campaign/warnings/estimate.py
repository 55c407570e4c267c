"""A rough estimate of the days and the propellant that a transfer takes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.plan import Plan
from campaign.settings.prerequisites import EffectiveSettings
from models.environment.orientation import iau_axes
from models.mechanics.constants import DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import Equinoctial, equinoctial_from_state
from models.mechanics.frames import j2000_to_mci
from models.mechanics.spirals import circular_speed
from models.mechanics.time import utc_to_et
from models.optimal.problem import Target, delta_v_to_go

Array = NDArray[np.float64]
Span = Array
"""Two rows along the cases: the least and the most."""

_DEPARTURES_ESTIMATED = 32
# The next four are empirical, from the flights of benchmarks/arrivals.py.
_QUICKEST, _USUAL, _SLOWEST = 0.95, 1.1, 1.6
"""What descents from the Gateway to a low polar orbit take, as multiples of the estimate."""
_QUICKEST_ELSEWHERE, _SLOWEST_ELSEWHERE = 0.5, 3.5
"""What other transfers take."""
_FEEBLE_M_S2, _SLOWEST_IF_FEEBLE = 6e-5, 2.0
"""In low orbit the harmonics delay an engine that is weaker than this."""
_COASTING_M_S2, _COASTING_DAYS, _THRIFTIEST_IF_COASTING = 1e-3, 6.0, 0.85
"""A stronger engine may coast for most of one of the Gateway's revolutions, and so save fuel."""
_FAR_KM = 20_000


class Estimate(NamedTuple):
    """Case by case, for an engine that keeps its departure thrust and rests only by duty cycle."""

    acceleration_m_s2: NDArray[np.float64]
    days: NDArray[np.float64]
    propellant_kg: NDArray[np.float64]
    starts_far_out: bool
    is_polar_descent: bool
    """From an orbit like the Gateway's to a low circular one near the poles, with a free node."""

    @property
    def least_factor(self) -> float:
        """With less than this many times the estimate, most flights are sure to fall short."""
        return _USUAL if self.is_polar_descent else _QUICKEST_ELSEWHERE

    def spans(self) -> tuple[Span, Span]:
        """Of the days and of the propellant."""
        acceleration, days, propellant = self.acceleration_m_s2, self.days, self.propellant_kg
        if not self.is_polar_descent:
            factors = _QUICKEST_ELSEWHERE, _SLOWEST_ELSEWHERE
            return np.outer(factors, days), np.outer(factors, propellant)
        slowest = np.where(acceleration < _FEEBLE_M_S2, _SLOWEST_IF_FEEBLE, _SLOWEST)
        coasts = acceleration > _COASTING_M_S2
        thriftiest = np.where(coasts, _THRIFTIEST_IF_COASTING, _QUICKEST)
        return (
            np.array([_QUICKEST * days, slowest * days + _COASTING_DAYS * coasts]),
            np.array([thriftiest * propellant, slowest * propellant]),
        )


def departure_orbits(plan: Plan) -> list[Equinoctial]:
    """Over the target's equator. From the Gateway, its tilt of 1.5° changes nothing that shows."""
    cases, settings = plan.cases(0, _DEPARTURES_ESTIMATED), plan.settings
    states = cases.state
    if settings.target.equator == "true" and settings.departure.orbit != "gateway":
        axes = j2000_to_mci(iau_axes(utc_to_et(cases.epoch)))
        states = (states.reshape(-1, 2, 3) @ axes.transpose(0, 2, 1)).reshape(-1, 6)
    return [Equinoctial(*row) for row in np.column_stack(equinoctial_from_state(states))]


def burn(
    effective: EffectiveSettings, mass: Array, delta_v_km_s: Any
) -> tuple[Array, Array, Array]:
    """The acceleration, the days and the propellant with which this mass gains that speed."""
    engine = effective.settings.thrusters.at_departure(effective)
    thrust = engine.thrust_n * effective["errors.thrust_factor"]
    exhaust = engine.exhaust_velocity_km_s * effective["errors.exhaust_velocity_factor"]
    propellant = -mass * np.expm1(-delta_v_km_s / exhaust)
    days = propellant * 1e3 * exhaust / (thrust * effective["thrusters.duty_cycle"]) / DAY_S
    return thrust / mass, days, propellant


def estimate_transfer(
    effective: EffectiveSettings, starts: list[Equinoctial], mass: Array, is_first: bool
) -> Estimate:
    """`starts` are the orbits of the first cases, and `is_first` whether they are of departure."""
    targets = map(
        Target,
        effective["target.semilatus_rectum_km"] / DU_KM,
        effective["target.eccentricity"],
        np.radians(effective["target.inclination_deg"]),
    )
    # The median of the first cases stands for all.
    delta_v = SPEED_UNIT_KM_S * float(np.median(list(map(delta_v_to_go, starts, targets))))
    is_far = np.median(list(map(circular_speed, starts))) < np.sqrt(DU_KM / _FAR_KM)
    is_descent = _is_polar_descent(effective, starts, is_first)
    return Estimate(*burn(effective, mass, delta_v), bool(is_far), is_descent)


def _is_polar_descent(
    effective: EffectiveSettings, starts: list[Equinoctial], is_first: bool
) -> bool:
    p, l, m, n, s, _ = np.transpose(starts)
    start_e, start_deg = np.hypot(l, m), np.degrees(2 * np.arctan(np.hypot(n, s)))
    p_km, e, tilt_deg = np.median([DU_KM * p, start_e, abs(start_deg - 90)], axis=1)
    is_like_gateway = 4000 < p_km < 8000 and 0.88 < e < 0.96 and tilt_deg < 25
    is_low_polar = (
        (effective["target.semilatus_rectum_km"] < 4000)
        & (effective["target.eccentricity"] < 0.02)
        & (abs(effective["target.inclination_deg"] - 90) <= 20)
        & np.isnan(effective["target.raan_deg"])
    )
    is_from_gateway = is_like_gateway or (effective["departure.orbit"] == "gateway" and is_first)
    return bool(is_from_gateway and is_low_polar.all())
