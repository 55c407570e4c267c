"""Write a finished dataset as a new store, all at once."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr

from campaign.store.arrays import Column, consolidate, encode, write_axis
from campaign.store.disk import StorePath, check_free, claim, reporting_write_errors
from models.flight.variables import Variable

if TYPE_CHECKING:
    import xarray as xr


def write_dataset(
    out: StorePath,
    attributes: Mapping[str, Any],
    root: "xr.Dataset",
    history: "xr.Dataset | None" = None,
) -> None:
    """Every variable needs `long_name` and `units`. Nothing at `out` is ever replaced."""
    check_free(out)
    with reporting_write_errors(out), claim(out) as claimed:
        check_free(out)
        with claimed.create() as store:
            group = zarr.create_group(store, attributes=dict(attributes))
            _write_group(group, root)
            if history is not None:
                _write_group(group.create_group("history"), history)
            consolidate(store)


def _write_group(group: zarr.Group, dataset: "xr.Dataset") -> None:
    for name, variable in dataset.variables.items():
        attributes = dict(variable.attrs)
        described = Variable(attributes.pop("long_name"), attributes.pop("units"))
        kind = variable.dtype.kind
        dtype = "str" if kind in "UO" else str(variable.dtype)
        fill_value = {"f": np.nan, "U": "", "O": ""}.get(kind, 0)
        sizes = {str(axis): size for axis, size in variable.sizes.items()}
        array = Column(described, dtype, fill_value, attributes).create(group, str(name), sizes)
        array[...] = encode(variable.values)
    for axis, size in dataset.sizes.items():
        if axis not in dataset.variables:
            write_axis(group, str(axis), size)
