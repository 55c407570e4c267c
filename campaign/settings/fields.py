"""The base class of a table of settings, the types and marks of its fields, and walks over them."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import core_schema, to_jsonable_python

from campaign.limits import MAX_DATA_FILE_BYTES
from campaign.settings.quantity import finite_number
from models.errors import InputError
from models.files.text import check_file

Marker = TypeVar("Marker")
Rule = tuple[NDArray[np.bool_], tuple[str, ...], str]
"""A rule between settings: the cases that break it, the settings' keys, and the cause and cure."""

SIZED = "sized for the default spacecraft"
"""Marks a setting whose default does not suit a spacecraft of a very different mass."""
DRAWS = "draws random numbers"
"""Marks a setting that makes samples differ when it is on, with nothing dispersed."""


@dataclass(frozen=True)
class TurnsOn:
    """Marks a setting that turns a part of the model on, if it varies or is off its default."""

    switch: str
    """A field of `models.spacecraft.design.Switches`."""


class BrokenRule(InputError):
    """Settings that are each valid, but not together."""


def refuse_broken(
    rules: Iterable[Rule], values: Mapping[str, Any], cases: NDArray[np.int64] | None = None
) -> None:
    for broken, keys, problem in rules:
        if broken.any():
            row = broken.argmax()
            given = " with ".join(f"{key} = {values[key][row]:.10g}" for key in keys)
            where = "" if cases is None else f" in case {cases[row]}"
            raise BrokenRule(f"{given}{where}: {problem}")


def _whole_number(value: Any) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise ValueError(f"{value!r} is not a whole number. Write one, without quotes.")


Count = Annotated[int, BeforeValidator(_whole_number)]
Number = Annotated[float, BeforeValidator(finite_number)]
"""A number that is the same for every case."""
Vector = tuple[Number, Number, Number]


def number_array(raw: Any, form: str) -> NDArray[np.float64]:
    """Nested lists as an array. `form` says what to give instead, if they are not numbers."""
    try:
        return np.vectorize(finite_number, otypes=[float])(np.array(raw, dtype=object))
    except ValueError:
        raise ValueError(f"this is not an array of numbers. Give {form}.") from None


def square_matrix(raw: Any, size: int, form: str) -> NDArray[np.float64]:
    """A matrix that is given either in full or by its diagonal."""
    matrix = number_array(raw, form)
    if matrix.shape not in ((size,), (size, size)):
        raise ValueError(f"this has the wrong shape. Give {form}.")
    return matrix if matrix.ndim == 2 else np.diag(matrix)


class Section(BaseModel):
    """A table of the campaign file. Names of tables, and words from a list, take any case."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_case(cls, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            return raw
        folded = fold_table_names(cls, raw)
        for name, field in cls.model_fields.items():
            if isinstance(folded.get(name), str):
                choices = choices_of(field.annotation)
                words = {word.lower(): word for word in choices if isinstance(word, str)}
                folded[name] = words.get(folded[name].strip().lower(), folded[name])
        return folded


def choices_of(annotation: Any) -> list[Any]:
    """The fixed choices that a field offers. It may take values of other types as well."""
    if annotation is bool:
        return [False, True]
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [each for option in get_args(annotation) for each in choices_of(option)]


def section_type(annotation: Any) -> type[Section] | None:
    """The section that a field holds, perhaps optionally or in a table of named ones."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_type, get_args(annotation))), None)


def fold_table_names(section: type[Section], raw: Mapping[str, Any]) -> dict[str, Any]:
    folded = {}
    for key, value in raw.items():
        lower = str(key).lower()
        field = section.model_fields.get(lower)
        is_table = field is not None and section_type(field.annotation) is not None
        folded[lower if is_table and lower not in raw and lower not in folded else key] = value
    return folded


