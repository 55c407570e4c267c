"""A store of cases: create it, extend it, read what is pending and write what has flown.

`outcome` is written, and lengthened, after everything else. Whatever it holds is therefore whole,
and anything beyond it is written again by the next run.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store

from campaign.sampling.cases import Cases
from campaign.store.arrays import consolidate, encode, write_axis, write_coordinate
from campaign.store.disk import StorePath, resolve
from campaign.store.layout import CASE, CHUNK_CASES, TIME, Layout, input_arrays, stored_cases
from models.constants import DAY_S
from models.errors import InputError
from models.outcome import Outcome

Rows = NDArray[np.int64]


def read_attributes(path: Path) -> dict[str, Any] | None:
    """The root attributes of a Perilune store, or None for anything else."""
    try:
        attributes = json.loads((path / "zarr.json").read_bytes())["attributes"]
        return attributes if {"format_version", "kind", "settings"} <= attributes.keys() else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def open_attributes(store: StorePath) -> dict[str, Any]:
    path = resolve(store)
    if (attributes := read_attributes(path)) is None:
        problem = "is not a Perilune store" if os.path.lexists(path) else "does not exist"
        raise InputError(f"{store} {problem}. Give the folder that `perilune run` wrote.")
    return attributes


class CaseStore:
    def __init__(self, store: Store, layout: Layout) -> None:
        """Open a store that `create` made. A KeyError names an array that it lacks."""
        self.layout = layout
        self._store = store
        # A handle on stale consolidated metadata would drop writes beyond the old shape.
        self._group = zarr.open_group(store, mode="r+", use_consolidated=False)
        self._root: dict[str, Any] = {name: self._group[name] for name in layout.root}
        names = [*layout.history, "case"] if layout.history else []
        self._history: dict[str, Any] = {name: self._group[f"history/{name}"] for name in names}

    @staticmethod
    def create(store: Store, layout: Layout) -> "CaseStore":
        """A store of no cases, to `extend` and then `publish`."""
        root = zarr.create_group(store)
        for name, column in layout.root.items():
            sizes = {"case": 0} | layout.components(column.variable)
            column.create(root, name, sizes, {"case": CHUNK_CASES})
        _write_axes(root, layout, layout.root)
        if layout.history:
            history, times = root.create_group("history"), layout.history_times_s
            CASE.create(history, "case", {"case": 0}, {"case": CHUNK_CASES})
            write_coordinate(history, "time_days", TIME, times / DAY_S)
            for name, column in layout.history.items():
                sizes = {"case": 0, "time_days": len(times)} | layout.components(column.variable)
                column.create(history, name, sizes, layout.history_chunks)
            _write_axes(history, layout, layout.history)
        return CaseStore(store, layout)

    def __len__(self) -> int:
        return self._root["outcome"].shape[0]

    def extend(self, total: int, blocks: Iterable[Cases]) -> None:
        """Add the cases of `blocks` as pending, to make `total`. Undoes a broken-off extension."""
        start, kept = len(self), min(total, self.layout.history_cases)
        for name, array in self._root.items():
            if name != "outcome":
                _resize(array, total)
        for array in self._history.values():
            _resize(array, kept)
        for cases in blocks:
            for name, values in input_arrays(cases).items():
                self._root[name][start : start + len(cases)] = encode(values)
            if start < kept:
                self._history["case"][start : start + len(cases)] = cases.case[: kept - start]
            start += len(cases)
        _resize(self._root["outcome"], total)

    def publish(self, attributes: Mapping[str, Any]) -> None:
        """Set the root attributes, and show plain Zarr readers the arrays' present lengths."""
        listed = zarr.open_group(self._store, mode="r+").metadata.consolidated_metadata
        if dict(self._group.attrs) != attributes:
            self._group = self._group.update_attributes(dict(attributes))
        elif listed and getattr(listed.metadata["outcome"], "shape", None) == (len(self),):
            return
        consolidate(self._store)

    def outcomes(self) -> NDArray[np.int8]:
        return self._root["outcome"][:]

    def pending(self, outcomes: NDArray[np.int8]) -> Iterator[Cases]:
        """The inputs of the cases that have yet to fly, a chunk at a time."""
        for start in range(0, len(outcomes), CHUNK_CASES):
            rows = slice(start, start + CHUNK_CASES)
            if (is_pending := outcomes[rows] == Outcome.PENDING).any():
                yield stored_cases(self._root, self.layout.variations, rows)[is_pending]

    def write_histories(self, rows: Rows, histories: Mapping[str, NDArray[np.float64]]) -> None:
        """Before the results of the same cases. A variable that is left out becomes NaN."""
        for name in self.layout.history:
            _write(self._history[name], rows, histories.get(name, np.nan))

    def write_results(
        self, rows: Rows, results: Mapping[str, NDArray[np.float64]], outcome: NDArray[np.int8]
    ) -> None:
        for name, values in results.items():
            _write(self._root[name], rows, values)
        _write(self._root["outcome"], rows, outcome)


def _write_axes(group: zarr.Group, layout: Layout, columns: Mapping[str, Any]) -> None:
    axes: dict[str, int] = {}
    for column in columns.values():
        axes |= layout.components(column.variable)
    for axis, size in axes.items():
        write_axis(group, axis, size)


def _resize(array: zarr.Array, rows: int) -> None:
    if array.shape[0] != rows:
        array.resize((rows, *array.shape[1:]))


def _write(array: zarr.Array, rows: Rows, values: Any) -> None:
    """`rows` rise. A slice spares Zarr from reading the chunks that it replaces."""
    if rows[-1] - rows[0] + 1 == len(rows):
        array[int(rows[0]) : int(rows[-1]) + 1] = values
    else:
        array.oindex[rows] = values
