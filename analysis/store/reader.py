"""Read a store, even while a campaign is writing to it."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store import groups, integrity, location, schema, selection
from analysis.store.files import zarr_store
from analysis.store.location import Location, Place
from analysis.store.selection import is_optimization as is_optimization
from analysis.store.selection import row_dimension as row_dimension
from models.errors import InputError
from models.flight.outcome import Outcome

Source = xr.Dataset | Place
"""The path or URL of a store, the dataset that `open` gave for it, or a selection from that."""

_SECRETS = re.compile(r"(?<=://)[^/@]*:[^/@]*@|\?.*")
_FINGERPRINT = ("departure_epoch", "time_of_flight_days", "final_position_km")
"""Two flights that agree on these to the bit are the same flight."""


def open(store: Place) -> xr.Dataset:
    """The inputs and results in a store, as a snapshot in memory.

    The results of a case that is still `pending` are NaN.
    """
    place = location.locate(store)
    place = place.absolute() if isinstance(place, Path) else place
    groups.check_format(place, shown=os.fspath(store))
    dataset = groups.open_group(place, None)
    if not {"outcome", "solution"} & {*dataset.variables, *dataset.dims}:
        raise InputError(f"{store} holds no cases and no solutions. Write the store again.")
    with groups.reading(place):
        # The writer stores `outcome` last, so whatever it marks as finished is whole by now.
        if "outcome" in dataset:
            dataset["outcome"].load()
        dataset.load()
        if "outcome" in dataset:
            integrity.check_values(dataset)
    if "outcome" in dataset:
        dataset = selection.without_pending_results(dataset)
    dataset.encoding["source"] = str(place)
    if row_dimension(dataset) in dataset.coords:
        # `where` drops a dataset's own encoding, and keeps that of its coordinates.
        dataset.variables[row_dimension(dataset)].encoding["source"] = str(place)
    return dataset


def history(store: Source) -> xr.Dataset:
    """The time histories of a store, or of the cases in a dataset from `open`. Read on demand.

    Pending cases are left out.
    """
    root = as_dataset(store)
    place = _origin(root)
    if place is None:
        raise InputError(
            "This dataset does not say which store it came from. Pass the store's path, or a "
            "selection from what `analysis.open` returned."
        )
    row = row_dimension(root)
    if "outcome" in root:
        root = root.isel(case=root["outcome"].values != Outcome.PENDING)
    if isinstance(store, xr.Dataset):
        _check_still_stored(root, place)
    if not keeps_histories(root):
        raise InputError(f"{place} keeps no histories. Use `perilune replay` to get one case's.")
    histories = groups.open_group(place, "history")
    if row in histories.coords:
        histories = histories.isel({row: np.isin(histories[row].values, root[row].values)})
    if "wheel" in histories.coords:
        histories = _with_wheel_numbers(histories)
    histories.encoding["source"] = str(place)
    return histories


def keeps_histories(root: xr.Dataset) -> bool:
    place = _origin(root)
    return place is not None and integrity.has_group(zarr_store(place), "history")


def loaded(histories: xr.Dataset) -> xr.Dataset:
    """Part of a history, read into memory."""
    with groups.reading(_origin(histories) or "The history"):
        return histories.compute()


def as_dataset(source: Source) -> xr.Dataset:
    if isinstance(source, xr.Dataset):
        return selection.restored(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} is not a store. Give a store's path, or the whole dataset "
            "from `analysis.open` with any selection of its cases."
        )
    return open(source)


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


def store_path(dataset: xr.Dataset) -> Location | None:
    """The path or URL that a dataset was read from, less any password or signature, to show."""
    place = _origin(dataset)
    return _SECRETS.sub("", place) if isinstance(place, str) else place


def _origin(dataset: xr.Dataset) -> Location | None:
    row = dataset.variables.get(row_dimension(dataset))
    source = dataset.encoding.get("source") or (row is not None and row.encoding.get("source"))
    return location.locate(source) if source else None


def settings(dataset: xr.Dataset) -> dict[str, Any]:
    """The resolved settings, nested as in a campaign file."""
    stored = dataset.attrs.get("settings", {})
    return json.loads(stored) if isinstance(stored, str) else dict(stored)


def stored_setting(dataset: xr.Dataset, key: str) -> Any:
    """What the campaign file gave for a dotted key, or its default. None if it has neither."""
    value: Any = settings(dataset)
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return value


def fixed_setting(dataset: xr.Dataset, key: str) -> float | None:
    """The number that a dotted key has in every row of the dataset, if it has one."""
    name = schema.variable_name(key)
    if name in dataset:
        values = np.unique(dataset[name].values)
        return float(values[0]) if len(values) == 1 else None
    value = stored_setting(dataset, key)
    return float(value) if isinstance(value, int | float) else None


def _with_wheel_numbers(histories: xr.Dataset) -> xr.Dataset:
    index = histories["wheel"].values
    return histories.assign_coords(
        wheel=("wheel", index, {"long_name": "wheel index, from 0", "units": "1"}),
        wheel_number=("wheel", index + 1, {"long_name": "wheel, as the settings number it"}),
    )


def _check_still_stored(root: xr.Dataset, place: Location) -> None:
    """A dataset outlives its store, whose path may since have been given to another."""
    groups.check_format(place, shown=str(place))
    stored, row = groups.open_group(place, None), row_dimension(root)
    if row in stored.indexes:
        rows = stored.indexes[row].get_indexer(root[row].values)
        names = [n for n in _FINGERPRINT if n in root and n in stored]
        with groups.reading(place):
            if (rows >= 0).all() and all(
                np.array_equal(root[n].values, stored[n].values[rows], equal_nan=True)
                for n in names
                if root[n].shape[1:] == stored[n].shape[1:]
            ):
                return
    raise InputError(
        f"{place} no longer holds the flights of this dataset, so its histories are not theirs. "
        "Open the store again."
    )
