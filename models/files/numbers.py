"""Numbers with decimal points or commas, and with or without thousands marks."""

import math
import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPING = re.compile(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(\D|$))")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{decimal}\d*)?")
    for mark, decimal in (",.", ".,")
}


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark, "." or ",", that the table's unambiguous numbers use.

    If they do not settle it, the answer is "" where a point is the likelier mark, and else None.
    """
    marks = set()
    for cell in set(cells):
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


def may_be_thousands(cell: str) -> bool:
    """Whether its point could mark thousands, as that of 15.000 does in much of the world."""
    return bool(_GROUPED["."].fullmatch(cell))


def read_number(cell: str, decimal: str | None) -> float:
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
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f'"{cell[:40]}" is not a number. Write a bare number, in the key\'s unit.')
    return float(text)
