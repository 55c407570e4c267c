"""Variables that a user has added to a dataset of cases, which count as results."""

from typing import Any

import xarray as xr

from analysis.store import schema
from models.flight.results import RESULTS

_MARK = "added_as"
"""The attribute that holds the name under which the variable was added."""
_NO_ROLE = ("outcome", "sample", *schema.NOISE_SEED)


def is_added(variable: xr.DataArray) -> bool:
    return _MARK in variable.attrs


def with_added_results(dataset: xr.Dataset) -> xr.Dataset:
    """Make a result of each number per case that the store did not hold."""
    flown = {*RESULTS, *_NO_ROLE, *(["weight"] if dataset.attrs.get("kind") == "risk" else [])}
    scalars = {
        str(name): each
        for name, each in dataset.variables.items()
        if each.dims == ("case",) and name not in dataset.coords
    }
    added = {
        name: xr.Variable("case", each.values.astype(float), _attributes(name, scalars))
        for name, each in scalars.items()
        if name not in flown and each.dtype.kind in "biuf" and _is_new(name, scalars)
        if name not in schema.settings_in(dataset.attrs).get("results", {})
    }
    return dataset.assign(added) if added else dataset


def _is_new(name: str, scalars: dict[str, xr.Variable]) -> bool:
    """xarray's arithmetic copies attributes, so a new variable may carry the role of another."""
    attributes = scalars[name].attrs
    if "setting" in attributes:
        return schema.variable_name(attributes["setting"]) != name
    if attributes.get("role") == schema.PHASE_RESULT:
        return "." not in name
    is_input = attributes.get("role") == "input" and _has_own_name(name, scalars)
    return attributes.get(_MARK) != name and not is_input


def _has_own_name(name: str, scalars: dict[str, xr.Variable]) -> bool:
    return "long_name" in scalars[name].attrs and not _sources(name, scalars, "long_name")


def _attributes(name: str, scalars: dict[str, xr.Variable]) -> dict[str, Any]:
    """Without a copied name, and with a copied unit only if the variable's name ends in it too."""
    given = scalars[name].attrs
    own = {"role": "result", _MARK: name, "long_name": name.replace("_", " ")}
    if is_named := _has_own_name(name, scalars):
        own["long_name"] = given["long_name"]
    endings = {each.rpartition("_")[2] for each in _sources(name, scalars, "units")}
    may_be_copied = not is_named and "role" in given and endings
    if "units" in given and (not may_be_copied or name.rpartition("_")[2] in endings):
        own["units"] = given["units"]
    return own


def _sources(name: str, scalars: dict[str, xr.Variable], attribute: str) -> list[str]:
    """The other variables from which it could have this attribute."""
    value = scalars[name].attrs.get(attribute)
    return [n for n, each in scalars.items() if n != name and each.attrs.get(attribute) == value]
