"""A CSV file's named columns, as spreadsheets in any country save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.errors import InputError, doubt
from models.files.numbers import decimal_mark, may_be_thousands, read_number
from models.files.text import read_text

_DELIMITERS = ",;\t|"
_LINES_TO_FIND_HEADER = 50
_LABEL = re.compile(r"|case|sample|id|name|label|description|(note|remark|comment)s?")
"""The headings of columns that only name or describe their rows."""
_COMMENT = re.compile(r"#(\s|$)")
"""With a space, since a spreadsheet's errors, such as #N/A, must not pass for comments."""

Advice = Callable[[str], str | None]
"""What to say of a heading that is not known, or None if its column is to be ignored."""

_MOST_NAMED = 5
_MOST_SUMMARY_ROWS = 8
_SUMMARY_LABEL = re.compile(
    r"\b(average|avg|mean|median|(sub)?total[e]?|sum|min(imum)?|max(imum)?|std|st\.?dev|deviation"
    r"|count|mittelwert|durchschnitt|summe|gesamt\w*|ergebnis|moyenne|somme|promedio|m[eé]dia"
    r"|som+a|suma|gemiddelde|totaal|среднее|итого|сумма|平均|合計|合计)\b",
    re.IGNORECASE,
)
_SUMMARY_ROUNDING = 5e-3


class Table:
    """The columns that bear any of `names`, with a refusal or a warning for whatever is in doubt.

    Every message starts with `key`, the setting that names the file.
    """

    def __init__(
        self, key: str, path: Path, max_bytes: int, names: Iterable[str], advice: Advice
    ) -> None:
        self._key, self._path, self._advice = key, path, advice
        self._names: dict[str, str] = {}
        for name in names:
            self._names.setdefault(_spelling(name), name)
        self.columns: dict[str, list[str]] = {}
        # For each row: its line in the file, and the text of the columns that are not read.
        self._lines: list[int] = []
        self._labels: list[str] = []
        try:
            text = read_text(path, max_bytes)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        try:
            self._delimiter, header_line = self._find_header(text)
            # A comma in a lone column can only be part of a value.
            self._read(row for row in _rows(text, self._delimiter or ";") if row[0] >= header_line)
        except csv.Error as error:
            raise self.refusal(f" is not CSV ({error}). Check its quotes.") from None

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self._key}: {self._path}{problem}")

    def cell_refusal(self, name: str, row: int, problem: object) -> InputError:
        return self.refusal(f", line {self._lines[row]}, {name}: {problem}")

    def values(self, name: str, read: Callable[[str], float]) -> NDArray[np.float64]:
        values = np.empty(len(self._lines))
        for row, cell in enumerate(self.columns[name]):
            try:
                if not cell:
                    raise ValueError("the cell is empty. Give every row a value in every column.")
                values[row] = read(cell)
            except ValueError as error:
                raise self.cell_refusal(name, row, error) from None
        return values

    def numbers(self, typical: Mapping[str, float | None]) -> dict[str, NDArray[np.float64]]:
        """The columns that `typical` names. A typical value helps to tell 15.000 from 15,000."""
        cells = (cell for name in typical for cell in self.columns[name])
        decimal = decimal_mark(cells, self._delimiter)
        found = {name: self.values(name, lambda c: read_number(c, decimal)) for name in typical}
        if decimal == "":
            for name, size in typical.items():
                self._doubt_points(name, found[name], size)
        lines = self._lines
        rows = np.reshape(list(found.values()), (len(found), len(lines))).T
        if footer := [lines[row] for row in _summary_rows(rows, self._labels, lines)]:
            self._doubt(
                f", {_name_lines(footer)}: this looks like a summary of the rows "
                "above, such as their average or total, but is read as a row. Delete it if so."
            )
        return found

    def _find_header(self, text: str) -> tuple[str, int]:
        """The delimiter and the line that give the most known names. Lines above are titles.

        The delimiter is empty for a lone column. The names settle it where the pattern of the rows
        cannot: CleverCSV and pandas both take some decimal commas for delimiters.
        """
        head = "".join(islice(io.StringIO(text), 1000))
        candidates = [
            (sum(_spelling(cell) in self._names for cell in cells), -line, delimiter, len(cells))
            for delimiter in _DELIMITERS
            for line, cells in islice(_rows(head, delimiter), _LINES_TO_FIND_HEADER)
        ]
        if not candidates:
            raise self.refusal(" is empty. Name the columns in its first row, and add rows below.")
        named, line, delimiter, width = max(candidates, key=lambda candidate: candidate[:2])
        if not named:
            first = re.split(f"[{_DELIMITERS}]", head.strip())[0].split("\n")[0][:60]
            examples = ", ".join(islice(self._names.values(), 3))
            said = self._advice(first) or f"is no name such as {examples}. Add a header."
            raise self.refusal(f' has no row of column names: "{first}" {said}')
        return ("" if width == 1 else delimiter), -line

    def _read(self, rows: Iterator[tuple[int, list[str]]]) -> None:
        header = next(rows)[1]
        places = self._places(header)
        others = [place for place in range(len(header)) if place not in places.values()]
        self.columns = {name: [] for name in places}
        skipped = []  # Comments that would also do as rows whose names start with #.
        for line, cells in rows:
            cells += [""] * (len(header) - len(cells))
            if _COMMENT.match(cells[0]):
                if 0 in others and all(re.search(r"\d", cells[place]) for place in places.values()):
                    skipped.append(line)
                continue
            if any(cells[len(header) :]) or any(cells[p] and not header[p] for p in others if p):
                raise self.refusal(
                    f", line {line}: there are more values than named columns. Name every "
                    "column, and write decimals with a point or separate with semicolons."
                )
            self._lines.append(line)
            self._labels.append(" ".join(cells[place] for place in others))
            for name, place in places.items():
                self.columns[name].append(cells[place])
        if not self._lines:
            raise self.refusal(" has a header and no rows. Add them below it.")
        if skipped:
            self._doubt(
                f", {_name_lines(skipped)}: skipped as comments, since they start "
                'with "# ". Rename a row that is to be read, and delete one that is not.'
            )

    def _places(self, header: list[str]) -> dict[str, int]:
        """Where in a row each named column is."""
        places: dict[str, int] = {}
        for place, heading in enumerate(header):
            if _LABEL.fullmatch(_spelling(heading)):
                continue
            if (name := self._names.get(_spelling(heading))) is None:
                if said := self._advice(heading):
                    raise self.refusal(f": the column {heading} {said}")
            elif name in places:
                raise self.refusal(f": {name} has two columns. Keep one.")
            else:
                places[name] = place
        return places

    def _doubt(self, problem: str) -> None:
        doubt(f"{self._key}: {self._path}{problem}")

    def _doubt_points(self, name: str, values: NDArray[np.float64], size: float | None) -> None:
        for row, cell in enumerate(self.columns[name]):
            if not may_be_thousands(cell):
                continue
            # Where commas part the columns, they are seldom the decimal mark.
            is_small = abs(values[row]) * math.sqrt(1000) < abs(size) if size else None
            if is_small or (is_small is None and self._delimiter != ","):
                self._doubt(
                    f', line {self._lines[row]}, {name}: "{cell}" is read as '
                    f"{values[row]:g}, but the point could mark thousands. Write "
                    f"{1000 * values[row]:.0f} if it does, and {cell}0 if it does not."
                )
                return


