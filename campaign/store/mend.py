"""Reopen a store to go on with it. What it has lost is put back, or made pending to fly again."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.store import integrity
from analysis.store.integrity import UNREADABLE, Checked, Chunk, Damage, listed, read_metadata
from analysis.store.schema import HISTORY, PHASES, ROOT, encoded
from campaign.progress import say
from campaign.sampling.cases import Cases
from campaign.store.arrays import open_array
from campaign.store.cases import CaseStore
from campaign.store.disk import Claim, DurableStore, StorePath
from campaign.store.layout import Layout, input_arrays
from models.errors import InputError
from models.flight.outcome import Outcome

Sampler = Callable[[int, int], Cases]
"""Gives the cases from one row up to another."""

_MOST_ARRAYS_NAMED = 3
_OTHER_HALF = {
    "initial_position_km": "initial_velocity_km_s",
    "initial_velocity_km_s": "initial_position_km",
}
"""Of the departure state."""


def reopen(
    claimed: Claim, out: StorePath, layout: Layout, sampler: Sampler | None = None
) -> CaseStore:
    """Cases whose results are lost become pending. Lost inputs come from `sampler`.

    A study that chooses each case by those before it has no `sampler`. If its store has lost an
    input, the store is emptied, and the study begins again.
    """
    try:
        layout = _as_begun(claimed.open(), layout)
        if mended := _mend(claimed.open(), layout, sampler):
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


def _as_begun(store: DurableStore, layout: Layout) -> Layout:
    """A store goes on with the results that it was begun with, which its root lists."""
    copies = listed(read_metadata(store.files, [ROOT])[ROOT])
    return replace(layout, left_out=frozenset(layout.results.keys() - copies)) if copies else layout


def _mend(store: DurableStore, layout: Layout, sampler: Sampler | None) -> list[str]:
    """Return the arrays that were damaged. Raises `Damage` for what cannot be put back.

    A case becomes pending before any of its files is removed, so this may be broken off anywhere.
    """
    restored = _restore_metadata(store)
    checked = Checked(store.root, HISTORY, PHASES)
    metadata = checked.expected.arrays
    bad = [chunk for group in layout.groups for chunk, _ in checked.bad_chunks(group)]
    arrays = {path: open_array(store, path, each) for path, each in metadata.items()}
    flown = layout.flown_arrays

    def rows_of(chunk: Chunk) -> slice:
        size, length = arrays[chunk.array].chunks[0], checked.expected.shape(chunk.array)[0]
        return slice(chunk.place[0] * size, min((chunk.place[0] + 1) * size, length))

    def remove(chunk: Chunk) -> None:
        (store.root / integrity.chunk_key(chunk, metadata[chunk.array])).unlink(missing_ok=True)

    along_cases = ["case", *layout.groups[ROOT].columns]
    if sampler is None and any(chunk.array in {*along_cases} - flown for chunk in bad):
        for path in reversed(along_cases):
            arrays[path].resize((0, *arrays[path].shape[1:]))
        return sorted({*restored, *(chunk.array for chunk in bad), *_mend(store, layout, None)})
    for chunk in bad:
        if (kept := _OTHER_HALF.get(chunk.array)) and chunk._replace(array=kept) not in bad:
            again = _made_again(kept, rows_of(chunk), layout, sampler)
            _check_same_departures(chunk.array, again, arrays[kept][rows_of(chunk)])
    for chunk in bad:
        if chunk.array not in flown:
            values = _made_again(chunk.array, rows_of(chunk), layout, sampler)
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
    for lacking in (missing := integrity.missing_results(arrays)).values():
        arrays["outcome"].oindex[np.flatnonzero(lacking)] = Outcome.PENDING
    return sorted({*restored, *(chunk.array for chunk in bad), *missing})


def _check_same_departures(lost: str, made_again: Any, kept: Any) -> None:
    """An older store's Gateway orbit may be another, so half a new state may not fit."""
    if not np.allclose(made_again, kept, rtol=1e-6, atol=1e-6):
        raise InputError(
            f"Part of {lost} is lost, and this machine finds other departure states "
            "than the store holds. Mend it where it was made, or run into a new store."
        )


def _restore_metadata(store: DurableStore) -> list[str]:
    """From the root's copy. That is written last, so a store is at least as long as it says."""
    copies = listed(read_metadata(store.files, [ROOT])[ROOT])
    found = read_metadata(store.files, list(copies))
    lost = [path for path, metadata in found.items() if metadata is None]
    for path in lost:
        copy = copies[path]
        if copy["node_type"] == "group":
            copy.pop("consolidated_metadata", None)
        elif path != "outcome" and copy["dimension_names"][0] == "case":
            numbers = found.get(f"{path.rpartition('/')[0]}/case".lstrip("/"))
            copy["shape"][0] = (numbers or copy)["shape"][0]
        store.put(f"{path}/zarr.json", json.dumps(copy, indent=2).encode())
    return lost


def _made_again(path: str, rows: slice, layout: Layout, sampler: Sampler | None) -> Any:
    """The values of a coordinate or an input."""
    group, _, name = path.rpartition("/")
    if name in (coordinates := layout.groups[group].coordinates()):
        return coordinates[name][1][rows]
    inputs = input_arrays(sampler(rows.start, rows.stop)) if sampler else {}
    if name not in inputs:
        raise Damage(f"part of {path} is lost, and cannot be made again")
    return encoded(inputs[name])
