"""A summary as plain text for the terminal."""

from collections.abc import Collection
from typing import Any

from analysis.pages import mission, sentences, windows
from analysis.pages.printable import printable
from analysis.pages.studies import explanations, risks, verdicts
from analysis.pages.text_table import aligned

_MOST_ROWS = 40


def format_summary(summary: dict[str, Any], *, warned: Collection[str] = ()) -> str:
    """Turn what `analysis.summary` returns into the text that `perilune summary` prints.

    It opens with the verdict on each requirement, and then says whether any case missed.
    `warned` are warnings that have been printed already, which it leaves out.
    """
    warnings = [f"Warning: {printable(w)}" for w in summary.get("warnings", []) if w not in warned]
    sweep = [
        point | printable({"label": point["label"], "phases": point["phases"]})
        for point in summary.get("sweep", [])
    ]
    # Of a point, little but numbers is shown, and there may be thousands of points.
    summary = printable(summary | {"sweep": []}) | {"sweep": sweep}
    if "solutions" in summary:
        table = _align(sentences.solutions_table(summary))
        paragraphs = [sentences.optimum_verdict(summary), table]
    elif "risk" in summary:
        found = summary["risk"]
        paragraphs = [risks.format_risks(found) if found else "\n".join(summary["notes"])]
    else:
        paragraphs = _campaign(summary)
    closing = [sentences.world(summary), "\n".join(warnings)]
    return "\n\n".join(filter(None, [*paragraphs, *closing]))


def _campaign(summary: dict[str, Any]) -> list[str]:
    opening = [*verdicts.headlines(summary.get("requirements", {})), sentences.verdict(summary)]
    opening += [*mission.findings(summary), *sentences.ending(summary)]
    paragraphs = []
    if found := summary.get("departure_windows"):
        listed = [_align(windows.table(found))] if found["windows"] else []
        lines = [windows.headline(found), *listed, *windows.cautions(found)]
        paragraphs.append("\n".join(lines).replace("\N{NO-BREAK SPACE}", " "))
    if summary["phases"] and summary["finished"] and not summary["sweep"]:
        paragraphs.append(f"{_align(mission.phase_table(summary))}\n{mission.CAPTION}")
    if summary["cases"] == 1:
        if summary["outcomes"]["arrived"]:
            paragraphs.append(_align(_values(summary)))
    elif summary["sweep"]:
        paragraphs += [_align(sentences.sweep_table(summary)), sentences.survivors(summary)]
    elif summary["finished"]:
        opening.append(sentences.probability(summary))
        if summary["outcomes"]["arrived"]:
            paragraphs += [_align(_statistics(summary)), "\n".join(sentences.bounds(summary))]
    if found := summary.get("explanation"):
        opening += explanations.headlines(found, bool(summary["sweep"]))
    return ["\n".join(opening), *paragraphs, "\n".join(summary["notes"])]


def _values(summary: dict[str, Any]) -> sentences.Rows:
    return [["Result", "Value"]] + [
        [sentences.titled(statistics), sentences.formatter(statistics)(statistics["mean"])]
        for statistics in summary["statistics"].values()
    ]


def _statistics(summary: dict[str, Any]) -> sentences.Rows:
    arrived = summary["outcomes"]["arrived"]
    rows = [[f"Over the {arrived:,} that arrived", "Mean", "Std", "Min", "Median", "Max"]]
    for name, statistics in summary["statistics"].items():
        show = sentences.formatter(statistics)
        median = statistics["percentiles"]["50"]["estimate"]
        centre = [show(statistics["mean"]), sentences.spread(statistics["std"])]
        partial = "" if statistics["count"] == arrived else f" ({statistics['count']:,} cases)"
        rows.append(
            [name + partial, *centre, *map(show, (statistics["min"], median, statistics["max"]))]
        )
    return rows


def _align(table: sentences.Rows) -> str:
    return aligned(table, _MOST_ROWS)
