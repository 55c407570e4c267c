"""Which settings have an effect on a campaign's flights, and what the others lack."""

import copy
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.settings.alternatives import in_use
from campaign.settings.fields import DRAWS, Section, leaves, marked_fields
from campaign.settings.quantity import Dispersion, Quantity, Variation, ends

_OFF = (None, False, (), "none")


@dataclass(frozen=True)
class Prerequisite:
    """Marks a setting, or a whole table, that has an effect only if some condition holds.

    area_m2: Annotated[Scalar, Quantity(...), Prerequisite("x = true", lambda s: s["x"])]
    """

    what: str
    """Ends the sentence "... has no effect without". `{table}` stands for the setting's table."""
    holds: Callable[["EffectiveSettings"], Any]
    """It may return an array over the cases, in which one true case is enough."""
    is_key: bool = False
    """Whether `what` is a setting's key. If that setting lacks something itself, that is named."""


class EffectiveSettings:
    """The settings as the cases get them. `effective[key]` is an array if the key is a scalar's.

    `values` holds each scalar over the cases, with NaN where it is unset. Without `values`, each
    array holds the lowest and the highest value of its setting. Within a prerequisite, a key that
    starts with a dot is in the same table as the setting that has the prerequisite.
    """

    def __init__(
        self,
        settings: Section,
        values: Mapping[str, NDArray[np.float64]] | None = None,
        varied: Collection[str] = (),
    ) -> None:
        self.settings: Any = settings
        self.leaves = {leaf.key: leaf for leaf in leaves(settings)}
        self.varied = {*varied} | {
            key for key, leaf in self.leaves.items() if isinstance(leaf.value, Variation)
        }
        self.table = self.key = ""
        self._sources: Mapping[str, str] = {}
        self._values = values or {
            key: ends(value) for key, _, value in marked_fields(settings, Quantity)
        }
        self._alternatives = {
            replaced: key
            for key, mark in in_use(settings, self.varied).items()
            for replaced in mark.gives
        }

    def __getitem__(self, key: str) -> Any:
        key = self.table + key if key.startswith(".") else self._sources.get(key, key)
        return self._values[key] if key in self._values else self.leaves[key].value

    def name(self, key: str) -> str:
        """The key by which the user gave this quantity."""
        key = self._sources.get(key, key)
        return self._alternatives.get(key, key)

    def in_phase(self, sources: Mapping[str, str]) -> "EffectiveSettings":
        """With a phase's own settings under their plain keys, such as `target.eccentricity`."""
        within = copy.copy(self)
        within._sources = sources  # noqa: SLF001
        return within

    def is_given(self, key: str) -> bool:
        """Whether the file, an override or the case table gives it, perhaps under another key."""
        key = self.name(key)
        return key in self.varied or self.leaves[key].is_written

    def lacks(self, key: str) -> str | None:
        """The first prerequisite of the setting that does not hold, in words."""
        within, leaf = copy.copy(self), self.leaves[key]
        within.table, within.key = key.rpartition(".")[0], key
        for mark in (*leaf.inherited, *leaf.marks):
            if isinstance(mark, Prerequisite) and not np.any(mark.holds(within)):
                deeper = self.lacks(mark.what) if mark.is_key else None
                return deeper or mark.what.replace("{table}", within.table)
        return None

    def is_on(self, *keys: str) -> bool:
        """Whether one of these has an effect, and is set, true or not zero in some case."""
        return any(
            np.nan_to_num(self[key]).any() if key in self._values else self[key] not in _OFF
            for key in keys
            if not self.lacks(key)
        )

    def has(self, key: str) -> bool:
        """Whether this scalar has a value in some case, with or without an effect."""
        return not np.isnan(self[key]).all()

    def is_changed(self, *keys: str) -> bool:
        """Whether one of these scalars has an effect, and is off its default in some case."""
        return any(
            (~np.isnan(self[key]) & (self[key] != self.leaves[key].default)).any()
            for key in keys
            if not self.lacks(key)
        )

    def keys_like(self, start: str | tuple[str, ...], end: str = "") -> list[str]:
        return [key for key in self.leaves if key.startswith(start) and key.endswith(end)]


def is_set(key: str) -> Prerequisite:
    """That setting must have a value, and an effect of its own."""
    return Prerequisite(
        key,
        lambda s: s.is_changed(key) if isinstance(s[key], np.ndarray) else s.is_on(key),
        is_key=True,
    )


def equals(key: str, value: str | bool) -> Prerequisite:
    return Prerequisite(f"{key} = {json.dumps(value)}", lambda s: s[key] == value)


def above_zero(key: str) -> Prerequisite:
    return Prerequisite(f"{_shown(key)} above 0", lambda s: s[key] > 0)


def before_the_end(key: str) -> Prerequisite:
    return Prerequisite(f"{_shown(key)} below max_days", lambda s: ~(s[key] >= s["max_days"].max()))


def _shown(key: str) -> str:
    return "{table}" + key if key.startswith(".") else key


def _is_dispersed(s: EffectiveSettings) -> bool:
    dispersed = [key for key, leaf in s.leaves.items() if isinstance(leaf.value, Dispersion)]
    if s["attitude.initial"] in ("random-eigenaxis", "uniform"):
        dispersed.append("attitude.initial")
    return any(not s.lacks(key) for key in dispersed)


def _is_random(s: EffectiveSettings) -> bool:
    return (
        _is_dispersed(s)
        or s.settings.departure.covariance is not None
        or s.is_on(*(key for key, leaf in s.leaves.items() if DRAWS in leaf.marks))
    )


SIX_DOF = equals("model", "6dof")
HARMONICS = above_zero("environment.gravity_degree")
TORQUES = ("environment.gravity_gradient", *(f"spacecraft.thrust_offset_{a}_m" for a in "xyz"))
TORQUED = Prerequisite(
    "environment.gravity_gradient = true or a thrust offset, as no other momentum builds up",
    lambda s: s.is_on(*TORQUES),
)
DISPERSED = Prerequisite("a dispersed setting that acts on the flight", _is_dispersed)
RANDOM = Prerequisite("a random input that acts on the flight", _is_random)
SEEDED = Prerequisite(
    RANDOM.what,
    lambda s: _is_random(s) or any(map(s.is_given, s.keys_like(("optimization.", "tuning.")))),
)
