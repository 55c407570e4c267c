"""The settings with which a store was made, read from its attributes."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from analysis.store import schema

_WORLD = {
    "law": ("guidance.law", "lyapunov"),
    "model": ("model", "6dof"),
    "gravity_degree": ("environment.gravity_degree", 0),
    "eclipses": ("environment.eclipses", False),
    "equator": ("target.equator", "mci"),
    "terrain": ("environment.terrain", False),
}
"""Each setting, with the paper's value, which holds for a store that does not name it."""


def document(dataset: xr.Dataset) -> dict[str, Any]:
    """The resolved settings, nested as in a campaign file."""
    return schema.settings_in(dataset.attrs)


def value(dataset: xr.Dataset, key: str) -> Any:
    """What the campaign file gave for a dotted key, or its default. None if it has neither."""
    return value_in(document(dataset), key)


def value_in(settings: dict[str, Any], key: str) -> Any:
    """The same from a `document`, which takes a while to read."""
    found: Any = settings
    for part in key.split("."):
        found = found.get(part) if isinstance(found, dict) else None
    return found


def fixed_value(dataset: xr.Dataset, key: str) -> float | None:
    """The number that a dotted key has in every row of the dataset, if it has one."""
    name = schema.variable_name(key)
    if name in dataset:
        values = np.unique(dataset[name].values)
        return float(values[0]) if len(values) == 1 else None
    given = value(dataset, key)
    return float(given) if isinstance(given, int | float) else None


def goal(dataset: xr.Dataset, phase: str) -> str:
    """One of "transfer", "coast", "keep", "meet" and "dispose"."""
    given = value(dataset, f"phases.{phase}") or {}
    keys = {"keep": "keep", "days": "coast", "meet": "meet", "dispose": "dispose"}
    return next((name for key, name in keys.items() if key in given), "transfer")


def equator(dataset: xr.Dataset, phase: str | None = None) -> str:
    """The plane of a phase's target angles, "true" or "mci". By default the phase is the last."""
    settings = document(dataset)
    found = shared = value_in(settings, "target.equator") or "mci"
    for name, each in settings.get("phases", {}).items():
        if (target := each.get("target", {})).keys() & {"equator", "inclination_deg"}:
            found = target.get("equator", shared)
        if name == (phase or list(settings["phases"])[-1]):
            return "mci" if "meet" in each else found
    return found


def world(dataset: xr.Dataset) -> dict[str, Any] | None:
    """The guidance law and the models that were flown. None with no cases, or no settings."""
    if not (dataset.sizes["case"] and document(dataset)):
        return None
    return describe_world(functools.partial(value, dataset), value(dataset, "phases") or ())


def describe_world(setting: Callable[[str], Any], phases: Iterable[str]) -> dict[str, Any]:
    """The same, from a function that gives the value of a dotted key."""
    found = {name: setting(key) or paper for name, (key, paper) in _WORLD.items()}
    shared, own = (
        found["gravity_degree"],
        {name: setting(f"phases.{name}.gravity_degree") for name in phases},
    )
    degrees = {name: shared if each is None or not shared else each for name, each in own.items()}
    return found | ({"phase_gravity_degrees": degrees} if degrees else {})
