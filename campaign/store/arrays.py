"""Create and open Zarr arrays in the store's format, and write a whole dataset as a new store."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from zarr.abc.store import Store

from analysis.store.schema import HISTORY, Column, Coordinate, component_coordinate, encoded
from campaign.store.disk import StorePath, check_free, claim, reporting_write_errors
from models.flight.variables import Variable

if TYPE_CHECKING:
    import xarray as xr

# Even a chunk of fill values is written, so that a reader can take a missing chunk for a lost one.
_WRITE_EVERY_CHUNK: Any = {"write_empty_chunks": True}


def create_array(
    group: zarr.Group,
    name: str,
    column: Column,
    sizes: Mapping[str, int],
    chunks: Mapping[str, int] | None = None,
) -> zarr.Array:
    arguments = column.zarr_arguments(sizes, chunks or {})
    return group.create_array(name, config=_WRITE_EVERY_CHUNK, **arguments)


def open_array(store: Store, path: str, metadata: Any) -> zarr.Array:
    """For writing. It has this metadata, whatever the store's own says."""
    place = zarr.storage.StorePath(store, path)
    return zarr.Array(zarr.AsyncArray(metadata, place, _WRITE_EVERY_CHUNK))


def write_coordinate(group: zarr.Group, axis: str, coordinate: Coordinate) -> None:
    column, labels = coordinate
    create_array(group, axis, column, {axis: len(labels)})[:] = labels


def consolidate(store: Store) -> None:
    """Copy every array's metadata into the root's, where xarray and the readers list them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store)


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
                _write_group(group.create_group(HISTORY), history)
            consolidate(store)


def _write_group(group: zarr.Group, dataset: "xr.Dataset") -> None:
    for name, variable in dataset.variables.items():
        attributes = dict(variable.attrs)
        described = Variable(attributes.pop("long_name"), attributes.pop("units"))
        kind = variable.dtype.kind
        dtype = "str" if kind in "UO" else str(variable.dtype)
        fill_value = {"f": np.nan, "U": "", "O": ""}.get(kind, 0)
        sizes = {str(axis): size for axis, size in variable.sizes.items()}
        column = Column(described, dtype, fill_value, attributes)
        create_array(group, str(name), column, sizes)[...] = encoded(variable.values)
    for axis, size in dataset.sizes.items():
        if axis not in dataset.variables:
            write_coordinate(group, str(axis), component_coordinate(str(axis), size))
