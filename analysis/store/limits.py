"""What a store may declare. It may be anyone's, so each file is checked before Zarr acts on it."""

import json
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from analysis.store.schema import JSON_ATTRIBUTES, MAX_CASES, MAX_HISTORY_BYTES, MAX_HISTORY_TIMES

MAX_METADATA_BYTES = 20 * 10**6
MAX_CHUNK_BYTES = 500 * 10**6
MAX_ROOT_BYTES = 20 * 10**9
"""All the inputs and results, which are read into memory."""

_MAX_READ_BYTES = 10**9
"""What is read as a whole: an input, a result, a coordinate or one case's history."""
_MAX_ROOT_CHUNKS, _MAX_HISTORY_CHUNKS = 10_000, MAX_CASES
_MAX_NESTING = 32
# An optimisation's histories add the times of events to a grid of their own.
_LONGEST = {"case": MAX_CASES, "solution": MAX_CASES, "time_days": 2 * MAX_HISTORY_TIMES}
_CODECS = [
    [serializer, *compressor, *checksum]
    for serializer in ("bytes", "vlen-utf8")
    for compressor in ([], ["blosc"], ["zstd"], ["gzip"])
    for checksum in ([], ["crc32c"])
]
"""Those that Perilune and xarray write. Others, such as pickle, can run code."""
_COMPRESSED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)")
"""The magic numbers that such data begin with."""


class Excess(Exception):
    """The message is a clause that says what a file declares, and why it may not."""


def check_metadata(key: str, content: bytes) -> None:
    """Of a zarr.json. One that is cut short passes, since readers take it for lost."""
    try:
        try:
            metadata = json.loads(content)
        except ValueError:
            return
        _check_member(key.rpartition("/")[0], metadata)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise Excess(f"{key} is not metadata that Perilune or xarray writes") from None


def check_chunk(key: str, content: bytes) -> None:
    """Zarr would unpack any amount before it compared that with the chunk's shape.

    Blosc, which Perilune writes, cannot hold more than 2 GB.
    """
    if found := _COMPRESSED.match(content):
        import pyarrow as pa

        size = 0
        with suppress(OSError), pa.input_stream(pa.py_buffer(content), found.lastgroup) as stream:
            while part := stream.read(2**20):
                if (size := size + len(part)) > MAX_CHUNK_BYTES:
                    raise Excess(f"{key} unpacks to over {MAX_CHUNK_BYTES / 1e6:,.0f} MB")


def _check_member(path: str, member: dict[str, Any]) -> None:
    """The metadata of an array or a group."""
    if member["zarr_format"] != 3:
        raise Excess(f"{path or 'its root'} is not in Zarr's format 3")
    if member["node_type"] == "array":
        _check_array(path, member)
    elif not path:
        _check_attributes(member.get("attributes", {}))
    for name, inner in (member.get("consolidated_metadata") or {}).get("metadata", {}).items():
        if {"", ".", ".."} & {*name.split("/")} or "\\" in name:
            raise Excess(f"it lists {name}, which is not inside it")
        _check_member(f"{path}/{name}".lstrip("/"), inner)


def _check_attributes(attributes: dict[str, Any]) -> None:
    for name in JSON_ATTRIBUTES.keys() & attributes.keys():
        if not isinstance(value := json.loads(attributes[name]), JSON_ATTRIBUTES[name]):
            raise Excess(f"its attribute {name} is not as Perilune writes it")
        if _depth(value) > _MAX_NESTING:
            raise Excess(f"its attribute {name} is nested over the limit of {_MAX_NESTING} levels")


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _check_array(path: str, array: dict[str, Any]) -> None:
    if (codecs := [codec["name"] for codec in array["codecs"]]) not in _CODECS:
        raise Excess(f"{path} is encoded by {', '.join(codecs)}, which Perilune does not read")
    shape, chunks = array["shape"], array["chunk_grid"]["configuration"]["chunk_shape"]
    for name, size in zip(array.get("dimension_names") or (), shape, strict=False):
        if size > _LONGEST.get(name, size):
            raise Excess(f"{path} is {size:,} long in {name}, and the limit is {_LONGEST[name]:,}")
    is_history = "/" in path and len(shape) > 1
    item = _item_bytes(array)
    count = math.prod(-(-size // each) for size, each in zip(shape, chunks, strict=True))
    for found, limit, what in (
        (math.prod(shape) * item, MAX_HISTORY_BYTES, "bytes"),
        (math.prod(shape[is_history:]) * item, _MAX_READ_BYTES, "bytes to read at once"),
        (math.prod(chunks) * item, MAX_CHUNK_BYTES, "bytes in a chunk"),
        (count, _MAX_HISTORY_CHUNKS if is_history else _MAX_ROOT_CHUNKS, "chunks"),
    ):
        if not 0 <= found <= limit:
            raise Excess(f"{path} has {found:,} {what}, and the limit is {limit:,}")


def _item_bytes(array: dict[str, Any]) -> int:
    kind = array["data_type"]
    if kind == "string":
        return np.dtypes.StringDType().itemsize + len(array["fill_value"])
    if isinstance(kind, str):
        return np.dtype(kind).itemsize
    if kind["name"] in ("numpy.datetime64", "numpy.timedelta64"):
        return np.dtype("datetime64").itemsize
    return int(kind["configuration"]["length_bytes"])
