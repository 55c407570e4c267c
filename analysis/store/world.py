"""The law and the world in which a store's cases were flown."""

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from analysis.store import reader

_KEYS = {
    "law": ("guidance.law", "lyapunov"),
    "model": ("model", "6dof"),
    "gravity_degree": ("environment.gravity_degree", 0),
    "eclipses": ("environment.eclipses", False),
    "equator": ("target.equator", "mci"),
}
"""Each setting, with the paper's value, which holds for a store that does not name it."""


def flown(dataset: xr.Dataset) -> dict[str, Any] | None:
    """None for a dataset with no cases, or that has lost its settings."""
    if not (dataset.sizes["case"] and reader.settings(dataset)):
        return None
    return described(functools.partial(reader.stored_setting, dataset))


def described(setting: Callable[[str], Any]) -> dict[str, Any]:
    """`setting` gives the value of a dotted key."""
    return {name: setting(key) or paper for name, (key, paper) in _KEYS.items()}
