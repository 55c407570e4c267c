"""Settings from a campaign file, a bundled example or a mapping, and back to TOML."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from pydantic import ValidationError

from campaign.settings.alternatives import find, fixed_values, without_replaced, without_superseded
from campaign.settings.defaults import fill_in_defaults
from campaign.settings.document import (
    Document,
    check_nesting,
    check_phases_exist,
    find_campaign,
    over_base,
    overridden,
    read_document,
)
from campaign.settings.messages import describe
from campaign.settings.root import PAPER_DEFAULTS, Settings
from campaign.settings.sections.phases import as_list, by_name
from campaign.settings.sections.power import FREE
from models.errors import InputError, doubt

Source = Settings | Mapping[str, Any] | str | os.PathLike[str]
Overrides = Mapping[str, Any] | Iterable[str]


def load_settings(
    source: Source, overrides: Overrides | None = None, *, cases: int | None = None
) -> Settings:
    """Read and validate a campaign.

    `source` is the path of a campaign file, the name of a bundled example, a mapping in the
    file's layout, or `Settings`. `overrides` maps dotted keys to values, or lists them as
    "KEY=VALUE" with the value in TOML.
    """
    return read_draft(source, overrides).settings({} if cases is None else {"cases": cases})


class Draft(NamedTuple):
    """A campaign that has been read, and laid over its base, but not yet validated."""

    document: Document
    folder: Path
    """From which the paths of its input files are taken."""
    label: str
    """What its messages start with."""

    def changed(self, changes: Mapping[str, Any]) -> "Draft":
        """With these values under their dotted keys, and no other way of giving them."""
        try:
            check_phases_exist(self.document, changes)
            document = without_superseded(Settings, self.document, changes)
        except InputError as error:
            raise InputError(f"{self.label}{error}") from None
        for key, value in changes.items():
            check_nesting(key, "--set")
            document = overridden(document, key.split("."), value)
        return self._replace(document=document)

    def settings(self, changes: Mapping[str, Any]) -> Settings:
        document = self.changed(changes).document
        try:
            settings = Settings.model_validate(document, context={"folder": self.folder})
            fill_in_defaults(settings)
            if settings.case_table is None:  # A table may replace values. Sampling checks those.
                settings.check_rules(fixed_values(settings))
        except ValidationError as error:
            raise InputError(self.label + describe(error, Settings)) from None
        except InputError as error:
            raise type(error)(f"{self.label}{error}") from None
        return settings


def read_draft(source: Source, overrides: Overrides | None = None) -> Draft:
    folder, label, is_example = Path(), "", False
    files: tuple[Path, ...] = ()
    if isinstance(source, Settings):
        written = source.model_dump(mode="json", exclude_none=True, exclude_unset=True)
        document = without_replaced(Settings, written)
    elif isinstance(source, Mapping):
        document = dict(source)
    else:
        path, is_example = find_campaign(source)
        folder, files = folder if is_example else path.parent, (path.resolve(),)
        document, label = read_document(path), f"{source}: "
        if not (document or overrides):
            doubt(f"{source} is empty, so every setting has its default. Check that it was saved.")

    changes = dict(_pairs(overrides or {}))
    if changes.get("base", PAPER_DEFAULTS) != PAPER_DEFAULTS:  # That one goes under any other.
        document["base"] = changes.pop("base")
    try:
        document = over_base(document, folder, files)
        if "phases" in changes:
            document["phases"] = by_name(changes.pop("phases"))
    except InputError as error:
        raise InputError(f"{label}{error}") from None
    if is_example and changes.get("case_table"):
        document.pop("cases", None)  # The user did not choose it, and it would cut the table short.
    return Draft(document, folder, label).changed(changes)


def stored_settings(document: Mapping[str, Any]) -> Settings:
    """Settings as a store recorded them. Their input files need not exist any more."""
    try:
        # They are complete, so no default of one's own spacecraft may be added to them later.
        complete = {**_with_array_axis(document), "base": PAPER_DEFAULTS}
        return Settings.model_validate(complete, context={"stored": True})
    except ValidationError as error:
        raise InputError(
            "the store's settings are not those of this version of Perilune. "
            f"Use the version that wrote it. ({describe(error, Settings)})"
        ) from None


def _with_array_axis(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """A store that names no axis for its array flew one that always faced the Sun."""
    has_array = all(find(document, key) for key in ("power.array_kw", "thrusters.table"))
    if has_array and document.get("model") == "6dof" and not find(document, "power.array_axis"):
        return overridden(document, ["power", "array_axis"], FREE)
    return document


def to_document(settings: Settings) -> dict[str, Any]:
    """Every setting that has a value, in the file's layout and in types that JSON holds."""
    return settings.model_dump(mode="json", exclude_none=True)


def to_toml(settings: Settings) -> str:
    """A campaign file that loads as these settings. Input files are named by absolute paths."""
    document = without_replaced(Settings, to_document(settings))
    document["cluster"] = settings.cluster.model_dump(
        mode="json", exclude_unset=True, exclude_none=True
    )
    document["sizing"] = document["sizing"] if settings.sizing.vary else {}
    document["phases"] = as_list(document["phases"]) or {}
    return tomli_w.dumps({key: value for key, value in document.items() if value != {}})


def _pairs(overrides: Overrides) -> Iterable[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        return overrides.items()
    return map(_parse_override, [overrides] if isinstance(overrides, str) else overrides)


def _parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: write KEY=VALUE, such as spacecraft.thrust_n=7.")
    if value[0] in "[{" or "\n" in value:
        check_nesting(value, f"--set {key[:60]}")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        if value[0] in "[{":
            raise InputError(
                f"--set {key}: {value} is not valid TOML. Write it as in a campaign file, such as "
                f"'{key}={{ uniform = [1, 2] }}'."
            ) from None
        return key, value
