"""Record what made a store, and refuse to go on with it if any of that has changed."""

import hashlib
import json
import platform
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.store.schema import CONVERTED, FORMAT_VERSION, SAMPLING
from campaign.identity import version
from campaign.sampling.streams import SAMPLING_VERSION
from campaign.settings import Settings, load_settings, stored_settings, to_document
from campaign.settings.alternatives import find, is_written, put, replaced_keys
from campaign.settings.fields import InputFile, marked_fields
from campaign.settings.quantity import VARIATIONS
from campaign.settings.root import PAPER_DEFAULTS
from models.environment import ephemeris
from models.errors import InputError
from models.files.spice.kernels import listed_kernels
from models.files.text import check_file
from models.mission.batch import MODEL_VERSION

_NO_EFFECT_ON_FLIGHTS = ("optimization", "tuning", "sizing", "requirements")
"""The tables of other jobs, which may change while a campaign is under way."""

_SOFTWARE = ("perilune", "numba", "numpy", "scipy", "spiceypy", "distributed", "xarray", "zarr")
_LATER_SWITCHES = ("environment.terrain", "guidance.adaptive_step")
_MOST_DIFFERENCES_NAMED = 3
_LISTED = " (listed files)"
"""Marks the fingerprints of the kernels that a meta-kernel loads."""


def root_attributes(kind: str, settings: Settings) -> dict[str, Any]:
    """The attributes hold no time and no machine, so a campaign always gives the same store."""
    document = to_document(settings)
    del document["cluster"]
    software = {"python": platform.python_version()} | {name: version(name) for name in _SOFTWARE}
    return {
        "kind": kind,
        "title": settings.name,
        "format_version": FORMAT_VERSION,
        "model_version": MODEL_VERSION,
        SAMPLING: SAMPLING_VERSION,
        "ephemeris": ephemeris.VERSION,
        "settings": json.dumps(document),
        CONVERTED: json.dumps(replaced_keys(Settings, document)),
        "input_files": json.dumps(fingerprints(settings)),
        "software": json.dumps(software),
    }


def fingerprints(
    settings: Settings, *, in_flight_and: Collection[str] | None = None
) -> dict[str, list[str]]:
    """The SHA-256 of each input file, by the dotted key that names it.

    Given `in_flight_and`, only of the files that a flight reads, and of those keys.
    """
    found = {}
    for key, mark, value in marked_fields(settings, InputFile):
        paths = [p for p in (value if isinstance(value, tuple) else [value]) if isinstance(p, Path)]
        if paths and (mark.needed_in_flight or in_flight_and is None or key in in_flight_and):
            found[key] = [_sha256(key, path, mark) for path in paths]
            if key.endswith("_kernels") and (more := [k for p in paths for k in listed_kernels(p)]):
                found[key + _LISTED] = [_sha256(key, path, mark) for path in more]
    return found


def check_same_models(stored: Mapping[str, Any], store: object) -> None:
    current = {
        "format_version": FORMAT_VERSION,
        "model_version": MODEL_VERSION,
        "ephemeris": ephemeris.VERSION,
    }
    for name, value in current.items():
        if stored.get(name) != value:
            wrote = json.loads(stored.get("software", "{}")).get("perilune", "unknown")
            raise InputError(
                f"{store} has {name} {stored.get(name)}, and this Perilune has {value}. "
                f"Use the version that wrote it ({wrote}), or run into a new store."
            )


def check_same_files(
    stored: Mapping[str, Any], current: Mapping[str, list[str]], store: object
) -> None:
    recorded = json.loads(stored.get("input_files", "{}"))
    for key, digests in current.items():
        if key not in recorded:
            raise InputError(
                f"{key}: {store} keeps no fingerprint of this, so its cases may have flown with "
                "other files. Use the version of Perilune that wrote it, or run into a new store."
            )
        if recorded[key] != digests:
            raise InputError(
                f"{key}: the file's content has changed since {store} was started. "
                "Restore the file, or run into a new store."
            )


def as_begun(settings: Settings, stored: Mapping[str, Any] | None) -> Settings:
    """A store goes on as it was begun, without the switches that its settings do not know."""
    begun = json.loads(stored["settings"]) if stored else None
    for key in _LATER_SWITCHES:
        if begun is not None and find(begun, key) is None and not is_written(settings, key):
            put(settings, key, False, is_given=False)
    return settings


def check_same_campaign(
    stored: Mapping[str, Any], current: Mapping[str, Any], store: object, settings: Settings
) -> None:
    """Only the number of cases may differ, and where an input file lies.

    `current` are the attributes that `settings` would give a new store.
    """
    check_same_models(stored, store)
    if SAMPLING not in stored:
        raise InputError(
            f"{store} was begun by Perilune's first release, whose way of drawing and storing "
            "cases is gone, so it cannot be resumed or extended. It can still be read. To fly "
            "this campaign, run it into a new store with another --out."
        )
    if stored[SAMPLING] != SAMPLING_VERSION:
        raise InputError(
            f"{store} has {SAMPLING} {stored[SAMPLING]}, and this Perilune has {SAMPLING_VERSION}. "
            "Use the version that wrote it, or run into a new store."
        )
    files = json.loads(current["input_files"])
    free = {"cases"} | (files.keys() & json.loads(stored.get("input_files", "{}")).keys())
    before = json.loads(stored["settings"])
    if not (changed := _differences(before, json.loads(current["settings"]), free)):
        check_same_files(stored, files, store)
        return
    left = changed
    with suppress(InputError):
        upgraded = load_settings(settings, {"base": PAPER_DEFAULTS})
        left = _differences(before, to_document(upgraded), free)
    if left.keys() < changed.keys():
        others = f" Also restore what else differs: {_named(left)}." if left else ""
        raise InputError(
            f"{store} was flown with the paper's defaults, which a file with its own spacecraft "
            f'no longer gets. To go on with it, add base = "{PAPER_DEFAULTS}" at the top of the '
            f"file.{others} To fly the new defaults, choose another --out."
        )
    raise InputError(
        f"{store} holds a campaign with other settings: {_named(changed)}. "
        "Restore them, or choose another --out."
    )


def _differences(
    before: Mapping[str, Any], now: Mapping[str, Any], free: Collection[str]
) -> dict[str, str]:
    """A clause for each setting that matters and differs, by its dotted key."""
    # Read back, so that a setting added since the store was begun counts as having its default.
    old, new = (dict(_flatten(to_document(stored_settings(side)))) for side in (before, now))
    return {
        key: f"{key} was {old.get(key, 'unset')} and is now {new.get(key, 'unset')}"
        for key in old | new
        if old.get(key) != new.get(key)
        and key not in free
        and key.partition(".")[0] not in _NO_EFFECT_ON_FLIGHTS
    }


def _named(differences: Mapping[str, str]) -> str:
    named = list(differences.values())[:_MOST_DIFFERENCES_NAMED]
    more = len(differences) - len(named)
    return "; ".join(named + [f"{more} more differ"] * bool(more))


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in table.items():
        if prefix + name == "phases":
            yield "the order of the phases", ", ".join(value) or "unset"
        if isinstance(value, Mapping) and not value.keys() & VARIATIONS:
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, json.dumps(value, ensure_ascii=False)


def _sha256(key: str, path: Path, mark: InputFile) -> str:
    """A store's settings may name any path, so the limits on a campaign's files are kept here."""
    try:
        check_file(path, mark.max_bytes)
        if not path.stat().st_size:  # Special files with no end also have a size of zero.
            raise InputError(f"{path} is empty. Restore it.")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
