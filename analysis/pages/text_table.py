"""A table as plain text."""

import io

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from analysis.pages.sentences import Rows

_NEVER_WRAPS = 10_000


def aligned(table: Rows, most_rows: int | None = None) -> str:
    """The first column is set to the left, and the others to the right."""
    (first, *others), *rows = table
    columns = [Column(Text(first)), *(Column(Text(name), justify="right") for name in others)]
    grid = Table(*columns, box=None, pad_edge=False)
    for row in (shown := rows[:most_rows]):
        grid.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=_NEVER_WRAPS, color_system=None, force_jupyter=False).print(grid)
    if hidden := len(rows) - len(shown):
        text.write(f"... and {hidden:,} more; --json lists them all.")
    return text.getvalue().rstrip("\n")
