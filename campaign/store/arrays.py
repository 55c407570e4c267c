"""Zarr arrays as xarray reads them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.codecs import BloscCodec

from models.flight.variables import Variable

_EPOCH_ATTRIBUTES = {"units": "microseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_COMPRESSOR = BloscCodec(cname="lz4", clevel=5, shuffle="shuffle")

_AXES = {
    "xyz": ("vector component", ["x", "y", "z"]),
    "quaternion_component": ("quaternion component, scalar first", ["q0", "q1", "q2", "q3"]),
}


@dataclass(frozen=True)
class Column:
    """A variable of a store, less its values."""

    variable: Variable
    dtype: str = "float64"
    fill_value: Any = np.nan
    """What is read where nothing was written."""
    attributes: Mapping[str, Any] = field(default_factory=dict)

    def create(
        self,
        group: zarr.Group,
        name: str,
        sizes: Mapping[str, int],
        chunks: Mapping[str, int] | None = None,
    ) -> zarr.Array:
        """`sizes` gives the dimensions in order. One that `chunks` leaves out is one chunk."""
        long_name, units, frame = self.variable.long_name, self.variable.units, self.variable.frame
        attributes = {"long_name": long_name, "units": units, **self.attributes}
        if frame:
            attributes["frame"] = frame
        is_epoch = np.dtype(self.dtype).kind == "M"
        return group.create_array(
            name,
            shape=tuple(sizes.values()),
            chunks=tuple((chunks or {}).get(axis, max(size, 1)) for axis, size in sizes.items()),
            dtype="int64" if is_epoch else self.dtype,
            fill_value=np.iinfo(np.int64).min if is_epoch else self.fill_value,
            dimension_names=tuple(sizes),
            attributes=attributes | (_EPOCH_ATTRIBUTES if is_epoch else {}),
            compressors=None if self.dtype == "str" else _COMPRESSOR,
            # With no folder per row of chunks, syncing a chunk's folder makes it durable.
            chunk_key_encoding={"name": "default", "separator": "."},
        )


def encode(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype("datetime64[us]").view(np.int64) if values.dtype.kind == "M" else values


def write_coordinate(group: zarr.Group, name: str, variable: Variable, values: Any) -> None:
    values = np.asarray(values)
    dtype, fill = {"U": ("str", ""), "i": ("int64", -1), "f": ("float64", np.nan)}[
        values.dtype.kind
    ]
    Column(variable, dtype, fill).create(group, name, {name: len(values)})[:] = values


def write_axis(group: zarr.Group, axis: str, size: int) -> None:
    """The coordinate that labels a vector's components."""
    long_name, labels = _AXES.get(axis, (f"{axis.replace('_', ' ')} number", np.arange(size)))
    write_coordinate(group, axis, Variable(long_name, "1"), labels)


def consolidate(store: Store) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store)
