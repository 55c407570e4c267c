"""Read a store into xarray, even while a campaign is writing to it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import numpy as np
import xarray as xr

from analysis.store import integrity, location, phase_results
from analysis.store.added import with_added_results
from analysis.store.files import refused
from analysis.store.integrity import UNREADABLE, Checked, damaged
from analysis.store.limits import MAX_ROOT_BYTES
from analysis.store.location import Location, Place
from analysis.store.overview import open_attributes
from analysis.store.schema import HISTORY, PHASE_RESULT, PHASES, ROOT
from models.errors import InputError
from models.flight.outcome import Outcome

Source = xr.Dataset | Place
"""The path or URL of a store, the dataset that `open` gave for it, or a selection from that."""

_SECRETS = re.compile(r"(?<=://)[^/@]*:[^/@]*@|\?.*")
_FINGERPRINT = ("departure_epoch", "time_of_flight_days", "final_position_km")
"""Two flights that agree on these to the bit are the same flight."""
_NEEDED = ("format_version",)
"""The root attributes without which a store cannot be read."""
_OPENED: ContextVar[dict[tuple[str, str], xr.Dataset]] = ContextVar("opened")


def open(store: Place) -> xr.Dataset:
    """The inputs and results in a store, as a snapshot in memory.

    The results of a case that is still `pending` are NaN. Those of a mission's phases are named
    as in "stay.delta_v_km_s".
    """
    place = location.locate(store)
    place = place.absolute() if isinstance(place, Path) else place
    open_attributes(store, _NEEDED)
    dataset = _open_group(place, ROOT)
    if not {"outcome", "solution"} & {*dataset.variables, *dataset.dims}:
        raise InputError(f"{store} holds no cases and no solutions. Write the store again.")
    with _reading(place):
        # The writer stores `outcome` last, so whatever it marks as finished is whole by now.
        if "outcome" in dataset:
            dataset["outcome"].load()
        dataset.load()
        if "outcome" in dataset:
            integrity.check_values(dataset)
        if "final_phase" in dataset and integrity.has_group(place, PHASES):
            dataset = phase_results.beside_root(dataset, _open_group(place, PHASES).load())
    if "outcome" in dataset:
        dataset = _without_pending_results(with_added_results(dataset))
    dataset.encoding["source"] = str(place)
    if row_dimension(dataset) in dataset.coords:
        # `where` drops a dataset's own encoding, and keeps that of its coordinates.
        dataset.variables[row_dimension(dataset)].encoding["source"] = str(place)
    return dataset


def phases(store: Source) -> xr.Dataset:
    """The results of each phase of a mission, along `case` and `phase`."""
    cases = as_cases(store)
    if not phase_results.phase_names(cases):
        raise InputError("This holds no phases. Give a store of a campaign that has [[phases]].")
    return phase_results.along_phases(cases)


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
    histories = _open_group(place, HISTORY)
    if row in histories.coords:
        histories = histories.isel({row: np.isin(histories[row].values, root[row].values)})
    if "wheel" in histories.coords:
        histories = _with_wheel_numbers(histories)
    histories.encoding["source"] = str(place)
    return histories


def keeps_histories(root: xr.Dataset) -> bool:
    place = _origin(root)
    return place is not None and integrity.has_group(place, HISTORY)


def loaded(histories: xr.Dataset) -> xr.Dataset:
    """Part of a history, read into memory."""
    with _reading(_origin(histories) or "The history"):
        return histories.compute()


def as_dataset(source: Source) -> xr.Dataset:
    if isinstance(source, xr.Dataset):
        return _restored(source)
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


def _with_wheel_numbers(histories: xr.Dataset) -> xr.Dataset:
    index = histories["wheel"].values
    return histories.assign_coords(
        wheel=("wheel", index, {"long_name": "wheel index, from 0", "units": "1"}),
        wheel_number=("wheel", index + 1, {"long_name": "wheel, as the settings number it"}),
    )


def _check_still_stored(root: xr.Dataset, place: Location) -> None:
    """A dataset outlives its store, whose path may since have been given to another."""
    open_attributes(place, _NEEDED)
    stored, row = _open_group(place, ROOT), row_dimension(root)
    if row in stored.indexes:
        rows = stored.indexes[row].get_indexer(root[row].values)
        names = [n for n in _FINGERPRINT if n in root and n in stored]
        with _reading(place):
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


@contextmanager
def opening_once() -> Iterator[None]:
    """Within it, each group is as it was when first opened, and costs nothing to open again."""
    token = _OPENED.set({})
    try:
        yield
    finally:
        _OPENED.reset(token)


def _open_group(place: Location, group: str) -> xr.Dataset:
    opened = _OPENED.get({})
    if (key := (str(place), group)) not in opened:
        opened[key] = _read_group(place, group)
    return opened[key].copy()


def _read_group(place: Location, group: str) -> xr.Dataset:
    with _reading(place):
        checked = Checked(place, group)
        # Consolidated metadata is written last, so it is stale while a campaign is extended.
        # A web server lists no folders, though, so there it is the only list of the arrays.
        backend = xr.backends.ZarrStore.open_group(
            checked,
            mode="r",
            group=group or None,
            consolidated=not isinstance(place, Path) and checked.is_consolidated,
            zarr_format=3,
            use_zarr_fill_value_as_mask=False,
        )
        variables = dict(sorted(backend.get_variables().items()))
        size = sum(each.size * each.dtype.itemsize for each in variables.values())
        if group == ROOT and size > MAX_ROOT_BYTES:
            raise refused(place, f"it holds {size:,} bytes, and the limit is {MAX_ROOT_BYTES:,}")
        # An extension lengthens one array at a time.
        cases = min((v.sizes["case"] for v in variables.values() if "case" in v.dims), default=0)
        variables = {
            name: variable.isel(case=slice(cases), missing_dims="ignore")
            for name, variable in variables.items()
        }
        encoded = xr.Dataset(variables, attrs=backend.get_attrs())
        return xr.decode_cf(encoded, decode_timedelta=False)


@contextmanager
def _reading(place: Location) -> Iterator[None]:
    """Report a failure as damage to the store, unless it is the file system that failed."""
    with location.reporting(place, "read"):
        try:
            yield
        except InputError:
            raise
        except UNREADABLE as error:
            if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
                raise
            raise damaged(place, error) from error


def is_optimization(dataset: xr.Dataset) -> bool:
    return "solution" in dataset.dims or "solution" in dataset.coords


def row_dimension(dataset: xr.Dataset) -> str:
    return "solution" if is_optimization(dataset) else "case"


def _restored(dataset: xr.Dataset) -> xr.Dataset:
    """Put what `where`, `sel` or `isel` returned back into the layout of a root group.

    Its rows lie along a dimension, those that `where` masked are gone, and outcomes are integers.
    """
    row = row_dimension(dataset)
    if row not in dataset.coords and row not in dataset.dims:
        raise InputError(
            "This dataset has lost the numbers of its cases. Select without drop=True, "
            "as in sel(case=3)."
        )
    if dataset.chunks:
        dataset = dataset.compute()
    if row not in dataset.dims:
        dataset = _with_one_row(dataset, row)
    # A stored row always has this, so only a mask can have blanked it.
    marker = "time_of_flight_days" if row == "solution" else "outcome"
    if marker not in dataset:
        return dataset
    if dataset[marker].dims != (row,):
        raise InputError(
            f"The selection has spread {marker} along {', '.join(map(str, dataset[marker].dims))}. "
            f"Give `where` a condition with one value for each {row}."
        )
    if dataset[marker].dtype.kind == "f" and (masked := np.isnan(dataset[marker].values)).any():
        dataset = dataset.isel({row: ~masked})
    if row == "case" and dataset["outcome"].dtype.kind == "f":
        dataset = dataset.assign(outcome=dataset["outcome"].astype(np.int8))
    return with_added_results(dataset) if row == "case" else dataset


def _without_pending_results(dataset: xr.Dataset) -> xr.Dataset:
    """A running campaign writes a case's results a moment before its outcome."""
    # On bare values, since xarray's first arithmetic takes a third of a second to import Dask's.
    if (dataset["outcome"].values != Outcome.PENDING).all():
        return dataset
    finished = dataset["outcome"].variable != Outcome.PENDING
    blanked = {
        name: variable.copy(data=variable.variable.where(finished).data)
        for name, variable in dataset.data_vars.items()
        if variable.attrs.get("role") in ("result", PHASE_RESULT) and name != "outcome"
    }
    return dataset.assign(blanked)


def _with_one_row(dataset: xr.Dataset, row: str) -> xr.Dataset:
    expanded = dataset.expand_dims(row)
    expanded.encoding = dataset.encoding
    if "sample" in expanded.coords:
        expanded = expanded.assign_coords(sample=expanded["sample"].variable.set_dims(row))
    return expanded
