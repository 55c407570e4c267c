"""The defaults for one's own spacecraft. Those that the fields declare are the paper's."""

import math
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.settings.alternatives import completed, is_written, put
from campaign.settings.case_table import read_case_table
from campaign.settings.physics import MOST_DAYS, highest_degree
from campaign.settings.quantity import as_number, ends
from campaign.settings.root import EPOCH_KEY, PAPER_DEFAULTS, Settings
from campaign.settings.sections.attitude import Wheels
from models.errors import InputError, collecting
from models.mechanics.constants import DAY_S, GM_MOON_KM3_S2, MOON_RADIUS_KM, STANDARD_GRAVITY_M_S2
from models.spacecraft.propulsion.throttle_table import POWER

Spreads = Mapping[str, NDArray[np.float64]]
"""The least and the most of each scalar setting, by dotted key. NaN where it has no value."""

# What must be given, each with the keys that will do in its place.
_ENGINE = {
    "spacecraft.mass_kg": (),
    "spacecraft.thrust_n": ("thrusters.table",),
    "spacecraft.specific_impulse_s": ("spacecraft.exhaust_velocity_km_s", "thrusters.table"),
}
ENGINE_KEYS = frozenset(each for key, others in _ENGINE.items() for each in (key, *others))
_BODY = {
    "spacecraft.inertia_kg_m2": (),
    "wheels.max_momentum_n_m_s": ("wheels.spin_inertia_kg_m2",),
}

_WIDEST_DISPERSION = 0.5
"""A table's column within this share of the paper's value only disperses the paper's spacecraft."""
_SIGMAS = 3.0
"""Of a normal with no bounds, for the slowest and the lowest case to allow for."""
_GATEWAY_SPEED_KM_S = 0.35
"""On a circular orbit of the same energy."""
_TIME_MARGIN, _SPARE_DAYS = 2.0, 30.0
"""Shadows and coasting take up to half of the time, and the tide may hold a flight for a month."""
_LEAST_SUNLIGHT = 0.96
"""At aphelion, over that at 1 au."""
_TRANSFER_DEGREE, _STAY_DEGREE, _REFERENCE_ALTITUDE_KM = 20, 50, 100.0
"""What serves at this altitude. The Moon's field fades with degree times altitude."""
_LEAST_DEGREE = 8
_STAY_DAYS = 7.0


def fill_in_defaults(settings: Settings) -> None:
    """Fill in the world and the guidance of a campaign that gives its own spacecraft.

    They do not count as written, so settings that are loaded again with changes get theirs anew.
    """
    if "base" in settings.model_fields_set:
        return
    with collecting():  # The table's doubts are raised when its cases are sampled.
        columns = read_case_table(settings) if settings.case_table else {}

    def gives(*keys: str) -> bool:
        return any(key in columns or _is_set(settings, key) for key in keys)

    def missing(needed: Mapping[str, tuple[str, ...]]) -> list[str]:
        return [key for key, others in needed.items() if not gives(key, *others)]

    if lacking := missing(_ENGINE):
        if _is_papers_spacecraft(settings, columns):
            return
        raise _refusal(lacking, "your own spacecraft needs a mass, a thrust and a specific impulse")
    has_body = gives("spacecraft.inertia_kg_m2", *(f"wheels.{n}" for n in Wheels.model_fields))
    model = settings.model if gives("model") or has_body else "point-mass"
    if model == "6dof" and (lacking := missing(_BODY)):
        raise _refusal(
            lacking,
            'in 6-DOF your own spacecraft needs an inertia and wheels (model = "point-mass" '
            "needs neither)",
        )
    if settings.environment.radiation_pressure and not gives("spacecraft.area_m2"):
        raise _refusal(["spacecraft.area_m2"], "environment.radiation_pressure needs an area")

    spreads = _spreads(settings, columns)
    defaults: dict[str, Any] = {
        "base": None,
        "model": model,
        "max_days": _ample_days(settings, spreads),
        "guidance.law": "predictive",
        "environment.gravity_degree": _gravity_degree(settings, spreads),
        "environment.eclipses": True,
        "target.equator": "true",
        "target.eccentricity_tolerance": 0.003,
        "target.inclination_tolerance_deg": 0.1,
    }
    if not gives("target.semilatus_rectum_tolerance_km"):
        defaults["target.semimajor_axis_tolerance_km"] = 2.0
    for key, value in defaults.items():
        if not gives(key):
            put(settings, key, value, is_given=False)


