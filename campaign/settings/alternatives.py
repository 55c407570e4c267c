"""Settings that give a quantity in place of others.

    specific_impulse_s: Annotated[
        Scalar | None,
        Quantity("specific impulse", "s", gt=0),
        InPlaceOf({EXHAUST_VELOCITY: lambda values: GRAVITY * values[SPECIFIC_IMPULSE]}),
    ] = None

The models see only the settings that are replaced. In `Settings`, and so in a store, those hold
the converted value if it is the same for every case, and None if it is not. A key that starts with
a dot is in the same table as the marked setting.
"""

import functools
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
Converter = Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True, eq=False)
class InPlaceOf:
    """Marks a setting whose default is None, and which replaces some scalars when it is given."""

    gives: Mapping[str, Converter | None]
    """For each replaced key, a function that computes its value from all the settings, or None to
    leave it unset. The function also sees the values that earlier alternatives have computed.
    """
    together_with: tuple[str, ...] = ()
    """Settings that must be given too. They carry the same mark."""
    as_by_default: tuple[str, ...] = ()
    """Those of the replaced settings to which it only ever gives their defaults."""
    optional: tuple[str, ...] = ()
    """Settings that its functions see as zero where they are not given."""


@functools.lru_cache(maxsize=1024)
def _within(mark: InPlaceOf, table: str) -> InPlaceOf:
    """The mark of a setting in this table, with its keys in full."""

    def whole(key: str) -> str:
        return table + key if key.startswith(".") else key

    def reading(convert: Converter) -> Converter:
        return lambda known: convert(
            {key.removeprefix(table): known[key] for key in known} | {**known}
        )

    gives = {whole(key): convert and reading(convert) for key, convert in mark.gives.items()}
    others = (mark.together_with, mark.as_by_default, mark.optional)
    return InPlaceOf(gives, *(tuple(map(whole, keys)) for keys in others))


def _declared(root: type[Section], document: Mapping[str, Any]) -> dict[str, InPlaceOf]:
    """Every alternative that this document could give, by dotted key."""
    return {
        key: _within(mark, key.rpartition(".")[0])
        for pattern, mark in declared(root, InPlaceOf)
        for key in keys_in(document, pattern)
    }


def keys_in(document: Mapping[str, Any], pattern: str) -> list[str]:
    """A declared key, with each name that the document has in place of any NAME."""
    table, is_named, _ = pattern.partition(".NAME.")
    if not is_named:
        return [pattern]
    names = find(document, table)
    return [pattern.replace("NAME", str(n)) for n in names] if isinstance(names, Mapping) else []


def completed(settings: Section, values: Values, varied: Collection[str]) -> dict[str, Any]:
    """The scalars of some cases, with those that are replaced worked out for each case."""
    if not (used := in_use(settings, varied)):
        return dict(values)
    given = {leaf.key: leaf.value for leaf in leaves(settings)}
    known = given | dict(values)
    quantities = {key: mark for key, mark, _ in marked_fields(settings, Quantity)}
    for key, mark in used.items():
        zeros = {k: 0.0 for k in mark.optional if given[k] is None and k not in varied}
        if missing := [other for other in mark.together_with if other not in used]:
            raise InputError(f"{key} is given without {missing[0]}. Give both.")
        for replaced, convert in mark.gives.items():
            rivals = [k for k, m in used.items() if replaced in m.gives and m is not mark]
            if rivals or replaced in varied:
                raise _both(key, rivals[0] if rivals else replaced)
            converted = convert(known | zeros) if convert else math.nan
            numbers = np.full_like(values[replaced], converted, float)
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


def tabled_partners(settings: Section) -> list[str]:
    """The settings that an alternative needs beside it, and that only the case table gives."""
    if not getattr(settings, "case_table", None):
        return []
    used = in_use(settings, ())
    return [other for mark in used.values() for other in mark.together_with if other not in used]


def fill_in(settings: Section) -> None:
    """While the settings are validated, refuse a quantity given twice and set what is replaced."""
    if not (used := in_use(settings, ())):
        return
    replaced = {other: key for key, mark in reversed(used.items()) for other in mark.gives}
    for other, key in replaced.items():
        if is_written(settings, other):
            raise _both(key, other)
    # The case table, which is not read yet, may also hold an optional part.
    optional = [other for mark in used.values() for other in mark.optional]
    varied = (
        [*tabled_partners(settings), *optional] if getattr(settings, "case_table", None) else ()
    )
    values = completed(settings, fixed_values(settings), varied)
    for key in replaced:
        number = float(values[key][0])
        put(settings, key, None if math.isnan(number) else number, is_given=True)


def replaced_keys(root: type[Section], document: Mapping[str, Any]) -> list[str]:
    """In a document of validated settings, those that the user gave in another way."""
    marks = [
        mark for key, mark in _declared(root, document).items() if find(document, key) is not None
    ]
    return sorted({key for mark in marks for key in mark.gives})


def without_replaced(root: type[Section], document: Mapping[str, Any]) -> dict[str, Any]:
    """That document as a user would write it, with each quantity once."""
    return without(document, replaced_keys(root, document))


def without_superseded(
    root: type[Section], document: Mapping[str, Any], overridden: Collection[str]
) -> dict[str, Any]:
    """A campaign file less the other ways of giving the quantities that are overridden."""
    marks = _declared(root, document)
    plain = {key for key in overridden if key not in marks}
    chosen = [marks[key] for key in overridden if key in marks]
    replaced = {other for mark in chosen for other in mark.gives}
    rivals = (
        key
        for key, mark in marks.items()
        if mark not in chosen and mark.gives.keys() & (plain | replaced)
        # Dropping a setting that gives several would put the others back to their defaults.
        if mark.gives.keys() - {*mark.as_by_default} <= plain | replaced
    )
    return without(document, (*replaced, *rivals))


def in_use(settings: Section, varied: Collection[str]) -> dict[str, InPlaceOf]:
    """The alternatives that the campaign gives, by dotted key."""
    marked = marked_fields(settings, InPlaceOf)
    used = ((key, mark) for key, mark, value in marked if value is not None or key in varied)
    return {key: _within(mark, key.rpartition(".")[0]) for key, mark in used}


def _both(key: str, other: str) -> InputError:
    return InputError(f"{key} is in place of {other}, and both are given. Remove one of them.")


def member(table: Any, name: str) -> Any:
    """Of a section, or of a table of named ones."""
    return table[name] if isinstance(table, Mapping) else getattr(table, name)


def is_written(section: Any, key: str) -> bool:
    name, _, rest = key.partition(".")
    return is_written(member(section, name), rest) if rest else name in section.model_fields_set


def put(settings: Section, key: str, value: Any, *, is_given: bool) -> None:
    """Set a value that follows from others. It `is_given` if the user gave it by another key."""

    def changed(old: Any, path: list[str]) -> Any:
        """A table left at its defaults is shared by all settings, so this makes a new one."""
        if not path:
            return value
        items = dict(old) | {path[0]: changed(member(old, path[0]), path[1:])}
        if isinstance(old, Mapping):
            return items
        written = old.model_fields_set | ({path[0]} if is_given and len(path) == 1 else set())
        return old.model_construct(written, **items)

    name, *rest = key.split(".")
    # The settings are frozen once they are loaded.
    object.__setattr__(settings, name, changed(getattr(settings, name), rest))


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
