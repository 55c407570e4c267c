"""Read a store, even while a campaign is writing to it."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from models.errors import InputError
from models.outcome import Outcome

NEWEST_FORMAT_VERSION = 1

Source = xr.Dataset | str | os.PathLike[str]
"""The path of a store, or the dataset that `open` gave for it."""


def open(store: str | os.PathLike[str]) -> xr.Dataset:
    """The inputs and results in a store, as a snapshot in memory.

    The results of a case that is still `pending` are NaN.
    """
    path = Path(store).expanduser().absolute()
    _check_format(path, shown=os.fspath(store))
    dataset = _open_group(path, None)
    if not {"outcome", "solution"} & {*dataset.variables, *dataset.dims}:
        raise InputError(f"{store} holds no cases and no solutions. Write the store again.")
    try:
        # The writer stores `outcome` last, so whatever it marks as finished is whole by now.
        if "outcome" in dataset:
            dataset["outcome"].load()
        dataset.load()
    except (OSError, RuntimeError, ValueError) as error:
        raise _damaged(path, error) from error
    if "outcome" in dataset:
        dataset = _blank_pending(dataset)
    dataset.encoding["source"] = str(path)
    return dataset


def history(source: Source) -> xr.Dataset:
    """The time histories of a store, or of the cases in a dataset from `open`. Read on demand.

    Pending cases are left out.
    """
    root = as_dataset(source)
    path = store_path(root)
    if path is None:
        raise InputError(
            "This dataset does not say which store it came from. Pass the store's path, or select "
            "cases with sel or isel, which keep it."
        )
    if not keeps_histories(root):
        raise InputError(f"{path} keeps no histories. Use `perilune replay` to get one case's.")
    histories = _open_group(path, "history")
    row = row_dimension(root)
    if row in histories.coords and row in root.coords:
        wanted = root[row].values
        if "outcome" in root:
            wanted = wanted[root["outcome"].values != Outcome.PENDING]
        histories = histories.isel({row: np.isin(histories[row].values, wanted)})
    return histories


def keeps_histories(root: xr.Dataset) -> bool:
    path = store_path(root)
    return path is not None and (path / "history" / "position_km" / "zarr.json").is_file()


def loaded(dataset: xr.Dataset) -> xr.Dataset:
    """Part of a history, read into memory."""
    try:
        return dataset.compute()
    except (OSError, RuntimeError, ValueError) as error:
        raise _damaged("The history", error) from error


def as_dataset(source: Source) -> xr.Dataset:
    dataset = source if isinstance(source, xr.Dataset) else open(source)
    row = row_dimension(dataset)
    if row not in dataset.dims and row in dataset.coords:
        encoding = dataset.encoding
        dataset = dataset.expand_dims(row)
        dataset.encoding = encoding
    return dataset


def as_cases(source: Source) -> xr.Dataset:
    dataset = as_dataset(source)
    if "outcome" not in dataset:
        raise InputError("This holds no flown cases. Give a store that `perilune run` wrote.")
    return dataset


def as_solutions(source: Source) -> xr.Dataset:
    dataset = as_dataset(source)
    if not is_optimization(dataset) or not dataset.sizes["solution"]:
        raise InputError("This holds no solutions. Give a store that `perilune optimize` wrote.")
    return dataset


def store_path(dataset: xr.Dataset) -> Path | None:
    source = dataset.encoding.get("source")
    return Path(source) if source else None


def is_optimization(dataset: xr.Dataset) -> bool:
    return "solution" in dataset.dims or "solution" in dataset.coords


def row_dimension(dataset: xr.Dataset) -> str:
    return "solution" if is_optimization(dataset) else "case"


def settings(dataset: xr.Dataset) -> dict[str, Any]:
    """The resolved settings, nested as in a campaign file."""
    stored = dataset.attrs.get("settings", {})
    return json.loads(stored) if isinstance(stored, str) else dict(stored)


def fixed_setting(dataset: xr.Dataset, key: str) -> float | None:
    """The number that a dotted key has in every row of the dataset, if it has one."""
    name = key.replace(".", "_")
    if name in dataset:
        values = np.unique(dataset[name].values)
        return float(values[0]) if len(values) == 1 else None
    value: Any = settings(dataset)
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return float(value) if isinstance(value, int | float) else None


def _check_format(path: Path, shown: str) -> None:
    cure = "Give the folder that `perilune run`, `replay` or `optimize` wrote."
    if not path.exists():
        raise InputError(f"{shown} does not exist. {cure}")
    try:
        version = int(json.loads((path / "zarr.json").read_bytes())["attributes"]["format_version"])
    except PermissionError as error:
        raise InputError(f"{shown} cannot be read. Check its permissions.") from error
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{shown} is not a Perilune store. {cure}") from error
    if version > NEWEST_FORMAT_VERSION:
        raise InputError(
            f"{shown} has format version {version}, and this Perilune reads up to "
            f"{NEWEST_FORMAT_VERSION}. Upgrade Perilune."
        )


def _open_group(path: Path, group: str | None) -> xr.Dataset:
    try:
        # Consolidated metadata is written last, so it is stale while a campaign is extended.
        backend = xr.backends.ZarrStore.open_group(
            str(path), mode="r", group=group, consolidated=False, use_zarr_fill_value_as_mask=False
        )
        variables = dict(sorted(backend.get_variables().items()))
        # An extension lengthens one array at a time.
        cases = min((v.sizes["case"] for v in variables.values() if "case" in v.dims), default=0)
        variables = {
            name: variable.isel(case=slice(cases), missing_dims="ignore")
            for name, variable in variables.items()
        }
        encoded = xr.Dataset(variables, attrs=backend.get_attrs())
        return xr.decode_cf(encoded, decode_timedelta=False)
    except (OSError, RuntimeError, ValueError, KeyError) as error:
        raise _damaged(path, error) from error


def _damaged(path: Path | str, error: Exception) -> InputError:
    reason = str(error).partition("\n")[0]
    return InputError(f"{path} is damaged ({reason}). Copy it again, or run into a new store.")


def _blank_pending(dataset: xr.Dataset) -> xr.Dataset:
    finished = dataset["outcome"].variable != Outcome.PENDING
    if finished.values.all():
        return dataset
    blanked = {
        name: variable.copy(data=variable.variable.where(finished).data)
        for name, variable in dataset.data_vars.items()
        if variable.attrs.get("role") == "result" and name != "outcome"
    }
    return dataset.assign(blanked)