def read_columns(
    key: str, path: Path, headings: Mapping[str, Mapping[str, float]], max_bytes: int
) -> dict[str, NDArray[np.float64]]:
    """Columns of numbers that must all be there, by the keys of `headings`. Any others are ignored.

    Where a name heads no column, the first of its other headings that does is taken. Each comes
    with the factor that gives the name's unit.
    """
    names, factors = list(headings), {name: {name: 1.0, **more} for name, more in headings.items()}
    table = Table(key, path, max_bytes, chain(names, *factors.values()), lambda heading: None)
    chosen = {}
    for name in names:
        if not (found := [heading for heading in factors[name] if heading in table.columns]):
            raise table.refusal(f" has no column {name}. Name the columns {', '.join(names)}.")
        chosen[name] = found[0]
    numbers = table.numbers(dict.fromkeys(chosen.values()))
    return {name: numbers[heading] * factors[name][heading] for name, heading in chosen.items()}


def first_few(items: Sequence[object]) -> str:
    """A list for a message: "2, 3, 5, 7, 11 and 20 more"."""
    more = len(items) - _MOST_NAMED
    return ", ".join(map(str, items[:_MOST_NAMED])) + (f" and {more:,} more" if more > 0 else "")


def _name_lines(lines: list[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {first_few(lines)}"


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _spelling(name: str) -> str:
    """A heading without what differs between spellings of it.

    NumPy writes a header as a comment, and people set units off in brackets or by a comma.
    """
    plain = unicodedata.normalize("NFKC", name).lstrip("#").lower()
    return re.sub(r"[\s._,/()\[\]-]+", "_", plain).strip("_")


def _summary_rows(
    values: NDArray[np.float64], labels: Sequence[str], lines: Sequence[int]
) -> Iterator[int]:
    """The rows at the foot of `values` (row, column) that seem only to sum up those above.

    Such a row shows two of three signs: a label such as "Average", an empty line above it, and
    values that are a statistic of the rows above. Any one sign is common in a true row.
    """
    end = None
    for row in range(max(2, len(lines) - _MOST_SUMMARY_ROWS), len(lines)):
        # Rows that are all spaced out, as by a doubled line end, are not set apart.
        is_apart = end is not None or lines[row] - lines[row - 1] > lines[1] - lines[0]
        is_named = bool(_SUMMARY_LABEL.search(labels[row]))
        if is_apart + is_named + _is_statistic(values[row], values[: end or row]) >= 2:
            end = end or row
            yield row


def _is_statistic(row: NDArray[np.float64], above: NDArray[np.float64]) -> bool:
    found = [how(above, axis=0) for how in (np.mean, np.median, np.sum, np.min, np.max, np.std)]
    found += [above.std(axis=0, ddof=1), np.full_like(row, len(above))]
    return bool(row.size) and any(np.allclose(row, one, _SUMMARY_ROUNDING, 0) for one in found)
