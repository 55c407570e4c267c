"""Put what `where`, `sel` and `isel` return back into the layout of a store's root group."""

import numpy as np
import xarray as xr

from models.errors import InputError
from models.flight.outcome import Outcome


def is_optimization(dataset: xr.Dataset) -> bool:
    return "solution" in dataset.dims or "solution" in dataset.coords


def row_dimension(dataset: xr.Dataset) -> str:
    return "solution" if is_optimization(dataset) else "case"


def restored(dataset: xr.Dataset) -> xr.Dataset:
    """Rows along a dimension, without those that `where` masked, and whole-number outcomes."""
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
    return dataset


def without_pending_results(dataset: xr.Dataset) -> xr.Dataset:
    """A running campaign writes a case's results a moment before its outcome."""
    # On bare values, since xarray's first arithmetic takes a third of a second to import Dask's.
    if (dataset["outcome"].values != Outcome.PENDING).all():
        return dataset
    finished = dataset["outcome"].variable != Outcome.PENDING
    blanked = {
        name: variable.copy(data=variable.variable.where(finished).data)
        for name, variable in dataset.data_vars.items()
        if variable.attrs.get("role") == "result" and name != "outcome"
    }
    return dataset.assign(blanked)


def _with_one_row(dataset: xr.Dataset, row: str) -> xr.Dataset:
    expanded = dataset.expand_dims(row)
    expanded.encoding = dataset.encoding
    if "sample" in expanded.coords:
        expanded = expanded.assign_coords(sample=expanded["sample"].variable.set_dims(row))
    return expanded
