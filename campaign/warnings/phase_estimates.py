"""A rough estimate of the days and the propellant that each phase of a mission takes."""

from typing import Any, NamedTuple

import numpy as np

from campaign.sampling.companions import track_of
from campaign.sampling.plan import Plan
from campaign.settings.mission import BAND, MOVES, Stage, companions, stages
from campaign.settings.prerequisites import EffectiveSettings
from campaign.warnings.estimate import (
    Array,
    Estimate,
    Span,
    burn,
    departure_orbits,
    estimate_transfer,
)
from models.mechanics.constants import DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import (
    STATE_UNITS,
    Classical,
    Equinoctial,
    classical_from_equinoctial,
    equinoctial_from_classical,
    equinoctial_from_state,
)
from models.mechanics.spirals import TIDAL_SPEED, circular_speed, transfer_delta_v
from models.mechanics.time import utc_to_et
from models.spacecraft.design import Goal

# These are empirical, from the flights of `benchmarks/missions.py estimates`.
_DRIFT_KM_S, _DRIFT_HEIGHT_KM = 0.36, 90.0
"""A year of undoing a polar orbit's drift costs this at the ground, and fades over this height."""
_PATTERN_KM_S, _PATTERN_HEIGHT_KM = 1.6, 200.0
"""Likewise for holding the orbit still, which is the most that any band can cost."""
_ROOMY_KM, _POLAR_DEG, _HIGH_KM = 17.0, 2.0, 150.0
"""Only a band of this half-width, on an orbit this near the poles and no higher, has just the drift
to undo."""
_PATTERN_KM = 15.0
_CENTRING_KM_S = 0.012
_WANDER = 0.07
"""Of the orbital speed: the cost of undoing the 2.5° by which a stay may tilt the orbit."""
_DISPOSAL_COST, _DISPOSAL_DAYS = (0.0, 2.0), (0.0, 8.0)
"""As multiples of one impulse at apoapsis, and of its burn. The orbit may also decay by itself."""
_MEETING_COST, _MEETING_TURN = (0.85, 1.25), 0.6
"""As multiples of a flat spiral's Δv, and of one that also turns its plane by this much more than
the inclinations differ, in radians. These and the next are from `benchmarks/meetings.py`."""
_MEETING_DELAY, _MEETING_WAIT_DAYS = 1.25, 14.0


class PhaseEstimate(NamedTuple):
    stage: Stage
    own: EffectiveSettings
    """The settings as they are in this phase."""
    periapsis_km: float
    """The altitude of that of the orbit in which the phase starts."""
    days: Span
    propellant_kg: Span
    transfer: Estimate | None = None

    @property
    def needed(self) -> tuple[Array, Array]:
        """The days and the propellant with less than which most flights are sure to fall short."""
        if (transfer := self.transfer) is None:
            return self.days[0], self.propellant_kg[0]
        return transfer.least_factor * transfer.days, transfer.least_factor * transfer.propellant_kg


def estimate_phases(plan: Plan, effective: EffectiveSettings) -> list[PhaseEstimate]:
    """A campaign with no phases has one."""
    orbits, mass, is_first = departure_orbits(plan), effective["spacecraft.mass_kg"], True
    found: list[PhaseEstimate] = []
    for stage in stages(plan.settings, plan.variations):
        own = _during(effective, stage)
        mass = mass - (own["drop_kg"] if "drop_kg" in stage.keys else 0.0)
        orbit = Classical(*np.median([classical_from_equinoctial(each) for each in orbits], axis=0))
        low_km = (orbit.p / (1 + orbit.eccentricity) - 1) * DU_KM
        if stage.goal == Goal.TRANSFER:
            transfer = estimate_transfer(own, orbits, mass, is_first)
            has_waited = bool(found) and found[-1].transfer is None
            wander = np.outer((0, has_waited), _WANDER * SPEED_UNIT_KM_S / np.sqrt(orbit.p))
            days, propellant = np.add(transfer.spans(), burn(own, mass, wander)[1:])
            found.append(PhaseEstimate(stage, own, low_km, days, propellant, transfer))
            orbits, is_first = _targets(own, len(orbits)), False
        elif stage.goal == Goal.MEET:
            met = _companion_orbit(plan, stage)
            found.append(PhaseEstimate(stage, own, low_km, *_meeting(own, mass, orbit, met)))
            orbits, is_first = [equinoctial_from_classical(met)] * len(orbits), False
        elif stage.goal == Goal.DISPOSE:
            _, days, propellant = burn(own, mass, _disposal_km_s(orbit))
            revolution_days = 0.08 * (orbit.p / (1 - min(orbit.eccentricity, 0.99) ** 2)) ** 1.5
            spans = (
                np.outer(_DISPOSAL_DAYS, days + revolution_days),
                np.outer(_DISPOSAL_COST, propellant),
            )
            found.append(PhaseEstimate(stage, own, low_km, *spans))
        else:
            delta_v = _keeping_km_s(own, orbit) if stage.goal == Goal.KEEP else np.zeros((2, 1))
            found.append(
                PhaseEstimate(
                    stage, own, low_km, np.tile(own["days"], (2, 1)), burn(own, mass, delta_v)[2]
                )
            )
        mass = mass - found[-1].propellant_kg.mean(axis=0) * (stage.goal in MOVES)
    return found


