"""A summary as plain text for the terminal."""

from typing import Any

from analysis import phrases

_MOST_ROWS = 40


def format_summary(summary: dict[str, Any]) -> str:
    """What `perilune summary` prints. The first line says whether any case missed."""
    if "solutions" in summary:
        return f"{phrases.solutions_verdict(summary)}\n\n{_align(phrases.solutions_table(summary))}"
    opening = [phrases.verdict(summary)]
    paragraphs = []
    if summary["cases"] == 1:
        if summary["outcomes"]["arrived"]:
            paragraphs.append(_align(_values(summary)))
    elif summary["sweep"]:
        paragraphs.append(_align(phrases.sweep_table(summary)))
    elif summary["finished"]:
        opening.append(phrases.probability(summary))
        if summary["outcomes"]["arrived"]:
            paragraphs += [_align(_statistics(summary)), "\n".join(phrases.bounds(summary))]
    paragraphs = ["\n".join(opening), *paragraphs, "\n".join(summary["notes"])]
    return "\n\n".join(filter(None, paragraphs))


def _values(summary: dict[str, Any]) -> phrases.Table:
    return [["Result", "Value"]] + [
        [phrases.titled(statistics), phrases.formatter(statistics)(statistics["mean"])]
        for statistics in summary["statistics"].values()
    ]


def _statistics(summary: dict[str, Any]) -> phrases.Table:
    arrived = summary["outcomes"]["arrived"]
    rows = [[f"Over the {arrived:,} that arrived", "Mean", "Std", "Min", "Median", "Max"]]
    for name, statistics in summary["statistics"].items():
        show = phrases.formatter(statistics)
        median = statistics["percentiles"]["50"]["estimate"]
        centre = [show(statistics["mean"]), phrases.spread(statistics["std"])]
        partial = "" if statistics["count"] == arrived else f" ({statistics['count']:,} cases)"
        rows.append(
            [name + partial, *centre, *map(show, (statistics["min"], median, statistics["max"]))]
        )
    return rows


def _align(table: phrases.Table) -> str:
    rows, hidden = table[: _MOST_ROWS + 1], len(table) - _MOST_ROWS - 1
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    if hidden > 0:
        lines.append(f"... and {hidden:,} more; --json lists them all.")
    return "\n".join(lines)
