"""Which variables of a dataset are inputs and which are results, and their values as numbers."""

import difflib

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.store import angles, schema
from analysis.store.added import is_added
from analysis.store.reader import row_dimension
from models.errors import InputError
from models.flight.outcome import Outcome

_LEADING = (
    "time_of_flight_days",
    "final_mass_ratio",
    "propellant_kg",
    "propellant_left_kg",
    "delta_v_km_s",
    "final_semilatus_rectum_km",
    "final_eccentricity",
    "final_inclination_deg",
    "final_raan_deg",
    "min_altitude_km",
    "peak_wheel_speed_deg_s",
    "time_saturated_days",
    "mean_pointing_error_deg",
    "settling_time_s",
)
"""Tables show these first, and then any other results."""


def results(dataset: xr.Dataset) -> list[str]:
    """The scalar results, in the order in which tables show them."""
    names = _measures(dataset, "result")
    return [name for name in _LEADING if name in names] + [n for n in names if n not in _LEADING]


def flown_results(dataset: xr.Dataset) -> list[str]:
    """The same, without those that the user added to the dataset."""
    return [name for name in results(dataset) if not is_added(dataset[name])]


def users_results(dataset: xr.Dataset) -> list[str]:
    """Those from the user's own functions, and those that the user added."""
    own = schema.settings_in(dataset.attrs).get("results", {})
    return [name for name in results(dataset) if name in own or is_added(dataset[name])]


def phase_results(dataset: xr.Dataset) -> list[str]:
    """The scalar results of a mission's phases, named as in "stay.delta_v_km_s"."""
    return _measures(dataset, schema.PHASE_RESULT)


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


def column(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable by its name or by the dotted key of its setting."""
    known = [str(variable) for variable in dataset.variables]
    underscored = schema.variable_name(str(name))
    for spelling in (str(name), underscored):
        if spelling in known:
            return dataset[spelling]
    close = difflib.get_close_matches(underscored, known, n=1, cutoff=0.7)
    cure = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
    raise InputError(f"{name} is not in this store. {cure}")


def scalar(dataset: xr.Dataset, name: str) -> xr.DataArray:
    variable = column(dataset, name)
    if variable.dims != (row_dimension(dataset),):
        raise InputError(f"{name} is not one number per case. Choose, say, time_of_flight_days.")
    return variable


def numbers(variable: xr.DataArray, among: NDArray[np.bool_] | None = None) -> NDArray[np.float64]:
    """A column as floats: epochs in days, and angles with no jump between the rows `among`."""
    values = variable.values
    if values.dtype.kind == "M":
        return (values - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
    values = values.astype(float, copy=False)
    return angles.gathered(values, among) if angles.wraps(variable.name) else values


def of_arrivals(cases: xr.Dataset, name: str) -> NDArray[np.float64]:
    """A result of each case, or NaN where the case did not arrive."""
    arrived = cases["outcome"].values == Outcome.ARRIVED
    return np.where(arrived, numbers(scalar(cases, name), arrived), np.nan)


def _measures(dataset: xr.Dataset, role: str) -> list[str]:
    """The scalars that are not codes."""
    scalars = ((name, dataset.variables[name]) for name in _scalars(dataset, role))
    return [n for n, each in scalars if each.dtype.kind == "f" and "flag_values" not in each.attrs]


def _scalars(dataset: xr.Dataset, role: str) -> list[str]:
    along_rows = (row_dimension(dataset),)
    return [
        str(name)
        for name, variable in dataset.variables.items()
        if variable.attrs.get("role") == role and variable.dims == along_rows
    ]