def _during(effective: EffectiveSettings, stage: Stage) -> EffectiveSettings:
    keys = dict(stage.keys)
    if (
        stage.phase.gravity_degree == 0
    ):  # Harmonics that only other phases have disturb nothing here.
        keys["environment.gravity_degree"] = f"{stage.prefix}gravity_degree"
    return effective.in_phase(keys)


def _targets(own: EffectiveSettings, count: int) -> list[Equinoctial]:
    p, e, i = (
        own[f"target.{key}"][:count]
        for key in ("semilatus_rectum_km", "eccentricity", "inclination_deg")
    )
    return [
        equinoctial_from_classical(Classical(*row, 0, 0, 0))
        for row in zip(p / DU_KM, e, np.radians(i), strict=True)
    ]


def _companion_orbit(plan: Plan, stage: Stage) -> Classical:
    """Its median elements, over the months after the first case departs."""
    et = float(utc_to_et(plan.cases(0, 1).epoch)[0])
    companion = companions(plan.settings, plan.variations)[stage.name]
    states = track_of(companion, et, et + plan.longest_days * DAY_S).states
    elements = classical_from_equinoctial(equinoctial_from_state(states * STATE_UNITS))
    return Classical(*np.median(elements, axis=1))


def _meeting(
    own: EffectiveSettings, mass: Array, start: Classical, end: Classical
) -> tuple[Span, Span]:
    """Of the days and of the propellant. The least is sure, since it counts only the size."""
    first, last = (max(circular_speed(equinoctial_from_classical(x)), 0.0) for x in (start, end))
    turn, shape = start.inclination - end.inclination, start.eccentricity - end.eccentricity
    # The nodes may lie any way, which is dear only where the companion is low.
    turn = np.pi if last > TIDAL_SPEED else abs(turn) + _MEETING_TURN
    most = transfer_delta_v(first, last, turn, shape)
    delta_v = SPEED_UNIT_KM_S * np.multiply(_MEETING_COST, (abs(first - last), most))
    _, days, propellant = burn(own, mass, delta_v[:, None])
    return days * [[1], [_MEETING_DELAY]] + [[0], [_MEETING_WAIT_DAYS]], propellant


def _disposal_km_s(orbit: Classical) -> float:
    e = min(orbit.eccentricity, 0.99)
    high = orbit.p / (1 - e)
    return SPEED_UNIT_KM_S * abs(np.sqrt(orbit.p) / high - np.sqrt(2 / (high * (high + 1))))


def _keeping_km_s(own: EffectiveSettings, orbit: Classical) -> Span:
    low, high = (own[key] for key in BAND)
    altitude_km, years, room_km = (orbit.p - 1) * DU_KM, own["days"] / 365.25, (high - low) / 2
    drift = _DRIFT_KM_S * np.exp(-altitude_km / _DRIFT_HEIGHT_KM) * years
    # The orbit may first drift across the room that the pattern leaves.
    free = SPEED_UNIT_KM_S * np.maximum(room_km - _PATTERN_KM, 0) / DU_KM + _CENTRING_KM_S
    is_polar = abs(np.degrees(orbit.inclination) - 90) <= _POLAR_DEG and altitude_km < _HIGH_KM
    held = _PATTERN_KM_S * (np.exp(-altitude_km / _PATTERN_HEIGHT_KM) + 0.1) * years
    most = np.where(
        is_polar & (room_km >= _ROOMY_KM) & (orbit.eccentricity < 0.01), 1.15 * drift, held
    )
    return np.array(
        [np.maximum(0.65 * drift - free, 0) * is_polar, most + _CENTRING_KM_S * (years > 0)]
    )


def ranges(estimates: list[PhaseEstimate], effective: EffectiveSettings) -> dict[str, Any]:
    """The least and the most that the cases take over these phases.

    A lone transfer has None where the range is too wide to be of use.
    """
    acceleration = burn(effective, effective["spacecraft.mass_kg"], 0.0)[0]
    first = estimates[0]
    is_known = bool(first.stage.name) or (
        first.transfer is not None and first.transfer.is_polar_descent
    )
    found: dict[str, Any] = {
        "acceleration_m_s2": [float(acceleration.min()), float(acceleration.max())]
    }
    for name in ("days", "propellant_kg"):
        least, most = np.sum([getattr(each, name) for each in estimates], axis=0)
        found[name] = [float(least.min()), float(most.max())] if is_known else None
    return found
