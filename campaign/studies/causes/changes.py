"""A change to a campaign's settings, and the changes that are worth trying as cures.

Those follow from the settings' own declarations. A default says what taking a setting away means,
a range how far it can go, and its needs whether it acts at all. A new setting needs no word here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from fnmatch import fnmatchcase
from functools import reduce
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.distributions import quantile
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.alternatives import member
from campaign.settings.fields import SIZED, Leaf, choices_of
from campaign.settings.physics import Physics
from campaign.settings.prerequisites import EffectiveSettings
from campaign.settings.quantity import Dispersion, Normal, Quantity, Sweep, as_number

Values = Mapping[str, NDArray[np.float64]]
# Which way is easier is known for these. Any other number is tried both ways, but later.
_EASED = {
    "spacecraft.propellant_kg": 10.0,
    "wheels.max_*": 4.0,
    "wheels.spin_inertia_kg_m2": 4.0,
    "wheels.unloading_torque_n_m": 4.0,
    "reaction_control.thrust_n": 4.0,
    "*target.*tolerance*": 10.0,
    "battery.capacity_kwh": 4.0,
    "battery.max_charge_kw": 4.0,
    "gimbal.range_deg": 4.0,
    "power.array_kw": 2.0,
    "thrusters.count": 2.0,
    "spacecraft.thrust_n": 1.5,
    "spacecraft.exhaust_velocity_km_s": 2.0,
    "*.specific_impulse_s": 2.0,
    "max_days": 2.0,
}
# The bundled `operational` campaign's, for a campaign that has left the paper's.
_WIDE_TOLERANCES = {
    "target.semimajor_axis_tolerance_km": 2.0,
    "target.eccentricity_tolerance": 0.003,
    "target.inclination_tolerance_deg": 0.1,
}
_UNLOADING = "wheels.unloading_torque_n_m"
_UNLOADING_TIME_S = 500.0
"""The torque first tried would empty a full wheel in this time."""
_ENGINE = {"power.array_kw", "thrusters.count"}
_COVARIANCE = "departure.covariance.matrix"
_MASS = "spacecraft.mass_kg"
_FAULTS = ("outage*", "errors.*", "navigation.*", "environment.*", "safe_modes.*", "thrusters.*")
_FILES = ("environment.body_frame", "guidance.custom.function")
_NEVER_DAYS = 3650.0


class Kind(IntEnum):
    """Of changes that rescue as many cases, an earlier kind says more about why they missed."""

    CAUSE = 0
    """A fault or a disturbance is taken away, or a dispersed input put back to nominal."""
    DESIGN = 1
    """Hardware, a gain, a tolerance or the law."""
    MISSION = 2
    """Another date, target or model. That avoids the trouble, and does not name it."""
    DAYS = 3


@dataclass(frozen=True)
class Override:
    """One setting's new value."""

    key: str
    value: Any
    """As a campaign file would hold it, with tuples for lists."""
    kind: Kind = field(compare=False)
    is_suspect: bool = field(default=False, compare=False)
    """Whether the campaign has this setting off its default."""


@dataclass(frozen=True)
class Change:
    overrides: tuple[Override, ...] = ()

    @staticmethod
    def of(*overrides: Override) -> "Change":
        """Where several set a key, the last holds."""
        by_key = {override.key: override for override in overrides}
        return Change(tuple(by_key[key] for key in sorted(by_key)))

    def __add__(self, other: "Change") -> "Change":
        return Change.of(*self.overrides, *other.overrides)

    @property
    def values(self) -> dict[str, Any]:
        return {override.key: override.value for override in self.overrides}

    @property
    def keys(self) -> frozenset[str]:
        return frozenset(self.values)

    @property
    def kind(self) -> Kind:
        return max(override.kind for override in self.overrides)

    @property
    def is_last_resort(self) -> bool:
        return self.kind >= Kind.MISSION


class Candidates(NamedTuple):
    likely: list[Change]
    speculative: list[Change]
    """For the cases that no likely change rescues."""
    combinable: list[Change]
    """Those of the likely that should do no harm, mildest first, so that many can fly at once."""


