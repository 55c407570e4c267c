"""Tell a part of a store that is lost from one that was never written.

Zarr reads a missing chunk as its fill value, and Blosc does not notice that one is cut short.
Readers therefore go through `Checked`, which knows from `outcome` which chunks must be there.
"""

import asyncio
import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, Store
from zarr.storage import StorePath, WrapperStore

from analysis.store import schema
from analysis.store.files import Files
from analysis.store.location import Location, Place, locate
from analysis.store.schema import NEVER_NAN, ROOT
from models.errors import InputError
from models.flight.outcome import Outcome

Metadata = dict[str, Any]
"""The content of a zarr.json."""

UNREADABLE = (OSError, RuntimeError, ValueError, KeyError, TypeError, MemoryError)
"""What Zarr raises on a damaged store. `Damage` is one of these."""
LOST_ROOT = "its zarr.json, which holds the settings, is lost or cut short"

_MENDED_BY = {"campaign": "run", "risk": "risk"}
_CHECKSUM_BYTES = 4
_BLOSC_LENGTH = slice(12, 16)
_DAYS = "time_of_flight_days"
# A result that a flight may lack, with another result and a test of it that show that it is there.
_IMPLIED_BY: dict[str, tuple[str, Callable[[NDArray[Any]], NDArray[np.bool_]]]] = {
    "mean_pointing_error_deg": ("propellant_kg", lambda burnt: burnt > 0),
    "settling_time_s": ("mean_pointing_error_deg", lambda error: error < 1),
}


class Damage(RuntimeError):
    """The message says what is wrong with which file."""


class Chunk(NamedTuple):
    array: str
    """Its path in the store."""
    place: tuple[int, ...]


def damaged(place: Place, error: Exception | str) -> InputError:
    """The error to raise, with the cure that suits the kind of store."""
    reason, location = str(error).partition("\n")[0], locate(place)
    cure = "Copy it again, or make it again under another name."
    with suppress(*UNREADABLE):
        attributes = json.loads(Files(location).read("zarr.json") or "")["attributes"]
        if schema.SAMPLING in attributes:  # No other store can be resumed.
            cure = (
                f"Copy it again, or repeat the `perilune {_MENDED_BY[attributes['kind']]}` that "
                "made it, which flies again what is lost."
            )
    if isinstance(location, str):
        reason += ", unless the server withholds it"
    return InputError(f"{place} is damaged ({reason}). {cure}")


def read_metadata(files: Files, paths: list[str]) -> dict[str, Metadata | None]:
    """Of these arrays and groups, by path. None where it is missing or unreadable."""

    def read(path: str) -> Metadata | None:
        content = files.read(f"{path}/zarr.json".lstrip("/"))
        try:
            metadata = json.loads(content or "")
        except ValueError:
            return None
        return metadata if isinstance(metadata, dict) and "node_type" in metadata else None

    with ThreadPoolExecutor() as pool:  # A server takes a while over each.
        return dict(zip(paths, pool.map(read, paths), strict=True))


def listed(root: Metadata | None) -> dict[str, Metadata]:
    """The root's copy of the metadata of every array and group, by path."""
    return ((root or {}).get("consolidated_metadata") or {}).get("metadata", {})


def has_group(location: Location, group: str) -> bool:
    """Whether it is there, or should be."""
    found = read_metadata(Files(location), [ROOT, group])
    return found[group] is not None or group in listed(found[ROOT])


