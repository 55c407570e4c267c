"""Put back what a store has lost, or mark it as pending so that it flies again."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.group import GroupMetadata
from zarr.core.metadata import ArrayV3Metadata
from zarr.core.sync import sync

from analysis.store.integrity import (
    UNREADABLE,
    Checked,
    Chunk,
    Damage,
    chunk_shape,
    holes,
    listed,
    read_metadata,
)
from campaign.sampling.cases import Cases
from campaign.store.arrays import encode, open_array
from campaign.store.cases import CaseStore
from campaign.store.disk import Claim, StorePath
from campaign.store.layout import Layout, input_arrays
from cluster.progress import say
from models.errors import InputError
from models.flight.outcome import Outcome

Sampler = Callable[[int, int], Cases]
"""Gives the cases from one row up to another."""


def mend(store: Store, layout: Layout, sampler: Sampler | None = None) -> list[str]:
    """Return the arrays that were damaged. Raises `Damage` for what cannot be put back.

    With no `sampler`, as in a study that chooses each case by those before it, a store that has
    lost an input is emptied, to begin again.

    A case is pending before anything of it is removed, so this too may be broken off anywhere.
    """
    restored = _restore_metadata(store)
    checked = Checked.of(store, "history")
    bad = [chunk for group in ("", "history") for chunk, _ in checked.bad_chunks(group)]
    arrays = {path: open_array(store, path, each) for path, each in checked.expected.arrays.items()}
    flown = {*layout.results, "outcome", *(f"history/{name}" for name in layout.history)}

    def rows_of(chunk: Chunk) -> slice:
        size = chunk_shape(checked.expected.arrays[chunk.array])[0]
        length = checked.expected.shape(chunk.array)[0]
        return slice(chunk.place[0] * size, min((chunk.place[0] + 1) * size, length))

    def remove(chunk: Chunk) -> None:
        key = arrays[chunk.array].metadata.encode_chunk_key(chunk.place)
        sync(store.delete(f"{chunk.array}/{key}"))

    inputs = layout.root.keys() - flown
    if sampler is None and any(chunk.array in inputs for chunk in bad):
        for path in reversed(layout.root):
            arrays[path].resize((0, *arrays[path].shape[1:]))
        return sorted({*restored, *(chunk.array for chunk in bad), *mend(store, layout)})
    for chunk in bad:
        if chunk.array not in flown:
            values = _known(chunk.array, rows_of(chunk), layout, sampler)
            remove(chunk)
            arrays[chunk.array][rows_of(chunk)] = values
    for chunk in sorted(bad, key=lambda chunk: chunk.array != "outcome"):
        if chunk.array == "outcome":
            remove(chunk)
        if chunk.array in flown:
            arrays["outcome"][rows_of(chunk)] = Outcome.PENDING
    for chunk in bad:
        if chunk.array in flown - {"outcome"}:
            remove(chunk)
    for lacking in (found := holes(arrays)).values():
        arrays["outcome"].oindex[np.flatnonzero(lacking)] = Outcome.PENDING
    return sorted({*restored, *(chunk.array for chunk in bad), *found})


def _restore_metadata(store: Store) -> list[str]:
    """From the root's copy. That is written last, so a store is at least as long as it says."""
    copies = listed(read_metadata(store, [""])[""])
    found = read_metadata(store, list(copies))
    lost = [path for path, metadata in found.items() if metadata is None]
    for path in lost:
        copy = json.loads(json.dumps(copies[path]))
        metadata: Any
        if copy["node_type"] == "group":
            metadata = GroupMetadata(attributes=copy["attributes"])
        else:
            sibling = found.get("history/case" if "/" in path else "case")
            if path != "outcome" and sibling and copy["dimension_names"][0] == "case":
                copy["shape"][0] = sibling["shape"][0]
            metadata = ArrayV3Metadata.from_dict(copy)
        for name, content in metadata.to_buffer_dict(default_buffer_prototype()).items():
            sync(store.set(f"{path}/{name}", content))
    return lost


def _known(path: str, rows: slice, layout: Layout, sampler: Sampler | None) -> Any:
    """The values of a coordinate or an input."""
    name = path.rpartition("/")[2]
    if name in (coordinates := layout.coordinates(in_history=name != path)):
        return coordinates[name][1][rows]
    inputs = input_arrays(sampler(rows.start, rows.stop)) if sampler else {}
    if name not in inputs:
        raise Damage(f"part of {path} is lost, and cannot be made again")
    return encode(inputs[name])


_MOST_ARRAYS_NAMED = 3


def reopen(
    claimed: Claim, out: StorePath, layout: Layout, sampler: Sampler | None = None
) -> CaseStore:
    """Cases whose results are lost become pending. Lost inputs come from `sampler`."""
    try:
        if mended := mend(claimed.open(), layout, sampler):
            more = ", ..." if len(mended) > _MOST_ARRAYS_NAMED else ""
            named = ", ".join(mended[:_MOST_ARRAYS_NAMED]) + more
            say(f"{out} was damaged ({named}). What it lost is made again.")
        return CaseStore(claimed.open(), layout)
    except UNREADABLE as error:
        if isinstance(error, OSError | InputError):
            raise
        raise InputError(
            f"{out} is damaged, or another version wrote it ({error}). Run into a new store."
        ) from error
