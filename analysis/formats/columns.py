"""The cases, or one flight's history, as named columns."""

from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from analysis.store import labels, reader, roles
from analysis.store.flight_history import Flight

Columns = dict[str, xr.DataArray]


def of_cases(dataset: xr.Dataset) -> Columns:
    row = reader.row_dimension(dataset)
    by_role = [n for n in dataset if dataset[n].attrs.get("role") == "input"]
    order = [row, "sample", "outcome", *roles.inputs(dataset), *by_role]
    order += [*roles.results(dataset), *dataset.data_vars]
    columns = _flat(dataset, [name for name in dict.fromkeys(order) if name in dataset])
    if "outcome" in columns:
        names = np.array(list(labels.OUTCOME_NAMES.values()))
        columns["outcome"] = xr.DataArray(names[dataset["outcome"].values])
    return columns


def of_flight(one: Flight, epochs: np.ndarray) -> Columns:
    row = reader.row_dimension(one.row)
    return (
        {row: xr.DataArray(np.repeat(one.row[row].values, len(one.days)))}
        | {"epoch": xr.DataArray(epochs)}
        | _flat(one.history, ["time_days", *one.history.data_vars])
        | _by_wheel_number(one.history)
    )


def _flat(dataset: xr.Dataset, names: Iterable[Hashable]) -> Columns:
    flat = {}
    for name in names:
        variable = dataset[name]
        if variable.ndim == 1:
            flat[str(name)] = variable
        elif variable.ndim == 2:
            for index, component in enumerate(labels.component_names(variable)):
                flat[f"{name}_{component}"] = _component(variable, index)
    return flat


def _by_wheel_number(history: xr.Dataset) -> Columns:
    """Each wheel's columns again, named by the number that the settings give it."""
    return {
        f"wheel_{wheel + 1}_{str(name).removeprefix('wheel_')}": _component(variable, index)
        for name, variable in history.data_vars.items()
        if variable.dims[1:] == ("wheel",)
        for index, wheel in enumerate(variable["wheel"].values)
    }


def _component(variable: xr.DataArray, index: int) -> xr.DataArray:
    if variable.dims[-1] != "wheel":
        return variable[:, index]
    wheel = labels.component_titles(variable)[index].lower()
    return variable[:, index].assign_attrs(long_name=f"{labels.long_name(variable)}, {wheel}")