def candidates(settings: Settings, values: Values, varied: Mapping[str, str]) -> Candidates:
    """The changes that are worth flying, from each setting's default, range and needs.

    `values` holds each scalar over the store's cases, and `varied` how some of them vary.
    """
    effective, scalars = EffectiveSettings(settings, values, varied), settings.scalars()
    likely: list[Override] = []
    speculative: list[Override] = []
    resized: list[Override] = []
    for key, leaf in effective.leaves.items():
        if not _acts(effective, key):
            continue
        if key not in scalars:
            for override in _other_choices(settings, leaf):
                is_likely = override.value == leaf.default or key == "guidance.law"
                pool = resized if SIZED in leaf.marks else likely if is_likely else speculative
                pool.append(override)
        elif not np.isnan(values[key]).all():
            number = _Number(leaf, scalars[key].quantity, values, varied.get(key))
            likely += [*number.nominal(), *number.eased()]
            if SIZED in leaf.marks or key == _MASS:
                resized += number.restored()
            else:
                likely += filterfalse(number.is_harder, number.restored())
            speculative += number.scaled()
    changes = [Change.of(override) for override in likely] + _additions(effective)
    # A thruster needs power, and power a thruster.
    engine = Change.of(*(override for override in likely if override.key in _ENGINE))
    if engine.keys == _ENGINE:
        changes.append(engine)
    changes.sort(key=lambda change: (change.kind, _place(change)))
    harmless = [change for change in changes if change.kind != Kind.MISSION]
    harmless.sort(key=lambda change: "guidance.law" in change.keys)
    changes += [Change.of(override) for override in resized]
    others = [Change.of(override) for override in speculative if override not in likely]
    return Candidates(*(list(dict.fromkeys(each)) for each in (changes, others, harmless)))


def _acts(effective: EffectiveSettings, key: str) -> bool:
    is_physical = key.partition(".")[0] in Physics.model_fields
    is_source = key.startswith("departure.") and key not in (EPOCH_KEY, _COVARIANCE)
    is_source |= key in _FILES or fnmatchcase(key, "phases.*.gravity_degree")
    return is_physical and not is_source and effective.name(key) == key and not effective.lacks(key)


def _factor(key: str) -> float | None:
    return next((by for pattern, by in _EASED.items() if fnmatchcase(key, pattern)), None)


def _place(change: Change) -> int:
    key = change.overrides[0].key
    return next((i for i, pattern in enumerate(_EASED) if fnmatchcase(key, pattern)), -1)


def _kind(key: str, is_taken_away: bool) -> Kind:
    if key == "max_days":
        return Kind.DAYS
    is_goal = key.startswith(("target.", "phases.")) and "tolerance" not in key
    if key in (EPOCH_KEY, "model") or is_goal:
        return Kind.MISSION
    return Kind.CAUSE if is_taken_away else Kind.DESIGN


def _cargo_kg(values: Values) -> Any:
    return sum(np.nan_to_num(values[key]) for key in values if key.endswith(".drop_kg"))


def _is_fault(key: str) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in _FAULTS) and not _factor(key)


