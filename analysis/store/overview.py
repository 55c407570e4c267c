"""A store's root attributes and its counts of outcomes, read without the slow import of xarray."""

import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.store.files import Files
from analysis.store.integrity import LOST_ROOT, UNREADABLE, Checked, check_values, damaged
from analysis.store.location import Place, locate
from analysis.store.schema import FORMAT_VERSION, PHASES, ROOT, settings_in
from models.errors import InputError
from models.flight.outcome import OF_BATTERIES, OF_MEETINGS, Outcome

_IN_EVERY_STORE = ("format_version", "kind", "settings")


def read_attributes(
    store: Place, needed: Collection[str] = _IN_EVERY_STORE
) -> dict[str, Any] | None:
    """The root attributes of a Perilune store, or None for anything else."""
    files = Files(locate(store))
    text = files.read("zarr.json")
    try:
        attributes = json.loads(text or "")["attributes"]
        return attributes if attributes.keys() >= {*needed} else None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        if files.read("departure_epoch/zarr.json") is not None:
            raise damaged(store, LOST_ROOT) from error
        return None


def open_attributes(store: Place, needed: Collection[str] = _IN_EVERY_STORE) -> dict[str, Any]:
    """Refuses anything but a store in a format that can be read."""
    attributes = read_attributes(store, needed)
    if attributes is None or not isinstance(version := attributes["format_version"], int):
        place = locate(store)
        is_there = (
            os.path.lexists(place) if isinstance(place, Path) else Files(place).read("zarr.json")
        )
        raise InputError(
            f"{store} {'is not a Perilune store' if is_there else 'does not exist'}. "
            "Give the folder that `perilune run`, `replay` or `optimize` wrote."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{store} has format version {version}, and this Perilune reads up to "
            f"{FORMAT_VERSION}. Upgrade Perilune."
        )
    return attributes


def ruled_out(attributes: Mapping[str, Any], phase: str | None = None) -> tuple[Outcome, ...]:
    """The outcomes of a meeting or a battery, if the mission, or this phase of it, has none."""
    settings = settings_in(attributes)
    phases = settings.get("phases", {})
    meets = any("meet" in each for name, each in phases.items() if phase in (None, name))
    has_battery = "capacity_kwh" in settings.get("battery", {})
    return OF_MEETINGS * (not meets) + OF_BATTERIES * (not has_battery)


def tally(outcome: NDArray[np.integer], unlisted: Collection[Outcome]) -> dict[str, int]:
    """The cases with each outcome, by its name. One that is `unlisted` only if it occurs."""
    counts = np.bincount(outcome.astype(int), minlength=len(Outcome))
    return {
        each.name.lower(): int(counts[each])
        for each in Outcome
        if counts[each] or each not in unlisted
    }


def count_outcomes(store: Place, *, verify: bool = False) -> dict[str, Any]:
    """Or count an optimisation's solutions. With `verify`, also read every input and result."""
    try:
        checked = Checked(locate(store), PHASES)
        arrays = {path: checked.array(path) for path in checked.expected.arrays}
        for group in (ROOT, PHASES) if verify else ():
            for _, error in checked.bad_chunks(group):
                raise error
        if "solution" in arrays:
            return {"solutions": arrays["solution"].shape[0]}
        outcome = np.asarray(arrays["outcome"][...]).ravel()
        counts = tally(outcome, ruled_out(checked.expected.attributes))
        if verify:
            check_values(arrays)
    except InputError:
        raise
    except UNREADABLE as error:
        raise damaged(store, error) from error
    return {"cases": len(outcome), "finished": len(outcome) - counts["pending"], "outcomes": counts}
