"""Settings that give a quantity in place of others.

    specific_impulse_s: Annotated[
        Scalar | None,
        Quantity("specific impulse", "s", gt=0),
        InPlaceOf({EXHAUST_VELOCITY: lambda values: GRAVITY * values[SPECIFIC_IMPULSE]}),
    ] = None

The models see only the settings that are replaced. In `Settings`, and so in a store, those hold
the converted value if it is the same for every case, and None if it is not.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.settings.fields import Section, declared, leaves, marked_fields
from campaign.settings.quantity import Quantity, fixed_number
from models.errors import InputError

Values = Mapping[str, NDArray[np.float64]]
"""Each scalar setting over some cases, by dotted key."""


@dataclass(frozen=True, eq=False)
class InPlaceOf:
    """Marks a setting whose default is None, and which replaces some scalars when it is given."""

    gives: Mapping[str, Callable[[Mapping[str, Any]], Any] | None]
    """For each replaced key, a function that computes its value from all the settings, or None to
    leave it unset. The function also sees the values that earlier alternatives have computed.
    """
    together_with: tuple[str, ...] = ()
    """Settings that must be given too. They carry the same mark."""


def completed(settings: Section, values: Values, varied: Collection[str]) -> dict[str, Any]:
    """The scalars of some cases, with those that are replaced worked out for each case."""
    if not (used := in_use(settings, varied)):
        return dict(values)
    known = {leaf.key: leaf.value for leaf in leaves(settings)} | dict(values)
    quantities = {key: mark for key, mark, _ in marked_fields(settings, Quantity)}
    for key, mark in used.items():
        if missing := [other for other in mark.together_with if other not in used]:
            raise InputError(f"{key} is given without {missing[0]}. Give both.")
        for replaced, convert in mark.gives.items():
            rivals = [k for k, m in used.items() if replaced in m.gives and m is not mark]
            if rivals or replaced in varied:
                raise _both(key, rivals[0] if rivals else replaced)
            numbers = np.full_like(values[replaced], convert(known) if convert else math.nan, float)
            wrong = ~np.isnan(numbers) & ~quantities[replaced].allows(numbers)
            if wrong.any():
                raise InputError(
                    f"{' with '.join(mark.together_with or [key])} gives {replaced} = "
                    f"{numbers[wrong][0]:.10g}, which must be {quantities[replaced].range}. "
                    "Check the value."
                )
            known[replaced] = numbers
    return {key: known[key] for key in values}


def fixed_values(settings: Section) -> Values:
    """The scalars as those of one case, with NaN for any that is unset or varies."""
    scalars = marked_fields(settings, Quantity)
    return {key: np.array([fixed_number(value)]) for key, _, value in scalars}


def fill_in(settings: Section) -> None:
    """While the settings are validated, refuse a quantity given twice and set what is replaced."""
    if not (used := in_use(settings, ())):
        return
    replaced = {other: key for key, mark in used.items() for other in mark.gives}
    for other, key in replaced.items():
        if is_written(settings, other):
            raise _both(key, other)
    # The case table, which is not read yet, may hold the other of a pair.
    partners = [other for mark in used.values() for other in mark.together_with]
    varied = partners if getattr(settings, "case_table", None) else ()
    values = completed(settings, fixed_values(settings), varied)
    for key in replaced:
        number = float(values[key][0])
        put(settings, key, None if math.isnan(number) else number, is_given=True)


def replaced_keys(root: type[Section], document: Mapping[str, Any]) -> list[str]:
    """In a document of validated settings, those that the user gave in another way."""
    marks = [mark for key, mark in declared(root, InPlaceOf) if find(document, key) is not None]
    return sorted({key for mark in marks for key in mark.gives})


def without_replaced(root: type[Section], document: Mapping[str, Any]) -> dict[str, Any]:
    """That document as a user would write it, with each quantity once."""
    return without(document, replaced_keys(root, document))


def without_superseded(
    root: type[Section], document: Mapping[str, Any], overridden: Collection[str]
) -> dict[str, Any]:
    """A campaign file less the other ways of giving the quantities that are overridden."""
    marks = dict(declared(root, InPlaceOf))
    plain = {key for key in overridden if key not in marks}
    chosen = [marks[key] for key in overridden if key in marks]
    replaced = {other for mark in chosen for other in mark.gives}
    rivals = (
        key
        for key, mark in marks.items()
        if mark not in chosen and mark.gives.keys() & (plain | replaced)
        # Dropping a setting that gives several would put the others back to their defaults.
        if mark.gives.keys() <= plain | replaced
    )
    return without(document, (*replaced, *rivals))


def in_use(settings: Section, varied: Collection[str]) -> dict[str, InPlaceOf]:
    """The alternatives that the campaign gives, by dotted key."""
    marked = marked_fields(settings, InPlaceOf)
    return {key: mark for key, mark, value in marked if value is not None or key in varied}


def _both(key: str, other: str) -> InputError:
    return InputError(f"{key} is in place of {other}, and both are given. Remove one of them.")


def is_written(section: Any, key: str) -> bool:
    name, _, rest = key.partition(".")
    return is_written(getattr(section, name), rest) if rest else name in section.model_fields_set


def put(settings: Section, key: str, value: Any, *, is_given: bool) -> None:
    """Set a value that follows from others. It `is_given` if the user gave it by another key."""
    table, _, name = key.rpartition(".")
    if table:  # A table left at its defaults is shared by all settings, so make a new one.
        old = getattr(settings, table)
        written = old.model_fields_set | ({name} if is_given else set())
        name, value = table, old.model_construct(written, **dict(old) | {name: value})
    object.__setattr__(settings, name, value)  # The settings are frozen once they are loaded.


def find(document: Any, key: str) -> Any:
    for name in key.split("."):
        document = document.get(name) if isinstance(document, Mapping) else None
    return document


def without(document: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    left = dict(document)
    for key in keys:
        name, _, rest = key.partition(".")
        if not rest:
            left.pop(name, None)
        elif isinstance(left.get(name), Mapping):
            left[name] = without(left[name], [rest])
    return left