def _is_papers_spacecraft(settings: Settings, columns: Spreads) -> bool:
    """The file gives no part of another, and its table of cases at most disperses the paper's."""
    if any(_is_set(settings, key) for key in ENGINE_KEYS):
        return False
    papers = {key: setting.value for key, setting in settings.scalars().items()}
    exhaust_m_s = 1e3 * papers["spacecraft.exhaust_velocity_km_s"]
    papers["spacecraft.specific_impulse_s"] = exhaust_m_s / STANDARD_GRAVITY_M_S2
    ratios = (columns[key] / papers[key] for key in ENGINE_KEYS & columns.keys())
    return all((np.abs(ratio - 1) <= _WIDEST_DISPERSION).all() for ratio in ratios)


def _is_set(settings: Settings, key: str) -> bool:
    return is_written(settings, key) and attrgetter(key)(settings) is not None


def _refusal(keys: list[str], reason: str) -> InputError:
    verb, pronoun = ("is", "it") if len(keys) == 1 else ("are", "them")
    return InputError(
        f"{' and '.join(keys)} {verb} missing: {reason}. Give {pronoun}, or name a campaign to "
        f'start from in base. With base = "{PAPER_DEFAULTS}", the rest is as in the paper.'
    )


def _spreads(settings: Settings, columns: Spreads) -> Spreads:
    """They do not depend on the seed or the number of cases, so extending a store moves none."""
    spreads = {}
    for key, (quantity, value) in settings.scalars().items():
        spread = columns.get(key, ends(value, _SIGMAS))
        if not (is_allowed := quantity.allows(spread)).all():  # A wide normal, or no value.
            spread = np.where(is_allowed, spread, spread.mean())
        spreads[key] = np.array([spread.min(), spread.max()])
    del spreads[EPOCH_KEY]
    return completed(settings, spreads, columns)


def _departure_orbit(settings: Settings) -> tuple[float, float]:
    """Its circular speed and the altitude of its periapsis. A file's could be any."""
    if (state := settings.departure.state) is None:
        if settings.departure.orbit == "gateway":
            return _GATEWAY_SPEED_KM_S, math.inf
        return math.sqrt(GM_MOON_KM3_S2 / MOON_RADIUS_KM), _REFERENCE_ALTITUDE_KM
    r, v = np.array(state.position_km), np.array(state.velocity_km_s)
    speed_squared = 2 * GM_MOON_KM3_S2 / max(math.hypot(*r), MOON_RADIUS_KM) - v @ v
    p = np.sum(np.cross(r, v) ** 2) / GM_MOON_KM3_S2
    e = math.sqrt(max(1 - p * speed_squared / GM_MOON_KM3_S2, 0))
    return math.sqrt(abs(speed_squared)), p / (1 + e) - MOON_RADIUS_KM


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


def _ample_days(settings: Settings, spreads: Spreads) -> float:
    """A spiral out to escape and another back in join any two orbits, and none costs more."""
    p, e = spreads["target.semilatus_rectum_km"].min(), spreads["target.eccentricity"].min()
    delta_v_m_s = 1e3 * (_departure_orbit(settings)[0] + math.sqrt(GM_MOON_KM3_S2 * (1 - e**2) / p))
    impulse_n_s = delta_v_m_s * spreads["spacecraft.mass_kg"].max()
    share = spreads["errors.thrust_factor"].min() * spreads["thrusters.duty_cycle"].min()
    days = 0.0
    for _ in range(2):  # The second time, with the array as old as the first found it to get.
        days = impulse_n_s / (share * _weakest_thrust_n(settings, spreads, days / 365.25)) / DAY_S
    days = _TIME_MARGIN * days + _SPARE_DAYS + _outage_days(spreads)
    return float(10 * np.ceil(min(days, MOST_DAYS) / 10))


def _gravity_degree(settings: Settings, spreads: Spreads) -> int:
    """Enough for the lower of the two orbits. A state that waits for long needs more."""
    p, e = spreads["target.semilatus_rectum_km"].min(), spreads["target.eccentricity"].max()
    start_km, idle_days = _departure_orbit(settings)[1], _outage_days(spreads)
    if (state := settings.departure.state) is not None:
        waits_s = ends(settings.departure.epoch, _SIGMAS) - as_number(state.epoch)
        idle_days += np.abs(waits_s).max() / DAY_S
    wanted = _REFERENCE_ALTITUDE_KM * max(
        _TRANSFER_DEGREE / max(p / (1 + e) - MOON_RADIUS_KM, 1),
        (_STAY_DEGREE if idle_days > _STAY_DAYS else _TRANSFER_DEGREE) / max(start_km, 1),
    )
    # A period that is too long for a transfer's degree is refused, and does not lower it.
    followed = max(highest_degree(p, e, spreads["guidance.period_s"].max()), _TRANSFER_DEGREE)
    return max(int(min(round(wanted), followed, _STAY_DEGREE)), _LEAST_DEGREE)
