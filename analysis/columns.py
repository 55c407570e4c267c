"""Which variables of a dataset are inputs and results, and how its cases fall into sweep points."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from analysis.store import row_dimension
from models.errors import InputError
from models.flight.variables import ATTITUDE_RESULTS, ORBIT_RESULTS
from models.outcome import Outcome

OUTCOME_NAMES = {outcome.value: outcome.name.lower() for outcome in Outcome}

_LEADING = (*ORBIT_RESULTS, *ATTITUDE_RESULTS)


def results(dataset: xr.Dataset) -> list[str]:
    """The scalar results, in the order in which a flight reports them."""
    names = [name for name in _scalars(dataset, "result") if dataset[name].dtype.kind == "f"]
    return [name for name in _LEADING if name in names] + [n for n in names if n not in _LEADING]


def inputs(dataset: xr.Dataset) -> list[str]:
    return _scalars(dataset, "input")


def swept(dataset: xr.Dataset) -> list[str]:
    return [name for name in inputs(dataset) if dataset[name].attrs.get("variation") == "sweep"]


def dispersed(dataset: xr.Dataset) -> list[str]:
    """The scalar inputs that differ from case to case, other than by a sweep."""
    return [
        name for name in inputs(dataset) if name not in swept(dataset) and varies(dataset[name])
    ]


def varies(variable: xr.DataArray) -> bool:
    known = variable.values[variable.notnull().values]
    return bool((known != known[:1]).any())


def sweep_points(dataset: xr.Dataset) -> list[tuple[dict[str, Any], NDArray[np.intp]]]:
    """Each point's values and its rows. A campaign with no sweep is one point with no values."""
    names = swept(dataset)
    if not names:
        return [({}, np.arange(dataset.sizes[row_dimension(dataset)]))]
    groups = dataset[names].to_dataframe()[names].groupby(names, sort=True).indices
    return [
        ({name: plain(dataset[name].values[rows[0]]) for name in names}, rows)
        for rows in groups.values()
    ]


def evenly(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` indices, spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(np.intp))


def per_point(
    dataset: xr.Dataset, rows_of: Callable[[xr.Dataset], Iterable[dict[str, Any]]], names: list[str]
) -> pd.DataFrame:
    """A table of the rows that each sweep point yields, led by a column for each swept setting."""
    table = [
        point | row
        for point, rows in sweep_points(dataset)
        for row in rows_of(dataset.isel(case=rows))
    ]
    return pd.DataFrame(table, columns=[*swept(dataset), *names])


def point_label(dataset: xr.Dataset, point: dict[str, Any]) -> str:
    return ", ".join(
        f"{setting(dataset[name])} = {format_value(value)}" for name, value in point.items()
    )


def column(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable by its name or by the dotted key of its setting."""
    known = [str(variable) for variable in dataset.variables]
    underscored = str(name).replace(".", "_")
    if underscored in known:
        return dataset[underscored]
    close = difflib.get_close_matches(underscored, known, n=1, cutoff=0.7)
    cure = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
    raise InputError(f"{name} is not in this store. {cure}")


def scalar(dataset: xr.Dataset, name: str) -> xr.DataArray:
    variable = column(dataset, name)
    if variable.dims != (row_dimension(dataset),):
        raise InputError(f"{name} is not one number per case. Choose, say, time_of_flight_days.")
    return variable


def numbers(variable: xr.DataArray) -> NDArray[np.float64]:
    """A column as floats: epochs in days, and a node's longitude without its jump at the cut."""
    values = variable.values
    if values.dtype.kind == "M":
        return (values - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
    values = values.astype(float, copy=False)
    if wraps(variable) and np.isfinite(values).any():
        centre = np.angle(np.nansum(np.exp(1j * np.radians(values))), deg=True)
        return values - 360 * np.round((values - centre) / 360)
    return values


def wraps(variable: xr.DataArray) -> bool:
    return str(variable.name).endswith("raan_deg")


def units(variable: xr.DataArray) -> str:
    """Units as an engineer prints them; empty for a pure number."""
    if variable.dtype.kind == "M":
        return "UTC"
    text = str(variable.attrs.get("units", ""))
    return (
        "" if text == "1" else text.replace("degree", "deg").replace("m2", "m²").replace("s2", "s²")
    )


def long_name(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("long_name", variable.name))


def heading(variable: xr.DataArray) -> str:
    name = long_name(variable)
    return name if "." in name else name[:1].upper() + name[1:]


def setting(variable: xr.DataArray) -> str:
    """An input's key in the campaign file."""
    return str(variable.attrs.get("setting", variable.name))


def component_names(variable: xr.DataArray) -> list[str]:
    """The names along a vector's last dimension."""
    axis = variable.dims[-1]
    return [str(name) for name in variable[axis].values]


def label(variable: xr.DataArray) -> str:
    """Such as "Time of flight (d)"."""
    name, unit = heading(variable), units(variable)
    return f"{name} ({unit})" if unit and unit not in name.replace(",", " ").split()[1:] else name


def plain(value: Any) -> Any:
    """A NumPy scalar as JSON can hold it."""
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else f"{np.datetime_as_string(value, 's')}Z"
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def format_value(value: Any, digits: int = 6) -> str:
    if value is None:
        return "-"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _scalars(dataset: xr.Dataset, role: str) -> list[str]:
    along_rows = (row_dimension(dataset),)
    return [
        str(name)
        for name, variable in dataset.variables.items()
        if variable.attrs.get("role") == role and variable.dims == along_rows
    ]
