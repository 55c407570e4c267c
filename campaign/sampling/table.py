"""A table of cases from CSV, as spreadsheets in any country save it."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from campaign.limits import MAX_TABLE_BYTES
from campaign.settings import Settings
from campaign.settings.messages import suggestion
from campaign.settings.quantity import EpochQuantity, Quantity, as_number
from models.errors import InputError
from models.text import read_text

_DELIMITERS = ",;\t|"
_LINES_TO_FIND_HEADER = 50
_LABEL = re.compile(r"|case|sample|id|name|label|description|(note|remark|comment)s?")
_COMMENT = re.compile(r"#(\s|$)")
"""With a space, since a spreadsheet's errors, such as #N/A, must not pass for comments."""
_NAMING = "Name a column by its dotted key, such as spacecraft.thrust_n"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPING = re.compile(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(\D|$))")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{decimal}\d*)?")
    for mark, decimal in (",.", ".,")
}


def read_case_table(settings: Settings) -> dict[str, NDArray[np.float64]]:
    """Each column's values by dotted key. Epochs are in the seconds of `epochs.to_seconds`."""
    assert settings.case_table is not None
    try:
        return _read(settings.case_table, settings)
    except csv.Error as error:
        raise InputError(
            f"case_table: {settings.case_table} is not CSV ({error}). Check its quotes."
        ) from None
    except ValueError as error:
        problem = str(error).removeprefix(str(settings.case_table))
        raise InputError(f"case_table: {settings.case_table}{problem}") from None


def _read(path: Path, settings: Settings) -> dict[str, NDArray[np.float64]]:
    text = read_text(path, MAX_TABLE_BYTES)
    quantities = {key: setting.quantity for key, setting in settings.scalars().items()}
    spellings = {_spelling(key): key for key in quantities}
    delimiter, header_line = _find_header(text, spellings)
    rows = ((line, cells) for line, cells in _rows(text, delimiter) if line >= header_line)
    header = next(rows)[1]
    columns = _columns(header, spellings, settings)

    lines: list[int] = []
    cells_of: dict[str, list[str]] = {key: [] for key in columns}
    for line, cells in rows:
        if _COMMENT.match(cells[0]):
            continue
        if any(cells[len(header) :]) or any(
            cell and not name for name, cell in zip(header[1:], cells[1:], strict=False)
        ):
            raise ValueError(
                f", line {line}: there are more values than named columns. "
                "Name every column, and write decimals with a point or separate with semicolons."
            )
        lines.append(line)
        for key, column in columns.items():
            cells_of[key].append(cells[column] if column < len(cells) else "")
    if not lines:
        raise ValueError(" has a header and no rows. Add a row for each case.")

    numeric = [c for key, c in cells_of.items() if not isinstance(quantities[key], EpochQuantity)]
    decimal = _decimal_mark(numeric, delimiter)
    return {key: _values(key, quantities[key], cells_of[key], lines, decimal) for key in columns}


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _spelling(name: str) -> str:
    """NumPy writes a header as a comment."""
    return re.sub(r"[\s._-]+", "_", name.lstrip("#").strip().lower())


def _find_header(text: str, spellings: Mapping[str, str]) -> tuple[str, int]:
    """The delimiter and line with which the most cells name settings. Lines above are titles."""
    head = "".join(islice(io.StringIO(text), 1000))
    candidates = [
        (sum(_spelling(cell) in spellings for cell in cells), -line, delimiter)
        for delimiter in _DELIMITERS
        for line, cells in islice(_rows(head, delimiter), _LINES_TO_FIND_HEADER)
    ]
    if not candidates:
        raise ValueError(" is empty. Name settings in its first row, and add a row for each case.")
    named, line, delimiter = max(candidates, key=lambda candidate: candidate[:2])
    if not named:
        first = re.split(f"[{_DELIMITERS}]", head.strip())[0].split("\n")[0][:60]
        raise ValueError(
            f' has no row of settings\' keys: "{first}" is not one. '
            + suggestion(first, spellings.values(), f"{_NAMING}.")
        )
    header = next(cells for number, cells in _rows(head, delimiter) if number == -line)
    # A lone column shows no delimiter, and a comma in it can then only be part of a value.
    return (";" if len(header) == 1 else delimiter), -line


def _columns(header: list[str], spellings: Mapping[str, str], settings: Settings) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, name in enumerate(header):
        if _LABEL.fullmatch(_spelling(name)):
            continue
        if (key := spellings.get(_spelling(name))) is None:
            raise ValueError(
                f": the column {name} is not a setting that can vary. "
                + suggestion(name, spellings.values(), f"{_NAMING}, or call it notes.")
            )
        if key in columns:
            raise ValueError(f": {key} has two columns. Keep one.")
        if key in settings.sweeps():
            raise ValueError(f": {key} is both a column and a sweep. Keep one.")
        columns[key] = column
    return columns


def _decimal_mark(columns: list[list[str]], delimiter: str) -> str | None:
    """The mark that the table's unambiguous numbers use, or None if nothing settles it."""
    marks = set()
    for cell in {cell for column in columns for cell in column}:
        if "," in cell and "." in cell:
            marks.add(max(",.", key=cell.rfind))
        for mark, other in (",.", ".,"):
            if cell.count(mark) > 1:
                marks.add(other)
            elif mark in cell and other not in cell and not _GROUPED[mark].fullmatch(cell):
                marks.add(mark)
    if len(marks) == 1:
        return marks.pop()
    return None if marks or delimiter == ";" else ""


def _number(cell: str, decimal: str | None) -> float:
    text = _GROUPING.sub("", cell.lower().replace("−", "-"))
    for mark in ",.":
        if mark != decimal and _GROUPED[mark].fullmatch(text):
            if not decimal and (mark == "," or decimal is None):
                raise ValueError(
                    f'in "{cell}", the "{mark}" could mark decimals or thousands. '
                    "Write numbers with no thousands mark, and add a 0 to three decimals."
                )
            if decimal:
                text = text.replace(mark, "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f'"{cell[:40]}" is not a number. Write a bare number, in the key\'s unit.')
    return float(text)


def _values(
    key: str, quantity: Quantity, cells: list[str], lines: list[int], decimal: str | None
) -> NDArray[np.float64]:
    values = np.empty(len(cells))
    row = 0
    try:
        for row, cell in enumerate(cells):
            if not cell:
                raise ValueError("the cell is empty. Give every case a value in every column.")
            is_epoch = isinstance(quantity, EpochQuantity)
            values[row] = as_number(
                quantity.read_value(cell if is_epoch else _number(cell, decimal))
            )
        if not (allowed := quantity.allows(values)).all():
            row = int(allowed.argmin())
            raise ValueError(
                f"{quantity.show(values[row])} is out of range. Give a value {quantity.range}."
            )
    except ValueError as error:
        raise ValueError(f", line {lines[row]}, {key}: {error}") from None
    return values
