"""The days and the degree of gravity that each phase gets by default."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.limits import MAX_DAYS
from campaign.settings.epochs import to_datetime64
from campaign.settings.mission import BAND, MOVES, Stage
from campaign.settings.quantity import as_number, ends
from campaign.settings.root import Settings
from models.environment.resolution import highest_degree
from models.errors import InputError, collecting
from models.mechanics.constants import DAY_S, GM_MOON_KM3_S2, MOON_RADIUS_KM
from models.spacecraft.design import Goal
from models.spacecraft.propulsion.throttle_table import POWER

Spreads = Mapping[str, NDArray[np.float64]]
"""The least and the most of each scalar setting, by dotted key. NaN where it has no value."""

SIGMAS = 3.0
"""Of a normal with no bounds, for the slowest and the lowest case to allow for."""
_GATEWAY_SPEED_KM_S = 0.35
"""On a circular orbit of the same energy."""
_TIME_MARGIN, _SPARE_DAYS = 2.0, 30.0
"""Shadows and coasting take up to half of the time, and the tide may hold a flight for a month.
A meeting may wait for another."""
_DISPOSAL_SHARE = 0.2
"""Of the orbital speed: ample for a disposal from any height."""
_LEAST_SUNLIGHT = 0.96
"""At aphelion, over that at 1 au."""
_REFERENCE_ALTITUDE_KM = 100.0
_TRANSFER_DEGREE, _WAITING_DEGREE, _KEEPING_DEGREE, _COASTING_DEGREE = 20, 50, 60, 80
"""What serves at that altitude. Keeping needs only the drift, and a coast adds up every error."""
_LEAST_DEGREE, _MOST_DEGREE = 8, 150
_WAITING_DAYS = 7.0


class _Orbit(NamedTuple):
    speed_km_s: float
    """On a circular orbit of the same energy."""
    periapsis_km: float
    """Its altitude."""


def _orbit_of(spreads: Spreads, table: str) -> _Orbit:
    p, e = spreads[f"{table}.semilatus_rectum_km"].min(), spreads[f"{table}.eccentricity"]
    speed = math.sqrt(GM_MOON_KM3_S2 * (1 - e.min() ** 2) / p)
    return _Orbit(speed, p / (1 + e.max()) - MOON_RADIUS_KM)


def _orbit_through(r: NDArray[np.float64], v: NDArray[np.float64]) -> _Orbit:
    speed_squared = 2 * GM_MOON_KM3_S2 / max(math.hypot(*r), MOON_RADIUS_KM) - v @ v
    p = np.sum(np.cross(r, v) ** 2) / GM_MOON_KM3_S2
    e = math.sqrt(max(float(1 - p * speed_squared / GM_MOON_KM3_S2), 0))
    return _Orbit(math.sqrt(abs(speed_squared)), p / (1 + e) - MOON_RADIUS_KM)


def _departure_orbit(settings: Settings, spreads: Spreads, first: Stage) -> _Orbit:
    """A file's could be any. It is read only if the mission stays in it."""
    departure = settings.departure
    if departure.elements is not None:
        return _orbit_of(spreads, "departure.elements")
    if (state := departure.state) is not None:
        return _orbit_through(np.array(state.position_km), np.array(state.velocity_km_s))
    if not isinstance(departure.orbit, Path):
        return _Orbit(_GATEWAY_SPEED_KM_S, math.inf)
    if first.goal != Goal.TRANSFER:
        from models.mechanics.time import utc_to_et
        from models.trajectories.files import orbit_from_file

        with suppress(InputError), collecting():  # Sampling names any fault in the file.
            orbit = orbit_from_file(departure.orbit, departure.naif_id)
            et = np.clip(utc_to_et(to_datetime64(ends(departure.epoch))), *orbit.coverage_et)
            return min(
                (_orbit_through(*np.split(row, 2)) for row in orbit.states(et)),
                key=lambda each: each.periapsis_km,
            )
    return _Orbit(math.sqrt(GM_MOON_KM3_S2 / MOON_RADIUS_KM), _REFERENCE_ALTITUDE_KM)


def _orbits(
    settings: Settings, flown: list[Stage], spreads: Spreads
) -> Iterator[tuple[Stage, _Orbit, _Orbit]]:
    """Each phase, with the orbits in which it starts and ends."""
    start = end = _departure_orbit(settings, spreads, flown[0])
    for stage in flown:
        if stage.goal == Goal.TRANSFER:
            end = _orbit_of(stage.values(spreads), "target")
        elif stage.goal == Goal.MEET:  # A file's orbit could be any, and is seldom quicker.
            end = _Orbit(_GATEWAY_SPEED_KM_S, math.inf)
        yield stage, start, end
        start = end