@dataclass(frozen=True)
class InputFile:
    """Marks a field that names a file, or a list of files.

        gravity_file: Annotated[Path | None, InputFile()] = None

    The path is taken from the campaign file's folder, and a store records the file's
    fingerprint so that a changed file is refused.
    """

    max_bytes: int = MAX_DATA_FILE_BYTES
    keywords: tuple[str, ...] = ()
    """Words that the field takes in place of a path. They stay strings."""
    needed_in_flight: bool = True
    """False if the file only shapes the stored inputs, so that a replay does without it."""

    def _resolve(self, raw: Any, context: Mapping[str, Any]) -> Path | str:
        if isinstance(raw, str) and raw.strip().lower() in self.keywords:
            return raw.strip().lower()
        if not isinstance(raw, str | Path) or not str(raw).strip():
            raise ValueError(f"{raw!r} is not a path. Write the file's path in quotes.")
        if context.get("stored"):
            return Path(raw)
        folder = context.get("folder", Path())
        path = (folder / Path(raw).expanduser()).absolute()
        if "\\" in str(raw) and not path.exists():
            path = (folder / str(raw).replace("\\", "/")).absolute()
        if self.keywords and not path.exists():
            words = ", ".join(f'"{word}"' for word in self.keywords)
            raise ValueError(f"{path} does not exist. Give {words} or the path of a file.")
        check_file(path, self.max_bytes)
        return path

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        many = any(get_origin(option) is tuple for option in (source, *get_args(source)))

        def validate(raw: Any, info: core_schema.ValidationInfo) -> Any:
            if raw is None and type(None) in get_args(source):
                return None
            if not many:
                return self._resolve(raw, info.context or {})
            items = raw if isinstance(raw, list | tuple) else [raw]
            return tuple(self._resolve(item, info.context or {}) for item in items)

        as_text = core_schema.plain_serializer_function_ser_schema(to_jsonable_python)
        return core_schema.with_info_plain_validator_function(validate, serialization=as_text)


def declared_fields(section: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every setting and table by its dotted key, with NAME for a table that the user names."""
    for name, field in section.model_fields.items():
        yield prefix + name, field
        if inner := section_type(field.annotation):
            member = "NAME." if get_origin(field.annotation) is dict else ""
            yield from declared_fields(inner, f"{prefix}{name}.{member}")


def declared(section: type[Section], marker: type[Marker]) -> Iterator[tuple[str, Marker]]:
    """The dotted key and the mark of each field so marked, whether or not it is given."""
    for key, field in declared_fields(section):
        yield from ((key, mark) for mark in field.metadata if isinstance(mark, marker))


class Leaf(NamedTuple):
    """A setting that is not a table."""

    key: str
    value: Any
    default: Any
    marks: tuple[Any, ...]
    """What its field is annotated with."""
    inherited: tuple[Any, ...]
    """What the tables around it are annotated with, outermost first."""
    is_written: bool
    """Whether the user chose it. In a table that lists every key, a default is not a choice."""


@functools.cache
def _preset(section: type[BaseModel]) -> set[str]:
    """The fields that have a value by default, and cannot be without one."""
    return {
        name
        for name, field in section.model_fields.items()
        if not (field.is_required() or field.default is None or section_type(field.annotation))
        and type(None) not in get_args(field.annotation)
    }


def leaves(
    section: BaseModel, prefix: str = "", inherited: tuple[Any, ...] = (), in_full: bool = False
) -> Iterator[Leaf]:
    """Every setting at any depth, in the order of their definitions.

    `inherited` and `in_full` are the marks of the tables around, and whether the nearest of them
    spells out all its defaults.
    """
    fields, written = type(section).model_fields, section.model_fields_set
    preset = _preset(type(section))
    is_spelt_out = preset <= written and (len(preset) > 1 or in_full)
    for name, field in fields.items():
        key, value, marks = prefix + name, getattr(section, name), tuple(field.metadata)
        if isinstance(value, Section):
            yield from leaves(value, f"{key}.", inherited + marks, is_spelt_out)
        elif isinstance(value, Mapping):
            member_marks, around = get_args(get_args(field.annotation)[-1])[1:], inherited + marks
            for label, member in value.items():
                if isinstance(member, Section):
                    yield from leaves(member, f"{key}.{label}.", around, is_spelt_out)
                else:
                    yield Leaf(f"{key}.{label}", member, None, member_marks, around, True)
        else:
            is_written = name in written and value is not None
            is_written &= not is_spelt_out or value != field.default
            yield Leaf(key, value, field.default, marks, inherited, is_written)


def marked_fields(section: BaseModel, marker: type[Marker]) -> Iterator[tuple[str, Marker, Any]]:
    """The dotted key, marker and value of each field so marked, at any depth."""
    for leaf in leaves(section):
        if found := [mark for mark in leaf.marks if isinstance(mark, marker)]:
            yield leaf.key, found[0], leaf.value