class _Number:
    """The overrides that one scalar setting offers."""

    def __init__(self, leaf: Leaf, quantity: Quantity, values: Values, how: str | None) -> None:
        self._leaf, self._quantity, self._how = leaf, quantity, how
        self._key, self._factor = leaf.key, _factor(leaf.key)
        self._values, self._lightest_kg = (
            values[leaf.key],
            float((values[_MASS] - _cargo_kg(values)).min()),
        )
        self._has_battery = not np.isnan(values["battery.capacity_kwh"]).all()
        self._middle = float(np.quantile(self._values, 0.5, method="lower"))
        if how != "table" and isinstance(leaf.value, Normal):
            self._middle = as_number(leaf.value.mean)
        elif how != "table" and isinstance(leaf.value, Dispersion):
            self._middle = float(quantile(leaf.value, np.array([0.5]))[0])

    def nominal(self) -> Iterator[Override]:
        if isinstance(self._leaf.value, Sweep):
            numbers = [as_number(value) for value in self._leaf.value.values]
            yield from self._overrides(min(numbers), max(numbers), is_taken_away=False)
        elif self._how:
            yield from self._overrides(self._middle, is_taken_away=True)

    def restored(self) -> Iterator[Override]:
        """Its default. With none, a time is put beyond any flight, and a size to zero."""
        key, default = self._key, self._leaf.default
        if key.endswith(".start_days") or key.startswith(("phases.", "mass.")):
            return
        if key == "power.bus_kw" and self._has_battery:  # No bus would hide a battery too small.
            return
        if isinstance(default, float):
            yield from self._overrides(default, is_taken_away=_is_fault(key) or not default)
        elif default is None and not self._factor and not key.startswith("target."):
            is_time = self._quantity.units == "d"
            is_gain = key.startswith("guidance.")
            yield from self._overrides(_NEVER_DAYS if is_time else 0.0, is_taken_away=not is_gain)

    def is_harder(self, override: Override) -> bool:
        return bool(self._factor) and override.value < self._middle

    def eased(self) -> Iterator[Override]:
        if self._factor and self._middle:
            widened = (
                _WIDE_TOLERANCES.get(self._key[self._key.rfind("target.") :], 0) / self._middle
            )
            yield from self._scaled(max(self._factor, widened))

    def scaled(self) -> Iterator[Override]:
        """A tolerance that is wider still would be another target."""
        if not (self._key == EPOCH_KEY or _is_fault(self._key) or "tolerance" in self._key):
            factors = (self._factor**3, 0.5) if self._factor else (3.0, 1 / 3)
            yield from self._scaled(*factors)

    def _scaled(self, *factors: float) -> Iterator[Override]:
        most = self._quantity.le or np.inf
        if self._key == "spacecraft.propellant_kg":
            most = max(0.9 * self._lightest_kg, self._middle)
        numbers = (float(f"{min(self._middle * factor, most):.3g}") for factor in factors)
        return self._overrides(*numbers, is_taken_away=False)

    def _overrides(self, *numbers: float, is_taken_away: bool) -> Iterator[Override]:
        key, quantity = self._key, self._quantity
        is_suspect = bool((self._values != self._leaf.default).any())
        for number in numbers:
            if quantity.allows(number) and (self._values != number).any():
                value = quantity.show(number) if key == EPOCH_KEY else float(quantity.show(number))
                yield Override(key, value, _kind(key, is_taken_away), is_suspect)


def _other_choices(settings: Settings, leaf: Leaf) -> Iterator[Override]:
    """For a switch, a word from a list, or an array."""
    if leaf.key == _COVARIANCE:
        yield Override(leaf.key, (0.0,) * 6, Kind.CAUSE, is_suspect=True)
        return
    *tables, name = leaf.key.split(".")
    table: Any = reduce(member, tables, settings)
    choices = [leaf.default, *choices_of(type(table).model_fields[name].annotation)]
    is_away = _is_fault(leaf.key) or leaf.key == "attitude.initial"
    if is_away or leaf.key == "model":
        choices = [leaf.default if is_away else "point-mass"]
    kind, has_stay = _kind(leaf.key, is_away), any(p.days for p in settings.phases.values())
    if has_stay and leaf.key in ("environment.gravity_degree", "environment.eclipses"):
        kind = Kind.MISSION  # Every stay is easier without these, so they name no cause.
    if leaf.key == "environment.eclipses" and settings.battery.capacity_kwh is not None:
        kind = Kind.MISSION  # A battery is there for the shadows.
    for value in dict.fromkeys(choices):
        if value not in (None, (), "custom", leaf.value):
            yield Override(leaf.key, value, kind, leaf.value != leaf.default)


def _additions(effective: EffectiveSettings) -> list[Change]:
    """What the campaign does without, and so has no value to scale."""

    def is_unset(key: str) -> bool:
        return bool(np.isnan(effective[key]).all()) and not effective.lacks(key)

    tolerances = {key: value for key, value in _WIDE_TOLERANCES.items() if is_unset(key)}
    if not is_unset("target.semilatus_rectum_tolerance_km"):
        tolerances.pop("target.semimajor_axis_tolerance_km", None)
    additions = [tolerances]
    if is_unset(_UNLOADING):
        speed = np.radians(effective["wheels.max_speed_deg_s"])
        momentum = np.median(effective["wheels.spin_inertia_kg_m2"] * speed)
        additions.append({_UNLOADING: float(f"{momentum / _UNLOADING_TIME_S:.1g}")})
    overrides = ([Override(*item, Kind.DESIGN) for item in each.items()] for each in additions)
    return [Change.of(*each) for each in overrides if each]