def stay_days(flown: list[Stage], spreads: Spreads) -> float:
    return sum(spreads[stage.keys["days"]].max() for stage in flown if "days" in stage.keys)


def ample_days(settings: Settings, flown: list[Stage], spreads: Spreads) -> float:
    """A spiral out to escape and another back in join any two orbits, and none costs more."""
    delta_v_km_s = spare_days = 0.0
    for stage, start, end in _orbits(settings, flown, spreads):
        if stage.goal in MOVES:
            delta_v_km_s += start.speed_km_s + end.speed_km_s
        elif stage.goal == Goal.DISPOSE:
            delta_v_km_s += _DISPOSAL_SHARE * start.speed_km_s
        spare_days += _SPARE_DAYS * (("days" not in stage.keys) + (stage.goal == Goal.MEET))
    impulse_n_s = 1e3 * delta_v_km_s * spreads["spacecraft.mass_kg"].max()
    share = spreads["errors.thrust_factor"].min() * spreads["thrusters.duty_cycle"].min()
    days, stays = 0.0, stay_days(flown, spreads)
    for _ in range(2):  # The second time, with the array as old as the first found it to get.
        years = (days + stays) / 365.25
        days = impulse_n_s / (share * _weakest_thrust_n(settings, spreads, years)) / DAY_S
    days = _TIME_MARGIN * days + spare_days + _outage_days(spreads) * bool(spare_days) + stays
    return float(10 * np.ceil(min(days + (not spare_days), MAX_DAYS) / 10))


def _weakest_thrust_n(settings: Settings, spreads: Spreads, years: float) -> float:
    """So long after departure, with a thruster lost if one may be."""
    count = spreads["thrusters.count"].min()
    working = max(count - np.isfinite(spreads["thrusters.failure_days"]).any(), 1)
    if (levels := settings.thrusters.levels()) is None:
        return spreads["spacecraft.thrust_n"].min() * working / count
    from models.spacecraft.propulsion.thrusters import share_power

    sunlight = _LEAST_SUNLIGHT * (1 - spreads["power.decay_per_year"].max()) ** years
    spare_kw = sunlight * spreads["power.array_kw"].min() - spreads["power.bus_kw"].max()
    spare_kw = max(np.nan_to_num(spare_kw, nan=math.inf), levels[0, POWER])
    return share_power(levels, working, spare_kw).thrust


def _outage_days(spreads: Spreads) -> float:
    return sum(spread.max() for key, spread in spreads.items() if key.endswith(".duration_days"))


def gravity_degrees(settings: Settings, flown: list[Stage], spreads: Spreads) -> list[int]:
    """For each phase, enough for its lowest orbit and the time that it spends there."""
    degrees, idle_days = [], _outage_days(spreads)
    if (state := settings.departure.state) is not None:
        waits_s = ends(settings.departure.epoch, SIGMAS) - as_number(state.epoch)
        idle_days += np.abs(waits_s).max() / DAY_S
    for stage, start, end in _orbits(settings, flown, spreads):
        own = stage.values(spreads)
        if stage.goal in MOVES:
            degrees.append(_transfer_degree(start, end, own, idle_days))
        elif stage.goal == Goal.KEEP:
            middle_km = sum(own[key].min() for key in BAND) / 2
            degrees.append(stay_degree(min(start.periapsis_km, middle_km)))
        else:
            degrees.append(stay_degree(start.periapsis_km, _COASTING_DEGREE))
    return degrees


def stay_degree(altitude_km: float, reference: int = _KEEPING_DEGREE) -> int:
    """Empirical: `benchmarks/missions.py degrees` measures what it leaves out."""
    wanted = round(reference * math.sqrt(_REFERENCE_ALTITUDE_KM / max(altitude_km, 1)))
    return min(max(wanted, _LEAST_DEGREE), _MOST_DEGREE)


def _transfer_degree(start: _Orbit, end: _Orbit, spreads: Spreads, idle_days: float) -> int:
    """Enough for the lower of the two orbits. A state that waits for long needs more."""
    at_start = _WAITING_DEGREE if idle_days > _WAITING_DAYS else _TRANSFER_DEGREE
    wanted = _REFERENCE_ALTITUDE_KM * max(
        _TRANSFER_DEGREE / max(end.periapsis_km, 1), at_start / max(start.periapsis_km, 1)
    )
    p, e = spreads["target.semilatus_rectum_km"].min(), spreads["target.eccentricity"].max()
    # A period that is too long for a transfer's degree is refused, and does not lower it.
    followed = max(highest_degree(p, e, spreads["guidance.period_s"].max()), _TRANSFER_DEGREE)
    return max(int(min(round(wanted), followed, _WAITING_DEGREE)), _LEAST_DEGREE)
