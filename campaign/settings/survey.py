"""A campaign's settings over its cases: which the user gave, and which have an effect."""

import copy
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from campaign.settings.alternatives import InPlaceOf
from campaign.settings.fields import Section, leaves
from campaign.settings.quantity import Quantity, as_number
from campaign.settings.variation import Choice, Normal, Sweep, Uniform, Variation
from models.mechanics.constants import DAY_S

_OFF = (None, False, (), "none")


@dataclass(frozen=True)
class Needs:
    """Marks a setting, or a whole table, that has an effect only if something holds.

        area_m2: Annotated[Scalar, Quantity(...), Needs("model = ...", lambda survey: ...)]

    The condition may give an array, of which one true case is enough.
    """

    what: str | Callable[["Survey"], str]
    """Ends the sentence "... has no effect without". `{table}` stands for the setting's table."""
    holds: Callable[["Survey"], Any]


class Survey:
    """Indexed by dotted key, it gives an array over cases for a scalar, and else the value.

    A key that starts with a dot is in the table of `key`, the setting whose need is being asked.
    Without `values`, the arrays hold the two ends of each scalar's spread. NaN is for unset.
    """

    def __init__(
        self,
        settings: Section,
        values: Mapping[str, NDArray[np.float64]] | None = None,
        varied: Collection[str] = (),
    ) -> None:
        self.settings: Any = settings
        self.leaves = {leaf.key: leaf for leaf in leaves(settings)}
        self.key = ""
        self.varied = {*varied} | {
            key for key, leaf in self.leaves.items() if isinstance(leaf.value, Variation)
        }
        self._values = values or {
            key: ends(leaf.value)
            for key, leaf in self.leaves.items()
            if any(isinstance(mark, Quantity) for mark in leaf.marks)
        }
        self._stand_ins = {
            replaced: key
            for key, leaf in self.leaves.items()
            for mark in leaf.marks
            if isinstance(mark, InPlaceOf) and (leaf.value is not None or key in self.varied)
            for replaced in mark.gives
        }

    def __getitem__(self, key: str) -> Any:
        key = self._whole(key)
        return self._values[key] if key in self._values else self.leaves[key].value

    def name(self, key: str) -> str:
        """The key by which the user gave this quantity."""
        return self._stand_ins.get(key, key)

    def is_given(self, key: str) -> bool:
        """In the file, by an override or in the case table, perhaps under another key."""
        key = self.name(key)
        return key in self.varied or self.leaves[key].is_written

    def lacks(self, key: str) -> str | None:
        """What the setting lacks to have an effect, if anything."""
        asked, leaf = self._asking_for(key), self.leaves[key]
        for need in (*leaf.inherited, *leaf.marks):
            if isinstance(need, Needs) and not np.any(need.holds(asked)):
                what = need.what if isinstance(need.what, str) else need.what(asked)
                return what.replace("{table}", key.rpartition(".")[0])
        return None

    def is_on(self, *keys: str) -> bool:
        """Whether one of them has an effect and is set, true or not zero in some case."""
        return any(
            np.nan_to_num(self[key]).any() if key in self._values else self[key] not in _OFF
            for key in self._in_effect(keys)
        )

    def is_changed(self, *keys: str) -> bool:
        """Whether one of these scalars has an effect and is off its default in some case."""
        return any(
            (~np.isnan(self[key]) & (self[key] != self.leaves[key].default)).any()
            for key in self._in_effect(keys)
        )

    def _in_effect(self, keys: tuple[str, ...]) -> Iterator[str]:
        return (key for key in map(self._whole, keys) if self.lacks(key) is None)

    def _whole(self, key: str) -> str:
        return self.key.rpartition(".")[0] + key if key.startswith(".") else key

    def _asking_for(self, key: str) -> Self:
        asked = copy.copy(self)
        asked.key = key
        return asked


def ends(value: Any, sigmas: float = 1.0) -> NDArray[np.float64]:
    """The least and the most of a scalar setting, or so many sigmas of a normal with no bounds."""
    match value:
        case Uniform(low, high) | Normal(bounds=(low, high)):
            numbers = [as_number(low), as_number(high)]
        case Normal(mean, sigma):
            reach = sigmas * sigma * (DAY_S if isinstance(mean, datetime) else 1.0)
            numbers = [as_number(mean) - reach, as_number(mean) + reach]
        case Choice(values) | Sweep(values):
            numbers = list(map(as_number, values))
        case _:
            numbers = [math.nan if value is None else as_number(value)]
    return np.array([min(numbers), max(numbers)])