class Checked(WrapperStore[Store]):
    """A read-only Zarr store that raises `Damage` on reading a chunk that is lost or cut short."""

    def __init__(self, location: Location, *groups: str) -> None:
        """Raises `Damage` at once if the root or one of the groups has lost an array's metadata."""
        self._files = Files(location)
        super().__init__(self._files.listing_store())
        if (root := read_metadata(self._files, [ROOT])[ROOT]) is None:
            raise Damage(LOST_ROOT)
        paths = [path for path in listed(root) if path.rpartition("/")[0] in (ROOT, *groups)]
        arrays = {}
        for path, metadata in read_metadata(self._files, paths).items():
            if metadata is None and (listed(root)[path]["node_type"] == "array" or path in groups):
                raise Damage(f"{path}/zarr.json is lost or cut short")
            if metadata is not None and metadata["node_type"] == "array":
                arrays[path] = metadata
        self.is_consolidated = bool(root.get("consolidated_metadata"))
        self.expected = Expected(arrays, root.get("attributes", {}), self.array)
        self.expected.learn(schema.HISTORY if schema.HISTORY in groups else ROOT)

    def array(self, path: str) -> zarr.Array:
        return zarr.Array.from_dict(StorePath(self, path), self.expected.arrays[path])

    def with_read_only(self, read_only: bool = False) -> "Checked":
        return self

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        return await asyncio.to_thread(self.get_sync, key, prototype=prototype)

    def get_sync(
        self, key: str, *, prototype: BufferPrototype | None = None, **_: Any
    ) -> Buffer | None:
        """Zarr's synchronous pipeline calls this in place of `get`."""
        found = self._files.buffer(key, prototype)
        if (chunk := _chunk_at(key)) and chunk.array in self.expected.arrays:
            if found is None and self.expected.must_hold(*chunk):
                raise Damage(f"{key} is lost")
            if found is not None and _is_cut(found, self.expected.arrays[chunk.array]):
                raise Damage(f"{key} is cut short")
        return found

    def bad_chunks(self, group: str = ROOT) -> Iterator[tuple[Chunk, Exception]]:
        """Read every chunk of the group, and give those that fail."""
        for path, metadata in self.expected.arrays.items():
            if path.rpartition("/")[0] == group:
                array, shape = self.array(path), self.expected.shape(path)
                counts = (-(-n // c) for n, c in zip(shape, chunk_shape(metadata), strict=True))
                for index in np.ndindex(*counts):
                    try:
                        array.blocks[index]
                    except UNREADABLE as error:
                        yield Chunk(path, index), error


def flew(outcome: NDArray[Any]) -> NDArray[np.bool_]:
    """Which cases have results: those that are neither pending nor an error."""
    return (outcome > Outcome.PENDING) & (outcome != Outcome.ERROR)


def chunk_shape(array: Metadata) -> list[int]:
    return array["chunk_grid"]["configuration"]["chunk_shape"]


def _codecs(array: Metadata) -> list[str]:
    return [codec["name"] for codec in array["codecs"]]


class Expected:
    """Which chunks a whole store has. A writer only adds chunks, so this snapshot stays true.

    Perilune writes every chunk of a finished case, and marks the arrays of which that is true with
    a checksum. Its first release, and xarray, leave out a chunk that holds only the fill value. Of
    their arrays, only the chunks that cannot be empty are expected.
    """

    def __init__(
        self,
        arrays: Mapping[str, Metadata],
        attributes: Mapping[str, Any],
        open_array: Callable[[str], Any],
    ) -> None:
        self.arrays, self.attributes, self._open = arrays, attributes, open_array
        self._known: dict[str, NDArray[Any]] = {}

    def learn(self, group: str) -> None:
        """Read what `must_hold` goes by. What is unreadable counts as pending, or as NaN."""
        wanted = ["outcome"]
        if not all(map(_has_every_chunk, self.arrays.values())):
            wanted += [_DAYS, *(other for other, _ in _IMPLIED_BY.values())]
            wanted += [f"{group}/time_days", f"{group}/case", "case"] if group else []
        self._known = {path: self._read(path) for path in wanted if path in self.arrays}

    def shape(self, path: str) -> list[int]:
        """An array's shape, without the rows of an extension that is not complete."""
        shape = list(self.arrays[path]["shape"])
        if self._is_along_cases(path):
            shape[0] = min(shape[0], self.arrays["outcome"]["shape"][0])
        return shape

    def must_hold(self, path: str, index: tuple[int, ...]) -> bool:
        array, name = self.arrays[path], path.rpartition("/")[2]
        rows = slice(index[0] * chunk_shape(array)[0], (index[0] + 1) * chunk_shape(array)[0])
        if rows.start >= self.shape(path)[0]:
            return False
        role = array.get("attributes", {}).get("role")
        is_flown = role == "result" or (path != name and len(array["shape"]) > 1)
        if _has_every_chunk(array):
            if not self._is_along_cases(path) or role == "input" or name in ("case", "sample"):
                return True
            return name == "outcome" or bool(self._values("outcome", rows).any())
        if name == "outcome":
            return bool(np.isfinite(self._values(_DAYS, rows)).any())
        if array["fill_value"] not in schema.NO_VALUE:
            return False
        if name == "initial_quaternion":
            settings = schema.settings_in(self.attributes)
            return settings.get("attitude", {}).get("initial", "aligned") != "aligned"
        if not is_flown or not self._is_along_cases(path):
            return role == "input" or _is_ours(array) or array.get("dimension_names") == [name]
        return self._history_must_hold(path, index, rows) if path != name else self._has(name, rows)

    def _has(self, result: str, rows: slice) -> bool:
        outcome = self._values("outcome", rows)
        if result in _IMPLIED_BY:
            other, shows = _IMPLIED_BY[result]
            values = self._values(other, rows)[: len(outcome)]
            return bool((shows(values) & flew(outcome[: len(values)])).any())
        if result in NEVER_NAN:
            return bool(flew(outcome).any())
        return result.startswith("judged_") and bool((outcome == Outcome.ARRIVED).any())

    def _history_must_hold(self, path: str, index: tuple[int, ...], rows: slice) -> bool:
        group, first = path.rpartition("/")[0], index[1] * chunk_shape(self.arrays[path])[1]
        start = self._values(f"{group}/time_days", slice(first, first + 1))
        outcome, days, cases = (self._values(n, slice(None)) for n in ("outcome", _DAYS, "case"))
        count = min(map(len, (outcome, days, cases)))
        here = np.isin(cases[:count], self._values(f"{group}/case", rows)) & flew(outcome[:count])
        return bool(len(start) and (days[:count][here] > start[0]).any())

    def _is_along_cases(self, path: str) -> bool:
        dimensions = self.arrays[path].get("dimension_names") or [None]
        return dimensions[0] == "case" and bool(self.arrays.get("outcome", {}).get("shape"))

    def _values(self, path: str, rows: slice) -> NDArray[Any]:
        return self._known.get(path, np.empty(0))[rows]

    def _read(self, path: str) -> NDArray[Any]:
        array = self._open(path)
        if array.ndim != 1:
            return np.empty(0)
        values = np.full(array.shape, 0 if path == "outcome" else np.nan)
        for start in range(0, len(values), array.chunks[0]):
            rows = slice(start, start + array.chunks[0])
            with suppress(RuntimeError, ValueError):
                values[rows] = array[rows]
        return values


def _separator(array: Metadata) -> str:
    return array["chunk_key_encoding"].get("configuration", {}).get("separator", "/")


def _is_ours(array: Metadata) -> bool:
    """xarray keeps our codecs when it saves a subset, but not our names for chunks."""
    return _separator(array) == schema.CHUNK_SEPARATOR


def _has_every_chunk(array: Metadata) -> bool:
    return _is_ours(array) and schema.CHECKSUM in _codecs(array)


def missing_results(arrays: Mapping[Any, Any]) -> dict[str, NDArray[np.bool_]]:
    """For each result, which finished cases lack it, as they do if a chunk is an older copy."""
    outcome = np.asarray(arrays["outcome"][:])
    found = {}
    for name in NEVER_NAN:
        if name in arrays:
            unknown = np.isnan(np.asarray(arrays[name][: len(outcome)]))
            found[name] = flew(outcome) & unknown.any(axis=tuple(range(1, unknown.ndim)))
    return {name: lacking for name, lacking in found.items() if lacking.any()}


def check_values(arrays: Mapping[Any, Any]) -> None:
    """Of the root group of a store of cases, as a dataset or as Zarr's arrays."""
    for name, lacking in missing_results(arrays).items():
        raise Damage(f"{np.count_nonzero(lacking):,} finished cases have no {name}")


def chunk_key(chunk: Chunk, array: Metadata) -> str:
    """The path of a chunk's file in the store."""
    return _separator(array).join([f"{chunk.array}/c", *map(str, chunk.place)])


def _chunk_at(key: str) -> Chunk | None:
    """Perilune names a chunk `array/c.1.0`, and xarray `array/c/1/0`."""
    array, mark, place = key.rpartition("/c")
    index = place.replace("/", ".").split(".")[1:]
    if not mark or place[:1] not in (".", "/") or not all(map(str.isdecimal, index)):
        return None
    return Chunk(array, tuple(map(int, index)))


def _is_cut(chunk: Buffer, metadata: Metadata) -> bool:
    used = _codecs(metadata)
    length = len(chunk) - _CHECKSUM_BYTES * (schema.CHECKSUM in used)
    if "blosc" not in used:
        return length <= 0
    return length < 16 or int.from_bytes(chunk[_BLOSC_LENGTH].to_bytes(), "little") != length
