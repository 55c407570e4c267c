"""The tables of a campaign's report."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.pages import sentences
from analysis.pages.page import Table, capped
from analysis.store import labels, roles

_DIGITS = dict.fromkeys(("difference", "penalty", "penalty_percent", "lower", "upper"), 3)
_DIGITS["p_value"] = 2


def statistics(summary: dict[str, Any]) -> Table:
    arrived = summary["outcomes"]["arrived"]
    heading = ["Result", "Mean", "Interval of the mean", "Std", "Interval of the std", "Min", "Max"]
    rows = [
        [
            sentences.titled(each) + (f", {each['count']:,} cases" * (each["count"] != arrived)),
            show(each["mean"]),
            sentences.span(show, each["mean_lower"], each["mean_upper"]),
            spread(each["std"]),
            sentences.span(spread, each["std_lower"], each["std_upper"]),
            *map(show, (each["min"], each["max"])),
        ]
        for each in summary["statistics"].values()
        if each["count"]
        for show, spread in [(sentences.formatter(each), sentences.spread)]
    ]
    caption = f"Over the {arrived:,} cases that arrived. Intervals are at {_sure(summary)}."
    return Table([heading, *rows], caption)


def percentiles(summary: dict[str, Any]) -> Table:
    shown = [summary["statistics"][name] for name in summary["tolerance_bounds"]]
    rows = [["Percentile", *(cell for s in shown for cell in (sentences.titled(s), "Interval"))]]
    for percent in shown[0]["percentiles"]:
        rows.append(row := [percent])
        for each in shown:
            show, found = sentences.formatter(each), each["percentiles"][percent]
            row += [show(found["estimate"]), sentences.span(show, found["lower"], found["upper"])]
    caption = (
        f"Percentiles of the arrivals, with distribution-free intervals at {_sure(summary)}. "
        "A limit shown as ? needs more cases."
    )
    return Table(rows, caption)


def outcomes(summary: dict[str, Any]) -> Table:
    counts = {name: n for name, n in summary["outcomes"].items() if n or name == "arrived"}
    heading = [name.replace("_", " ").capitalize() for name in counts]
    cells = [f"{count:,}" for count in (*counts.values(), summary["cases"])]
    return Table([[*heading, "Total"], cells], "How the cases ended.", words=())


def sweep(summary: dict[str, Any]) -> Table:
    table = Table(sentences.sweep_table(summary), sentences.survivors(summary))
    return capped(table, "perilune summary --json")


def drivers(dataset: xr.Dataset, ranking: pd.DataFrame) -> Table | str:
    swept = roles.swept(dataset)
    rows = [[*_sweep_headings(dataset), "Result", "Associated inputs, strongest first"]]
    for (*point, result), causes in ranking.groupby([*swept, "result"], sort=False):
        if named := causes_text(dataset, causes):
            rows.append([*map(_cell, point), labels.subject(dataset, result), named])
    if len(rows) == 1:
        return "No result goes with any one input by more than chance could give."
    caption = (
        "Each share is the part of the variance of the result's ranks that goes with the input, in "
        "a curve of any shape. Results are over the cases that arrived. A setting that every case "
        "shares cannot show here, even if it is the cause. A result that goes with no input is "
        "left out."
    )
    return capped(Table(rows, caption, words=range(len(rows[0]))), "analysis.drivers")


def causes_text(dataset: xr.Dataset, causes: pd.DataFrame, most: int = 5) -> str:
    found = causes[causes["significant"]]
    named = [
        f"{labels.setting(dataset[cause['input']])} ({_share(cause['share'])} %, {cause['trend']})"
        for cause in found.head(most).to_dict("records")
    ]
    return ", ".join(named + [f"and {len(found) - most} more"] * (len(found) > most))


def worst(dataset: xr.Dataset, cases: pd.DataFrame, inputs: list[str], caption: str) -> Table:
    swept, shown = roles.swept(dataset), ["time_of_flight_days", *inputs]
    headings = [labels.label(dataset[name]) for name in shown]
    rows = [[*_sweep_headings(dataset), "Case", "Outcome", *headings, "To fly it again"]] + [
        [
            *(_cell(case[name]) for name in swept),
            str(case["case"]),
            case["outcome"].replace("_", " "),
            *(_cell(case[name]) for name in shown),
            case["replay"],
        ]
        for case in cases.to_dict("records")
    ]
    table = Table(rows, caption, words=[len(swept) + 1], commands=True)
    return capped(table, "analysis.worst_cases")


def frame(
    dataset: xr.Dataset, table: pd.DataFrame, headings: dict[str, str], caption: str
) -> Table:
    """Chosen columns of a comparison or a penalty."""
    swept = roles.swept(dataset)
    rows = [[*_sweep_headings(dataset), "Result", *headings.values()]] + [
        [
            *(_cell(row[name]) for name in swept),
            labels.label(dataset[name]) if name in dataset else "Probability of arrival",
            *(_cell(row[name], _DIGITS.get(name, 5)) for name in headings),
        ]
        for row in table.to_dict("records")
        for name in [row["result"]]
    ]
    return capped(Table(rows, caption, words=[len(swept)]), "the Python function")


def _sweep_headings(dataset: xr.Dataset) -> list[str]:
    return [labels.label(dataset[name]) for name in roles.swept(dataset)]


def _cell(value: Any, digits: int = 5) -> str:
    if isinstance(value, pd.Timestamp | np.datetime64):
        return f"{pd.Timestamp(value):%Y-%m-%d\N{NO-BREAK SPACE}%H:%M}"
    return labels.format_value(labels.plain(value), digits)


def _share(fraction: float) -> str:
    return f"{100 * fraction:.0f}" if fraction >= 0.01 else "under 1"


def _sure(summary: dict[str, Any]) -> str:
    return f"{100 * summary['arrival_probability']['confidence']:g} % confidence"
