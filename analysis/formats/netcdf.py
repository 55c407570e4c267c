"""The cases, or one flight, as netCDF 3 by the CF conventions. Every netCDF library reads it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store import reader
from analysis.store.flight_history import Flight

MARK = "Perilune export"


def of_flight(one: Flight) -> xr.Dataset:
    """Its history, with its inputs and results beside it."""
    row = one.row.squeeze(reader.row_dimension(one.row))
    beside = row.drop_vars([name for name in row.variables if name in one.history.variables])
    return beside.assign(one.history.data_vars).assign_coords(
        epoch=("time_days", one.timestamps, {"long_name": "epoch, UTC"})
    )


def write(dataset: xr.Dataset, path: Path) -> None:
    own = {"source": MARK, "Conventions": "CF-1.8"}
    plain = xr.Dataset(
        {name: _storable(dataset.variables[name]) for name in dataset.data_vars},
        {name: _storable(dataset.variables[name]) for name in dataset.coords},
        own | _attributes(dataset.attrs) | own,
    )
    plain.to_netcdf(path, engine="scipy", format="NETCDF3_64BIT")


def _storable(variable: xr.Variable) -> xr.Variable:
    """netCDF 3 has no 64-bit integers. A double holds ours exactly, if 32 bits do not."""
    values, attributes = variable.values, _attributes(variable.attrs)
    encoding: dict[str, Any] = {}
    if values.dtype.kind == "M":
        known = values[~np.isnat(values)]
        start = known.min().astype("datetime64[D]") if known.size else "2000-01-01"
        encoding = {"dtype": "float64", "units": f"microseconds since {start}"}
    elif values.dtype.kind in "iu" and values.dtype != np.int8:
        fits = (values == values.astype(np.int32)).all()
        values = values.astype(np.int32 if fits else np.float64)
    elif values.dtype.kind in "OTU":
        values = np.array(values.tolist(), str)
    if "flag_values" in attributes:
        attributes["flag_values"] = np.array(variable.attrs["flag_values"], values.dtype)
    if isinstance(variable, xr.IndexVariable) and values.dtype.kind == "f":
        encoding["_FillValue"] = None
    return xr.Variable(variable.dims, values, attributes, encoding)


def _attributes(attributes: dict[Any, Any]) -> dict[str, Any]:
    """Text and numbers stay as they are, and anything else becomes JSON."""

    def is_plain(value: Any) -> bool:
        return isinstance(value, str | float) or (isinstance(value, int) and abs(value) < 2**31)

    return {
        name: value if is_plain(value) else json.dumps(value, default=str)
        for name, value in attributes.items()
        if name != "coordinates"
    }
