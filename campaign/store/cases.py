"""A store of cases: create it, extend it, read what is pending and write what has flown.

`outcome` is written, and lengthened, after everything else. Whatever it holds is therefore whole,
and anything beyond it is written again by the next run.
"""

import asyncio
from collections.abc import Coroutine, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.core.buffer import cpu
from zarr.core.sync import sync

from analysis.store.integrity import listed, read_metadata
from campaign.sampling.cases import Cases
from campaign.store.arrays import consolidate, encode, open_array, takes_packed, write_coordinate
from campaign.store.layout import CASE, CHUNK_CASES, Layout, input_arrays, stored_cases
from campaign.store.packing import ChunkShape, File
from models.flight.outcome import Outcome
from models.mission.batch import Flights

Rows = NDArray[np.int64]


class CaseStore:
    def __init__(self, store: Store, layout: Layout) -> None:
        """Open a store that `create` made. A KeyError names an array that it has lost.

        One that an earlier release began goes on without the variables added since.
        """
        self.layout, self._store = layout, store
        histories = [*layout.history, "case"] if layout.history else []
        paths = [*layout.root, *(f"history/{name}" for name in histories)]
        held = listed(read_metadata(store, [""])[""]) or paths
        self._root: dict[str, Any] = {}
        self._history: dict[str, Any] = {}
        # Each array's own metadata, since the root's copy is stale after a broken-off extension.
        for path, metadata in read_metadata(store, [p for p in paths if p in held]).items():
            if metadata is None:
                raise KeyError(path)
            group, _, name = path.rpartition("/")
            (self._history if group else self._root)[name] = open_array(store, path, metadata)

    @staticmethod
    def create(store: Store, layout: Layout) -> "CaseStore":
        """A store of no cases, to `extend` and then `publish`."""
        root = zarr.create_group(store)
        for name, column in layout.root.items():
            sizes = {"case": 0} | layout.components(column.variable)
            column.create(root, name, sizes, {"case": CHUNK_CASES})
        for axis, coordinate in layout.coordinates(in_history=False).items():
            write_coordinate(root, axis, *coordinate)
        if layout.history:
            history, times = root.create_group("history"), len(layout.history_times_s)
            CASE.create(history, "case", {"case": 0}, {"case": CHUNK_CASES})
            for name, column in layout.history.items():
                sizes = {"case": 0, "time_days": times} | layout.components(column.variable)
                column.create(history, name, sizes, layout.history_chunks)
            for axis, coordinate in layout.coordinates(in_history=True).items():
                write_coordinate(history, axis, *coordinate)
        return CaseStore(store, layout)

    def __len__(self) -> int:
        return self._root["outcome"].shape[0]

    def extend(self, total: int, blocks: Iterable[Cases]) -> None:
        """Add the cases of `blocks` as pending, to make `total`. Undoes a broken-off extension."""
        first = start = len(self)
        kept, outcome = min(total, self.layout.history_cases), self._root["outcome"]
        lengths = [(array, total) for array in self._root.values() if array is not outcome]
        lengths += [(array, kept) for array in self._history.values()]
        _together(_resize(array, rows) for array, rows in lengths)
        for cases in blocks:
            rows, inputs = np.arange(start, start + len(cases)), input_arrays(cases)
            inputs = {name: self._root[name].fill_value for name in self.layout.extra} | inputs
            writes = [(self._root[n], rows, encode(inputs[n])) for n in inputs if n in self._root]
            if start < kept:
                shared = slice(kept - start)
                writes.append((self._history["case"], rows[shared], cases.case[shared]))
            _together(_write(*each) for each in writes)
            start += len(cases)
        if total > first:
            # Its chunks come before its length, or a reader would take them for lost.
            longer = open_array(self._store, "outcome", outcome.metadata.update_shape((total,)))
            longer[first:] = Outcome.PENDING
        _together([_resize(outcome, total)])

    def publish(self, attributes: Mapping[str, Any]) -> None:
        """Set the root attributes, and show plain Zarr readers the arrays' present lengths."""
        root = read_metadata(self._store, [""])[""] or {}
        if root.get("attributes") != attributes:
            # Opened with its list of arrays, which it would otherwise drop.
            zarr.open_group(self._store, mode="r+").attrs.put(dict(attributes))
        if listed(root).get("outcome", {}).get("shape") != [len(self)]:
            consolidate(self._store)

    def outcomes(self) -> NDArray[np.int8]:
        return self._root["outcome"][:]

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        return self._root[name][rows]

    def write(self, name: str, rows: Rows, values: NDArray[Any]) -> None:
        _together([_write(self._root[name], rows, values)])

    def cases(self, rows: slice) -> Cases:
        layout = self.layout
        inputs = {name: self.read(name, rows) for name in self._root if name not in layout.results}
        return stored_cases(inputs, layout.variations, layout.settings.seed)

    def flights(self, rows: slice) -> Flights:
        """Without their histories."""
        results = {
            name: self.read(name, rows) for name in self.layout.results if name in self._root
        }
        return Flights(self.read("outcome", rows), results, {})

    def pending(self, outcomes: NDArray[np.int8]) -> Iterator[tuple[Rows, Cases]]:
        """The rows and inputs of the cases that have yet to fly, a chunk at a time."""
        for start in range(0, len(outcomes), CHUNK_CASES):
            rows = slice(start, min(start + CHUNK_CASES, len(outcomes)))
            if len(pending := np.flatnonzero(outcomes[rows] == Outcome.PENDING)):
                yield start + pending, self.cases(rows)[pending]

    @property
    def history_chunk(self) -> ChunkShape:
        """Of this store, which an earlier release may have laid out."""
        return ChunkShape(*self._flown_histories()[0].chunks[:2])

    def packing(self, rows: Rows) -> ChunkShape | None:
        """The shape in which to pack the histories of these rows, if they fill whole chunks."""
        arrays = self._flown_histories()
        if not len(rows) or not all(
            takes_packed(array) and array.chunks[:2] == arrays[0].chunks[:2] for array in arrays
        ):
            return None
        size = self.history_chunk.cases
        filled = (np.unique(rows // size)[:, None] * size + np.arange(size)).ravel()
        is_whole = np.array_equal(rows, filled[filled < arrays[0].shape[0]])
        return self.history_chunk if is_whole else None

    def _flown_histories(self) -> list[zarr.Array]:
        return [array for name, array in self._history.items() if name != "case"]

    def write_packed(self, rows: Rows, files: Iterable[File]) -> None:
        """The histories of a batch with these rows, before its results."""
        shape = self.history_chunk

        def write(array: Any, file: File) -> Coroutine[Any, Any, None]:
            place = (int(rows[file.case]) // shape.cases, file.time // shape.times, 0)
            key = array.metadata.encode_chunk_key(place[: array.ndim])
            return (array.store_path / key).set(cpu.Buffer.from_array_like(file.content))

        _together(write(self._history[f.variable], f) for f in files if f.variable in self._history)

    def write_histories(self, rows: Rows, histories: Mapping[str, NDArray[np.float64]]) -> None:
        """Before the results of the same cases. A variable that is left out becomes NaN."""
        _together(
            _write(array, rows, histories.get(name, np.nan))
            for name, array in self._history.items()
            if name != "case"
        )

    def write_results(
        self, rows: Rows, results: Mapping[str, NDArray[np.float64]], outcome: NDArray[np.int8]
    ) -> None:
        _together(_write(self._root[n], rows, results[n]) for n in results if n in self._root)
        self.write("outcome", rows, outcome)


def _together(writes: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Arrays are compressed and synced side by side. All have ended before an error is raised."""

    async def write_all() -> list[Any]:
        return await asyncio.gather(*writes, return_exceptions=True)

    for error in filter(None, sync(write_all())):
        raise error


async def _resize(array: Any, rows: int) -> None:
    if array.shape[0] != rows:
        await array._async_array.resize((rows, *array.shape[1:]))


async def _write(array: Any, rows: Rows, values: Any) -> None:
    """`rows` rise. A slice spares Zarr from reading the chunks that it replaces."""
    size, stored = array.chunks[0], array._async_array
    is_unbroken = rows[-1] - rows[0] + 1 == len(rows)
    starts: Any = [] if is_unbroken else np.flatnonzero(np.diff(rows // size)) + 1
    for places in np.split(np.arange(len(rows)), starts):
        first, last = int(rows[places[0]]), int(rows[places[-1]])
        part = values[places[0] : places[-1] + 1] if np.ndim(values) else values
        if last - first + 1 > len(places):
            whole = await stored.getitem(slice(first, last + 1))
            whole[rows[places] - first], part = part, whole
        await stored.setitem(slice(first, last + 1), part)
