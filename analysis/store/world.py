"""The law and the world in which a store's cases were flown."""

from typing import Any

import xarray as xr

from analysis.store import reader as store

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
    if not (dataset.sizes["case"] and store.settings(dataset)):
        return None
    return {
        name: store.stored_setting(dataset, key) or paper for name, (key, paper) in _KEYS.items()
    }
