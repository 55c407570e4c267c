"""Tell a part of a store that is lost from one that was never written.

Zarr reads a missing chunk as its fill value, and Blosc does not notice that one is cut short.
Readers therefore go through `Checked`, which knows from `outcome` which chunks must be there.
"""

import asyncio
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import WrapperStore

from analysis.store.expected import NEVER_NAN, Expected, Metadata, chunk_shape, codecs, flew
from analysis.store.files import Files
from analysis.store.location import Place, locate
from models.errors import InputError

UNREADABLE = (OSError, RuntimeError, ValueError, KeyError, TypeError, MemoryError)
"""What Zarr raises on a damaged store. `Damage` is one of these."""

_MENDED_BY = {"campaign": "run", "risk": "risk"}
_CHECKSUM_BYTES = 4
_BLOSC_LENGTH = slice(12, 16)


class Damage(RuntimeError):
    """The message says what is wrong with which file."""


class Chunk(NamedTuple):
    array: str
    """Its path in the store."""
    place: tuple[int, ...]


def damaged(place: Place, error: Exception | str) -> InputError:
    """With the cure that suits the kind of store."""
    reason, location = str(error).partition("\n")[0], locate(place)
    cure = "Copy it again, or make it again under another name."
    with suppress(*UNREADABLE):
        kind = json.loads(Files(location).read("zarr.json") or "")["attributes"]["kind"]
        cure = (
            f"Copy it again, or repeat the `perilune {_MENDED_BY[kind]}` that made it, which flies "
            "again what is lost."
        )
    if isinstance(location, str):
        reason += ", unless the server withholds it"
    return InputError(f"{place} is damaged ({reason}). {cure}")


def read_metadata(store: Store, paths: list[str]) -> dict[str, Metadata | None]:
    """Of these arrays and groups, the root being "". None where it is missing or unreadable."""

    async def read(path: str) -> Metadata | None:
        found = await store.get(f"{path}/zarr.json".lstrip("/"), default_buffer_prototype())
        try:
            metadata = json.loads(found.to_bytes()) if found is not None else None
        except ValueError:
            return None
        return metadata if isinstance(metadata, dict) and "node_type" in metadata else None

    async def read_all() -> list[Metadata | None]:
        return await asyncio.gather(*map(read, paths))

    return dict(zip(paths, sync(read_all()), strict=True))


def listed(root: Metadata | None) -> dict[str, Metadata]:
    """The root's copy of the metadata of every array and group, by path."""
    return ((root or {}).get("consolidated_metadata") or {}).get("metadata", {})


def has_group(store: Store, group: str) -> bool:
    """Whether it is there, or should be."""
    found = read_metadata(store, ["", group])
    return found[group] is not None or group in listed(found[""])


class Checked(WrapperStore[Store]):
    """A view of a store that raises `Damage` on reading a chunk of `group` that is lost or cut."""

    expected: Expected

    @classmethod
    def of(cls, store: Store, group: str = "") -> "Checked":
        """Raises `Damage` at once if the group has lost an array's metadata."""
        root = read_metadata(store, [""])[""]
        if root is None:
            raise Damage("its zarr.json, which holds the settings, is lost or cut short")
        paths = [path for path in listed(root) if path.rpartition("/")[0] in ("", group)]
        found = read_metadata(store, paths)
        arrays = {}
        for path, metadata in found.items():
            if metadata is None and (listed(root)[path]["node_type"] == "array" or path == group):
                raise Damage(f"{path}/zarr.json is lost or cut short")
            if metadata is not None and metadata["node_type"] == "array":
                arrays[path] = metadata
        checked = cls(store)
        checked.expected = Expected(arrays, root.get("attributes", {}), checked.array)
        checked.expected.learn(group)
        return checked

    def array(self, path: str) -> zarr.Array:
        metadata: Any = self.expected.arrays[path]
        return zarr.Array(zarr.AsyncArray(metadata, zarr.storage.StorePath(self, path)))

    def _with_store(self, store: Store) -> "Checked":
        view = Checked(store)
        view.expected = self.expected
        return view

    def with_read_only(self, read_only: bool = False) -> "Checked":
        return self._with_store(self._store.with_read_only(read_only))

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        found = await self._store.get(key, prototype, byte_range)
        if byte_range is None and (chunk := _chunk_at(key)) and chunk.array in self.expected.arrays:
            if found is None and self.expected.must_hold(*chunk):
                raise Damage(f"{key} is lost")
            if found is not None and _is_cut(found, self.expected.arrays[chunk.array]):
                raise Damage(f"{key} is cut short")
        return found

    def bad_chunks(self, group: str = "") -> Iterator[tuple[Chunk, Exception]]:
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


def holes(arrays: Mapping[Any, Any]) -> dict[str, NDArray[np.bool_]]:
    """For each result, the cases that have flown and lack it, as when a chunk is an older copy."""
    outcome = np.asarray(arrays["outcome"][:])
    found = {}
    for name in NEVER_NAN:
        if name in arrays:
            unknown = np.isnan(np.asarray(arrays[name][: len(outcome)]))
            found[name] = flew(outcome) & unknown.any(axis=tuple(range(1, unknown.ndim)))
    return {name: lacking for name, lacking in found.items() if lacking.any()}


def check_values(arrays: Mapping[Any, Any]) -> None:
    """Of the root group of a store of cases, as a dataset or as Zarr's arrays."""
    for name, lacking in holes(arrays).items():
        raise Damage(f"{np.count_nonzero(lacking):,} finished cases have no {name}")


def _chunk_at(key: str) -> Chunk | None:
    """Perilune names a chunk `array/c.1.0`, and xarray `array/c/1/0`."""
    array, mark, place = key.rpartition("/c")
    index = place.replace("/", ".").split(".")[1:]
    if not mark or place[:1] not in (".", "/") or not all(map(str.isdecimal, index)):
        return None
    return Chunk(array, tuple(map(int, index)))


def _is_cut(chunk: Buffer, metadata: Metadata) -> bool:
    used = codecs(metadata)
    length = len(chunk) - _CHECKSUM_BYTES * ("crc32c" in used)
    if "blosc" not in used:
        return length <= 0
    return length < 16 or int.from_bytes(chunk[_BLOSC_LENGTH].to_bytes(), "little") != length
