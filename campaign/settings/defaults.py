"""The defaults for one's own spacecraft. Those that the fields declare are the paper's."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from campaign.limits import MAX_DAYS
from campaign.settings.allowances import SIGMAS, Spreads, ample_days, gravity_degrees, stay_days
from campaign.settings.alternatives import completed, is_written, member, put
from campaign.settings.case_table import read_case_table
from campaign.settings.mission import MOVES, Stage, stages
from campaign.settings.prerequisites import EffectiveSettings
from campaign.settings.quantity import ends
from campaign.settings.root import EPOCH_KEY, PAPER_DEFAULTS, Settings
from campaign.settings.sections.attitude import Wheels
from models.errors import InputError, collecting
from models.mechanics.constants import STANDARD_GRAVITY_M_S2
from models.spacecraft.design import Goal
from models.spacecraft.mass import FIXED, PROPELLANT

# What must be given, each with the keys that will do in its place.
_ENGINE = {
    "spacecraft.mass_kg": (FIXED,),
    "spacecraft.thrust_n": ("thrusters.table",),
    "spacecraft.specific_impulse_s": ("spacecraft.exhaust_velocity_km_s", "thrusters.table"),
}
ENGINE_KEYS = frozenset(each for key, others in _ENGINE.items() for each in (key, *others))
_WHEELS = {"wheels.max_momentum_n_m_s": ("wheels.spin_inertia_kg_m2",)}
_BODY = {"spacecraft.inertia_kg_m2": (), **_WHEELS}
_ADAPTIVE = "guidance.adaptive_step"

_WIDEST_DISPERSION = 0.5
"""A table's column within this share of the paper's value only disperses the paper's spacecraft."""


def fill_in_defaults(settings: Settings) -> None:
    """Fill in the world and the guidance of a campaign that gives its own spacecraft.

    They do not count as written, so settings that are loaded again with changes get theirs anew.
    """
    has_base = "base" in settings.model_fields_set
    if has_base and not settings.phases and settings.mass.fixed_kg is None:
        return
    with collecting():  # The table's doubts are raised when its cases are sampled.
        columns = read_case_table(settings) if settings.case_table else {}

    def gives(*keys: str) -> bool:
        return any(key in columns or _is_set(settings, key) for key in keys)

    def fill_in(defaults: Mapping[str, Any]) -> None:
        for key, value in defaults.items():
            if not gives(key):
                put(settings, key, value, is_given=False)

    def missing(needed: Mapping[str, tuple[str, ...]]) -> list[str]:
        return [key for key, others in needed.items() if not gives(key, *others)]

    if gives(FIXED) and not gives(PROPELLANT):
        raise InputError(
            f"{PROPELLANT} is missing: with [mass], the spacecraft's mass is the sum of its parts "
            "and its propellant. Give it."
        )
    lacking, flown = missing(_ENGINE), stages(settings, columns)
    if has_base or (lacking and _is_papers_spacecraft(settings, columns)):
        if settings.phases:
            spreads = _spreads(settings, columns)
            defaults: dict[str, Any] = {"max_days": _papers_days(flown, spreads)}
            if not has_base and not gives("environment.gravity_degree"):
                defaults |= _papers_degrees(settings, flown, spreads)
            fill_in(defaults)
        return
    if lacking:
        raise _refusal(lacking, "your own spacecraft needs a mass, a thrust and a specific impulse")
    has_body = gives("spacecraft.inertia_kg_m2", *(f"wheels.{n}" for n in Wheels.model_fields))
    model = settings.model if gives("model") or has_body else "point-mass"
    if model == "6dof" and (lacking := missing(_BODY)):
        raise _refusal(
            lacking,
            'in 6-DOF your own spacecraft needs an inertia and wheels (model = "point-mass" '
            "needs neither)",
        )
    if gives("mass.wheel_kg_per_n_m_s") and (lacking := missing(_WHEELS)):
        raise _refusal(lacking, "mass.wheel_kg_per_n_m_s needs wheels to weigh")
    if settings.environment.radiation_pressure and not gives("spacecraft.area_m2"):
        raise _refusal(["spacecraft.area_m2"], "environment.radiation_pressure needs an area")

    spreads = _spreads(settings, columns)
    degrees = gravity_degrees(settings, flown, spreads)
    defaults = {
        "base": None,
        "model": model,
        "max_days": ample_days(settings, flown, spreads),
        "guidance.law": "predictive",
        "environment.gravity_degree": degrees[0],
        "environment.eclipses": True,
        "environment.terrain": True,
        "target.equator": "true",
        "target.eccentricity_tolerance": 0.003,
        "target.inclination_tolerance_deg": 0.1,
    }
    if not gives("target.semilatus_rectum_tolerance_km"):
        defaults["target.semimajor_axis_tolerance_km"] = 2.0
    if not gives("environment.gravity_degree"):
        keys = (f"phases.{name}.gravity_degree" for name in settings.phases)
        defaults |= dict(zip(keys, degrees, strict=False))
    fill_in(defaults)
    if not (gives("guidance.period_s") or EffectiveSettings(settings).lacks(_ADAPTIVE)):
        fill_in({_ADAPTIVE: True})


def _papers_days(flown: list[Stage], spreads: Spreads) -> float:
    """The paper's limit is for one transfer. A meeting gets twice that."""
    moves = sum("days" not in stage.keys for stage in flown)
    moves += sum(stage.goal == Goal.MEET for stage in flown)
    days = max(moves * Settings.model_fields["max_days"].default, 1) + stay_days(flown, spreads)
    return float(min(math.ceil(days), MAX_DAYS))


def _papers_degrees(settings: Settings, flown: list[Stage], spreads: Spreads) -> dict[str, int]:
    """Its transfers fly around a point mass. A stay there would last for ever, and cost nothing."""
    degrees = {
        f"{stage.prefix}gravity_degree": 0 if stage.goal in MOVES else degree
        for stage, degree in zip(flown, gravity_degrees(settings, flown, spreads), strict=True)
    }
    most = max(degrees.values())
    return degrees | {"environment.gravity_degree": most} if most else {}


def _is_papers_spacecraft(settings: Settings, columns: Spreads) -> bool:
    """The file gives no part of another, and its table of cases at most disperses the paper's."""
    if FIXED in columns or any(_is_set(settings, key) for key in ENGINE_KEYS):
        return False
    papers = {key: setting.value for key, setting in settings.scalars().items()}
    exhaust_m_s = 1e3 * papers["spacecraft.exhaust_velocity_km_s"]
    papers["spacecraft.specific_impulse_s"] = exhaust_m_s / STANDARD_GRAVITY_M_S2
    ratios = (columns[key] / papers[key] for key in ENGINE_KEYS & columns.keys())
    return all((np.abs(ratio - 1) <= _WIDEST_DISPERSION).all() for ratio in ratios)


def _is_set(settings: Settings, key: str) -> bool:
    return is_written(settings, key) and reduce(member, key.split("."), settings) is not None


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
        spread = columns.get(key, ends(value, SIGMAS))
        if not (is_allowed := quantity.allows(spread)).all():  # A wide normal, or no value.
            spread = np.where(is_allowed, spread, spread.mean())
        spreads[key] = np.array([spread.min(), spread.max()])
    del spreads[EPOCH_KEY]
    return completed(settings, spreads, columns)
