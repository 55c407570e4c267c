"""Rows at the foot of a spreadsheet that only sum up those above."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

_MOST_ROWS = 8
_WORDS = re.compile(
    r"\b(average|avg|mean|median|(sub)?total[e]?|sum|min(imum)?|max(imum)?|std|st\.?dev|deviation"
    r"|count|mittelwert|durchschnitt|summe|gesamt\w*|ergebnis|moyenne|somme|promedio|m[eé]dia"
    r"|som+a|suma|gemiddelde|totaal|среднее|итого|сумма|平均|合計|合计)\b",
    re.IGNORECASE,
)
_ROUNDING = 5e-3


def summary_rows(
    values: NDArray[np.float64], labels: Sequence[str], lines: Sequence[int]
) -> Iterator[int]:
    """The last rows of (row, column) that show two of three signs.

    These are a label such as "Average", an empty line above, and values that are a statistic of
    the rows above. Any one of them is common in a true row.
    """
    end = None
    for row in range(max(2, len(lines) - _MOST_ROWS), len(lines)):
        # Rows that are all spaced out, as by a doubled line end, are not set apart.
        is_apart = end is not None or lines[row] - lines[row - 1] > lines[1] - lines[0]
        is_named = bool(_WORDS.search(labels[row]))
        if is_apart + is_named + _is_statistic(values[row], values[: end or row]) >= 2:
            end = end or row
            yield row


def _is_statistic(row: NDArray[np.float64], above: NDArray[np.float64]) -> bool:
    found = [how(above, axis=0) for how in (np.mean, np.median, np.sum, np.min, np.max, np.std)]
    found += [above.std(axis=0, ddof=1), np.full_like(row, len(above))]
    return bool(row.size) and any(np.allclose(row, one, _ROUNDING, 0) for one in found)
