"""A campaign as nested tables, before it is validated: read, and laid over its base."""

import contextlib
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from analysis.store.location import local_path
from campaign.examples import example_names, example_path
from campaign.limits import MAX_CAMPAIGN_FILE_BYTES, MAX_NESTING
from campaign.settings.alternatives import find, keys_in, without, without_superseded
from campaign.settings.fields import InputFile, Section, declared, fold_table_names, section_type
from campaign.settings.quantity import VARIATIONS
from campaign.settings.root import PAPER_DEFAULTS, Settings
from campaign.settings.sections.phases import by_name
from models.errors import InputError
from models.files.text import read_text

Document = dict[str, Any]

_WHOLE_TABLES = (("departure", "state"), ("departure", "covariance"), ("departure", "elements"))
"""Their numbers mean nothing in another's frame, so none of a base's keys are mixed into them."""

# An unclosed string runs to the end, so that nothing is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)


def find_campaign(source: str | os.PathLike[str], folder: Path = Path()) -> tuple[Path, bool]:
    """The path of a campaign file or of an example, and whether it is an example."""
    path = folder / local_path(source, "Download the campaign file, and give its path.")
    if not os.path.isfile(path) and str(source) in example_names():  # noqa: PTH113
        return example_path(str(source)), True
    if not os.path.lexists(path):
        raise InputError(
            f"{path} is neither a file nor an example. Check the path, write a file with "
            f"`perilune init`, or name one of: {', '.join(example_names())}."
        )
    return path, False


def read_document(path: Path) -> Document:
    text = read_text(path, MAX_CAMPAIGN_FILE_BYTES)
    check_nesting(text, path)
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        # Text pasted from a web page has no-break spaces, which look like any other.
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each setting once, as key = value, with "
            "text in straight quotes and a point in decimals."
        ) from None


def check_nesting(toml: str, source: object) -> None:
    """Call it before parsing, which takes time as the square of the parts in a key."""
    depth = dots = 0
    for mark in re.findall(r"[][{}.,=\n]", _STRING_OR_COMMENT.sub("", toml)):
        dots = dots + 1 if mark == "." else 0
        depth += (mark in "[{") - (mark in "]}")
        if max(depth, dots + 1) > MAX_NESTING:
            raise InputError(
                f"{source}: a key or value is nested over the limit of {MAX_NESTING} levels. "
                "Check its dots and brackets."
            )


def over_base(document: Mapping[str, Any], folder: Path, above: tuple[Path, ...] = ()) -> Document:
    """The document with all that its `base` adds. `above` are the files that led to this one."""
    own = _folded(Settings, document)
    lists_phases = isinstance(own.get("phases"), list | tuple)
    if "phases" in own:
        own["phases"] = by_name(own["phases"])
    if (name := own.pop("base", None)) is None:
        return own
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"base: {name!r} is not a campaign. Give a path or an example, in quotes.")
    if name == PAPER_DEFAULTS:
        return own | {"base": name}
    try:
        path, is_example = find_campaign(str(name).replace("\\", "/"), folder)
        if path.resolve() in above:
            raise InputError(f"{path} is a base of itself. Remove one base from the circle.")
        base = over_base(read_document(path), path.parent, (*above, path.resolve()))
    except InputError as error:
        raise InputError(f"base: {error}") from None
    if is_example and own.get("case_table"):
        base.pop("cases", None)  # The user did not choose it, and it would cut the table short.
    if lists_phases:  # A list is a whole mission, and a table changes one of the base's phases.
        base.pop("phases", None)
    entries = list(_entries(own))
    keys = [".".join(map(str, names)) for names, _ in entries]
    check_phases_exist(base, keys)
    merged = without_superseded(Settings, _anchored(base, path.parent), keys)
    if "departure.elements" in keys:
        merged = without(merged, ["departure.orbit", "departure.state"])
    if "departure.state" in keys:
        if find(merged, "departure.state") is not None:  # The base's epoch was for that state.
            merged = without(merged, ["departure.epoch"])
        merged = without(merged, ["departure.orbit", "departure.elements"])
    for key, (names, value) in zip(keys, entries, strict=True):
        if value != {} or find(merged, key) is None:
            merged = overridden(merged, names, value)
    # What contradicts itself within one file is left for validation to refuse.
    for table in ("state", "elements"):
        if f"departure.{table}" in keys:
            merged = overridden(merged, ["departure", table], own["departure"][table])
    return merged


def check_phases_exist(document: Mapping[str, Any], keys: Iterable[str]) -> None:
    """A misspelt name must not add a phase to the mission."""
    phases = document.get("phases")
    for key in keys if isinstance(phases, Mapping) and phases else ():
        table, *names = key.split(".")
        if table == "phases" and names and names[0] not in (phases or ()):
            raise InputError(
                f'{key}: there is no phase "{names[0]}". Choose from {", ".join(phases or ())}, '
                "or give the whole mission under [[phases]]."
            )


def overridden(table: Any, path: list[str], value: Any) -> Document:
    """A copy of the table with one value replaced, less whatever that value supersedes."""
    name, *rest = path
    changed = dict(table) if isinstance(table, Mapping) else {}
    if name in VARIATIONS and name not in changed and changed.keys() & VARIATIONS:
        changed = {}
    if path == ["orbit"]:
        changed = without(changed, {"state", "elements"} - {str(value).strip().lower()})
    changed[name] = overridden(changed.get(name), rest, value) if rest else value
    return changed


def _folded(section: type[Section], table: Mapping[str, Any]) -> Document:
    """With the names of tables in lower case, at every depth."""
    folded = fold_table_names(section, table)
    for name, field in section.model_fields.items():
        inner, is_named = section_type(field.annotation), isinstance(field.default, Mapping)
        if inner and not is_named and isinstance(folded.get(name), Mapping):
            folded[name] = _folded(inner, folded[name])
    return folded


def _entries(table: Mapping[str, Any], *names: str) -> Iterator[tuple[list[str], Any]]:
    """Each value that replaces one of the base's, with the names that lead to it."""
    for name, value in table.items():
        is_table = isinstance(value, Mapping) and not value.keys() & VARIATIONS
        if is_table and value and (*names, name) not in _WHOLE_TABLES:
            yield from _entries(value, *names, name)
        else:
            yield [*names, name], value


def _anchored(document: Document, folder: Path) -> Document:
    """With the files that it names taken from its own folder."""
    for pattern, mark in declared(Settings, InputFile):

        def anchored(name: Any, keywords: tuple[str, ...] = mark.keywords) -> Any:
            if isinstance(name, list):
                return list(map(anchored, name))
            is_path = isinstance(name, str) and name.strip().lower() not in ("", *keywords)
            return str(folder.absolute() / Path(name).expanduser()) if is_path else name

        for key in keys_in(document, pattern):
            if (value := find(document, key)) is not None:
                document = overridden(document, key.split("."), anchored(value))
    return document
