"""Zarr arrays as xarray reads them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec
from zarr.storage import StorePath

from campaign.store.packing import COMPRESSOR
from models.flight.variables import Variable

_EPOCH_ATTRIBUTES = {"units": "microseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_BYTES = BytesCodec(endian="little")
_COMPRESSOR = BloscCodec(cname=COMPRESSOR.cname, clevel=COMPRESSOR.clevel, shuffle="shuffle")
# So that a reader can take a missing chunk for a lost one.
_WRITE_EVERY_CHUNK: Any = {"write_empty_chunks": True}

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
        if flags := self.variable.flags:
            attributes |= {"flag_values": list(range(len(flags))), "flag_meanings": " ".join(flags)}
        is_epoch = np.dtype(self.dtype).kind == "M"
        return group.create_array(
            name,
            shape=tuple(sizes.values()),
            chunks=tuple((chunks or {}).get(axis, max(size, 1)) for axis, size in sizes.items()),
            dtype="int64" if is_epoch else self.dtype,
            fill_value=np.iinfo(np.int64).min if is_epoch else self.fill_value,
            dimension_names=tuple(sizes),
            attributes=attributes | (_EPOCH_ATTRIBUTES if is_epoch else {}),
            compressors=[*([] if self.dtype == "str" else [_COMPRESSOR]), Crc32cCodec()],
            config=_WRITE_EVERY_CHUNK,
            # With no folder per row of chunks, syncing a chunk's folder makes it durable.
            chunk_key_encoding={"name": "default", "separator": "."},
        )


def open_array(store: Store, path: str, metadata: Any) -> zarr.Array:
    """For writing, with this metadata, whatever the store's own says."""
    return zarr.Array(zarr.AsyncArray(metadata, StorePath(store, path), _WRITE_EVERY_CHUNK))


def takes_packed(array: zarr.Array) -> bool:
    """Whether its chunks are encoded as `packing` does it. The first release's had no checksum."""
    return (
        array.dtype == np.float64
        and array.chunks[2:] == array.shape[2:]
        and (array.shards, array.filters, array.serializer) == (None, (), _BYTES)
        and list(map(type, array.compressors)) == [BloscCodec, Crc32cCodec]
    )


def encode(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype("datetime64[us]").view(np.int64) if values.dtype.kind == "M" else values


def write_coordinate(group: zarr.Group, name: str, variable: Variable, values: Any) -> None:
    values = np.asarray(values)
    dtype, fill = {"U": ("str", ""), "i": ("int64", -1), "f": ("float64", np.nan)}[
        values.dtype.kind
    ]
    Column(variable, dtype, fill).create(group, name, {name: len(values)})[:] = values


def axis_coordinate(axis: str, size: int) -> tuple[Variable, NDArray[Any]]:
    """The coordinate that labels a vector's components."""
    long_name, labels = _AXES.get(axis, (f"{axis.replace('_', ' ')} number", np.arange(size)))
    if axis == "wheel":
        long_name = "wheel index, from 0; the settings number the wheels from 1"
    return Variable(long_name, "1"), np.asarray(labels)


def write_axis(group: zarr.Group, axis: str, size: int) -> None:
    write_coordinate(group, axis, *axis_coordinate(axis, size))


def consolidate(store: Store) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store)
