"""Finding a table's delimiter, header and rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

_DELIMITERS = ",;\t|"
_LINES_TO_FIND_HEADER = 50
_LABEL = re.compile(r"|case|sample|id|name|label|description|(note|remark|comment)s?")
_COMMENT = re.compile(r"#(\s|$)")
"""With a space, since a spreadsheet's errors, such as #N/A, must not pass for comments."""

Advice = Callable[[str], str | None]
"""What to say of a heading that is not known, or None if its column is to be ignored."""


class Cells(NamedTuple):
    """A table's text. The lists run along its rows."""

    columns: dict[str, list[str]]
    lines: list[int]
    labels: list[str]
    """The text of the columns that are not read."""
    delimiter: str
    """Empty for a lone column."""
    commented_lines: list[int]
    """Lines that were taken for comments, but would do as rows whose names start with #."""


def split_cells(text: str, names: Iterable[str], advice: Advice) -> Cells:
    """The columns that bear these names. A ValueError's text goes on from the file's name."""
    spellings: dict[str, str] = {}
    for name in names:
        spellings.setdefault(_spelling(name), name)
    delimiter, header_line = _find_header(text, spellings, advice)
    # A comma in a lone column can only be part of a value.
    rows = (row for row in _rows(text, delimiter or ";") if row[0] >= header_line)
    header = next(rows)[1]
    places = _places(header, spellings, advice)
    others = [place for place in range(len(header)) if place not in places.values()]
    table = Cells({name: [] for name in places}, [], [], delimiter, [])
    for line, cells in rows:
        cells += [""] * (len(header) - len(cells))
        if _COMMENT.match(cells[0]):
            if 0 in others and all(re.search(r"\d", cells[place]) for place in places.values()):
                table.commented_lines.append(line)
            continue
        if any(cells[len(header) :]) or any(cells[p] and not header[p] for p in others if p):
            raise ValueError(
                f", line {line}: there are more values than named columns. "
                "Name every column, and write decimals with a point or separate with semicolons."
            )
        table.lines.append(line)
        table.labels.append(" ".join(cells[place] for place in others))
        for name, place in places.items():
            table.columns[name].append(cells[place])
    if not table.lines:
        raise ValueError(" has a header and no rows. Add them below it.")
    return table


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f" is not CSV ({error}). Check its quotes.") from None


def _spelling(name: str) -> str:
    """NumPy writes a header as a comment, and people set units off in brackets or by a comma."""
    plain = unicodedata.normalize("NFKC", name).lstrip("#").lower()
    return re.sub(r"[\s._,/()\[\]-]+", "_", plain).strip("_")


def _find_header(text: str, spellings: Mapping[str, str], advice: Advice) -> tuple[str, int]:
    """The delimiter and line with which the most cells are known names. Lines above are titles."""
    head = "".join(islice(io.StringIO(text), 1000))
    candidates = [
        (sum(_spelling(cell) in spellings for cell in cells), -line, delimiter)
        for delimiter in _DELIMITERS
        for line, cells in islice(_rows(head, delimiter), _LINES_TO_FIND_HEADER)
    ]
    if not candidates:
        raise ValueError(" is empty. Name the columns in its first row, and add rows below.")
    named, line, delimiter = max(candidates, key=lambda candidate: candidate[:2])
    if not named:
        first = re.split(f"[{_DELIMITERS}]", head.strip())[0].split("\n")[0][:60]
        examples = ", ".join(islice(spellings.values(), 3))
        said = advice(first) or f"is no name such as {examples}. Add a header."
        raise ValueError(f' has no row of column names: "{first}" {said}')
    header = next(cells for number, cells in _rows(head, delimiter) if number == -line)
    return ("" if len(header) == 1 else delimiter), -line


def _places(header: list[str], spellings: Mapping[str, str], advice: Advice) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, heading in enumerate(header):
        if _LABEL.fullmatch(_spelling(heading)):
            continue
        if (name := spellings.get(_spelling(heading))) is None:
            if said := advice(heading):
                raise ValueError(f": the column {heading} {said}")
        elif name in places:
            raise ValueError(f": {name} has two columns. Keep one.")
        else:
            places[name] = place
    return places
