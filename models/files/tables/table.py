"""A CSV file's named columns, with a refusal or a warning for whatever is in doubt."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.errors import InputError, about, doubt
from models.files.tables.cells import Advice, split_cells
from models.files.tables.footers import summary_rows
from models.files.tables.numbers import decimal_mark, may_be_thousands, read_number
from models.files.text import read_text

_MOST_LINES_NAMED = 5


class Table:
    """The columns that bear any of `names`. Every message starts with `key`, the file's setting."""

    def __init__(
        self, key: str, path: Path, max_bytes: int, names: Iterable[str], advice: Advice
    ) -> None:
        self._key, self._path = key, path
        try:
            self._cells = split_cells(read_text(path, max_bytes), names, advice)
        except ValueError as error:
            raise self.refusal(str(error).removeprefix(str(path))) from None
        self.columns = self._cells.columns
        if skipped := self._cells.commented_lines:
            self._doubt(
                f", {_name_lines(skipped)}: skipped as comments, since they start "
                'with "# ". Rename a row that is to be read, and delete one that is not.'
            )

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self._key}: {self._path}{problem}")

    def cell_refusal(self, name: str, row: int, problem: object) -> InputError:
        return self.refusal(f", line {self._cells.lines[row]}, {name}: {problem}")

    def values(self, name: str, read: Callable[[str], float]) -> NDArray[np.float64]:
        values = np.empty(len(self._cells.lines))
        for row, cell in enumerate(self.columns[name]):
            try:
                if not cell:
                    raise ValueError("the cell is empty. Give every row a value in every column.")
                values[row] = read(cell)
            except ValueError as error:
                raise self.cell_refusal(name, row, error) from None
        return values

    def numbers(self, typical: Mapping[str, float | None]) -> dict[str, NDArray[np.float64]]:
        """All the columns of numbers. Their typical sizes, if known, settle what to warn of."""
        cells = (cell for name in typical for cell in self.columns[name])
        decimal = decimal_mark(cells, self._cells.delimiter)
        found = {name: self.values(name, lambda c: read_number(c, decimal)) for name in typical}
        if decimal == "":
            for name, size in typical.items():
                self._doubt_points(name, found[name], size)
        lines = self._cells.lines
        rows = np.reshape(list(found.values()), (len(found), len(lines))).T
        if footer := [lines[row] for row in summary_rows(rows, self._cells.labels, lines)]:
            self._doubt(
                f", {_name_lines(footer)}: this looks like a summary of the rows "
                "above, such as their average or total, but is read as a row. Delete it if so."
            )
        return found

    def _doubt(self, problem: str) -> None:
        with about(self._key):
            doubt(f"{self._path}{problem}")

    def _doubt_points(self, name: str, values: NDArray[np.float64], size: float | None) -> None:
        for row, cell in enumerate(self.columns[name]):
            if not may_be_thousands(cell):
                continue
            # Where commas part the columns, they are seldom the decimal mark.
            is_small = abs(values[row]) * math.sqrt(1000) < abs(size) if size else None
            if is_small or (is_small is None and self._cells.delimiter != ","):
                self._doubt(
                    f', line {self._cells.lines[row]}, {name}: "{cell}" is read as '
                    f"{values[row]:g}, but the point could mark thousands. Write "
                    f"{1000 * values[row]:.0f} if it does, and {cell}0 if it does not."
                )
                return


def read_columns(
    key: str,
    path: Path,
    names: Collection[str],
    max_bytes: int,
    other_headings: Mapping[str, Mapping[str, float]] | None = None,
) -> dict[str, NDArray[np.float64]]:
    """Columns of numbers that must all be there. Any others are ignored.

    Where a name heads no column, the first of its `other_headings` that does is taken. Each comes
    with the factor that gives the name's unit.
    """
    factors = {name: {name: 1.0, **(other_headings or {}).get(name, {})} for name in names}
    table = Table(key, path, max_bytes, chain(names, *factors.values()), lambda heading: None)
    chosen = {}
    for name in names:
        if not (found := [heading for heading in factors[name] if heading in table.columns]):
            raise table.refusal(f" has no column {name}. Name the columns {', '.join(names)}.")
        chosen[name] = found[0]
    numbers = table.numbers(dict.fromkeys(chosen.values()))
    return {name: numbers[heading] * factors[name][heading] for name, heading in chosen.items()}


def _name_lines(lines: list[int]) -> str:
    more = len(lines) - _MOST_LINES_NAMED
    named = ", ".join(map(str, lines[:_MOST_LINES_NAMED]))
    return f"line{'s' * (len(lines) > 1)} {named}" + (f" and {more:,} more" if more > 0 else "")
