"""The report of a campaign: does it work, how sure is that, what goes with it, what to look at."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from analysis import figures
from analysis.figures.hardware import has_hardware, has_subsystems
from analysis.pages import sentences, tables
from analysis.pages.page import (
    MOST_ROWS,
    MOST_UNFOLDED,
    Block,
    Folded,
    Page,
    Section,
    Tile,
    Tone,
    drawn,
)
from analysis.statistics import drivers as sensitivity
from analysis.statistics import worst_cases as worst
from analysis.store import flight_history, labels, reader, roles, sweeps
from models.errors import InputError

_DAYS = "time_of_flight_days"
_HEADLINE = (
    _DAYS,
    "propellant_kg",
    "time_saturated_days",
    "mean_pointing_error_deg",
    "peak_wheel_speed_deg_s",
    "longest_eclipse_s",
    "min_battery_charge",
)
_MOST_POINTS = 30
_MOST_INPUTS = 6


def page(dataset: xr.Dataset, summary: dict[str, Any]) -> Page:
    missed = summary["finished"] - summary["outcomes"]["arrived"]
    tone: Tone = "bad" if missed else "open" if summary["outcomes"]["pending"] else "good"
    opening = "Campaign", sentences.verdict(summary), tone, summary["notes"]
    if not summary["finished"]:
        return Page(*opening, sections=[Section("Outcomes", [tables.outcomes(summary)])])

    points = [rows for _, rows in sweeps.sweep_points(dataset)]
    # Ranking costs time at each point, and the page has room for few of them.
    ranked = sweeps.evenly(points, _MOST_POINTS)
    ranking = pd.concat([sensitivity.drivers(dataset.isel(case=rows)) for rows in ranked])
    inputs = _strongest_inputs(dataset, ranking)
    sections = [
        _sweep(dataset, summary) if summary["sweep"] else _results(dataset, summary),
        _certainty(dataset, summary),
        _drivers(dataset, ranking, inputs, len(ranked), len(points)),
        _cases(dataset, inputs, points),
        _histories(dataset),
    ]
    if summary["sweep"]:
        return Page(*opening, _sweep_tiles(summary), _sweep_findings(summary), sections)
    return Page(*opening, _tiles(summary), _findings(dataset, summary, ranking), sections)


def _chance_tile(label: str, summary: dict[str, Any]) -> Tile:
    chance = summary["arrival_probability"]
    if chance["lower"] is None:
        return Tile(label, "Unknown", "The cases are not separate trials.")
    interval = sentences.span(sentences.percent, chance["lower"], chance["upper"])
    detail = f"{interval} % ({100 * chance['confidence']:g} % interval)"
    return Tile(label, f"{sentences.percent(chance['estimate'])} %", detail)


def _tiles(summary: dict[str, Any]) -> list[Tile]:
    tiles = [_chance_tile("Probability of arrival", summary)]
    for name in (_DAYS, "propellant_kg", "delta_v_km_s"):
        each = summary["statistics"].get(name)
        if each and each["count"]:
            show = sentences.formatter(each)
            std = sentences.spread(each["std"])
            detail = f"std {std}; {show(each['min'])} to {show(each['max'])}"
            value = f"{show(each['mean'])} {each['units']}"
            tiles.append(Tile(f"Mean {each['long_name']}", value, detail))
    return tiles


def _findings(dataset: xr.Dataset, summary: dict[str, Any], ranking: pd.DataFrame) -> list[str]:
    findings = sentences.bounds(summary) if summary["outcomes"]["arrived"] else []
    for result, subject in (("missed", "Misses are"), (_DAYS, "The time of flight is")):
        causes = ranking[ranking["result"] == result]
        if named := len(causes) and tables.causes_text(dataset, causes, most=3):
            findings.append(f"{subject} associated with {named}.")
    if summary["outcomes"]["arrived"] < summary["finished"] and not summary["explanation"]:
        findings.append(
            "An association is not a cause. `perilune explain` flies the misses again with one "
            "setting changed at a time, to find what cures them."
        )
    for case in worst.worst_cases(dataset, count=1).head(1).to_dict("records"):
        fate = labels.MISSES.get(case["outcome"], "arrived last,")
        when = f" after {case[_DAYS]:.2f} d" if pd.notna(case[_DAYS]) else ""
        findings.append(f"Look first at case {case['case']}, which {fate}{when}.")
    return findings


def _sweep_tiles(summary: dict[str, Any]) -> list[Tile]:
    points = sorted(
        (point for point in summary["sweep"] if point["finished"]),
        key=lambda point: point["arrival_probability"]["estimate"],
    )
    whole = sum(point["outcomes"]["arrived"] == point["finished"] for point in points)
    each = f"{summary['cases'] // len(summary['sweep']):,} cases at each"
    return [Tile("Sweep points with no miss", f"{whole:,} of {len(points):,}", each)] + [
        _chance_tile(f"Probability of arrival, {which} point ({point['label']})", point)
        for which, point in (("best", points[-1]), ("worst", points[0]))
        if whole < len(points)
    ]


def _sweep_findings(summary: dict[str, Any]) -> list[str]:
    groups: dict[str, list[Any]] = {"No case missed": [], "Some missed": [], "All missed": []}
    for point in summary["sweep"]:
        arrived, finished = point["outcomes"]["arrived"], point["finished"]
        if finished:
            list(groups.values())[(arrived < finished) + (arrived == 0)].append(point)
    findings = []
    for verdict, points in groups.items():
        if not points:
            continue
        where = f"{len(points):,} of the points"
        if len(points[0]["point"]) == 1 and len(points) <= 12:
            first, *rest = (point["label"] for point in points)
            where = ", ".join([first, *(label.partition(" = ")[2] for label in rest)])
        findings.append(f"{verdict} at {where}.")
    return findings


def _varied_headlines(dataset: xr.Dataset) -> list[str]:
    names = (*_HEADLINE, *roles.users_results(dataset))
    return [name for name in names if name in dataset and roles.varies(dataset[name])]


def _outcomes(summary: dict[str, Any]) -> list[Block]:
    return [] if summary["outcomes"]["arrived"] == summary["cases"] else [tables.outcomes(summary)]


def _results(dataset: xr.Dataset, summary: dict[str, Any]) -> Section:
    blocks = _outcomes(summary)
    if summary["outcomes"]["arrived"]:
        blocks.append(tables.statistics(summary))
    blocks.append(drawn(figures.histogram, dataset, _varied_headlines(dataset) or [_DAYS]))
    return Section("Results", blocks)


def _sweep(dataset: xr.Dataset, summary: dict[str, Any]) -> Section:
    confidence = summary["arrival_probability"]["confidence"]
    results = _varied_headlines(dataset)[:3] if summary["outcomes"]["arrived"] else []
    blocks = [drawn(figures.sweep, dataset, results, confidence=confidence), tables.sweep(summary)]
    if len(summary["sweep"]) > MOST_UNFOLDED:
        blocks[1] = Folded("Arrivals and means at each point", blocks[1:])
        return Section(
            "Across the sweep", [*blocks, "perilune summary --json gives their statistics."]
        )
    for point in summary["sweep"]:
        inner = _outcomes(point)
        if point["outcomes"]["arrived"]:
            inner += [tables.statistics(point), tables.percentiles(point), *sentences.bounds(point)]
        blocks.append(Folded(f"Statistics and bounds at {point['label']}", inner))
    return Section("Across the sweep", blocks)


def _certainty(dataset: xr.Dataset, summary: dict[str, Any]) -> Section:
    confidence = summary["arrival_probability"]["confidence"]
    blocks: list[Block] = []
    if summary["outcomes"]["arrived"]:
        if not summary["sweep"]:
            blocks.append(tables.percentiles(summary))
        blocks.append(drawn(figures.cdf, dataset, confidence=confidence))
    blocks.append(drawn(figures.convergence, dataset, confidence=confidence))
    return Section("How sure", blocks)


def _strongest_inputs(dataset: xr.Dataset, ranking: pd.DataFrame) -> list[str]:
    """The dispersed inputs, led by those that go with the misses and the time of flight."""
    main = ranking[ranking["result"].isin(["missed", _DAYS])]
    shares = main.groupby("input")["share"].max()
    return sorted(roles.dispersed(dataset), key=lambda name: -shares.get(name, 0))


def _drivers(
    dataset: xr.Dataset, ranking: pd.DataFrame, inputs: list[str], ranked: int, points: int
) -> Section:
    blocks: list[Block] = []
    if ranking.empty:
        fewest = sensitivity.FEWEST_CASES
        reason = f"an input and a result or the outcome must vary over at least {fewest} cases"
        blocks.append(f"Nothing is ranked: {reason}.")
    elif points == 1:
        ranked_results = list(ranking["result"][ranking["significant"]].unique())
        first = [name for name in ("missed", _DAYS, "propellant_kg") if name in ranked_results]
        main = (first or ranked_results)[:2]
        blocks += [drawn(figures.drivers, dataset, main)] if main else []
        blocks.append(tables.drivers(dataset, ranking))
    else:
        blocks.append(tables.drivers(dataset, ranking[ranking["result"].isin(["missed", _DAYS])]))
        if ranked < points:
            blocks.append(f"{ranked} of the {points:,} points are ranked here.")
        if points > MOST_UNFOLDED:
            blocks = [Folded("The inputs at each point", blocks)]
    if shown := [*roles.swept(dataset), *inputs][:_MOST_INPUTS]:
        blocks.append(drawn(figures.scatter, dataset, _DAYS, shown))
    return Section("Associated inputs", blocks)


def _cases(dataset: xr.Dataset, inputs: list[str], points: list[NDArray[np.intp]]) -> Section:
    shown = sweeps.evenly(points, MOST_ROWS)
    count, columns = (5, 3) if len(points) == 1 else (1, 2)
    cases = worst.worst_cases(dataset.isel(case=np.sort(np.concatenate(shown))), count=count)
    caption = "The earliest misses of each kind, if any, and then the slowest arrivals."
    if len(shown) < len(points):
        caption += f" At {len(shown)} of the {len(points):,} points."
    table: Block = tables.worst(dataset, cases, inputs[:columns], caption)
    if len(points) > MOST_UNFOLDED:
        table = Folded("The worst case at each point", [table])
    return Section("Cases to look at", [table])


def _histories(dataset: xr.Dataset) -> Section:
    try:
        histories = flight_history.finished_histories(dataset)
    except InputError:
        return Section("Flights", ["No finished case keeps a history. Replay one to see it."])
    blocks = [drawn(figures.ensemble, dataset)]
    if histories.sizes["case"] >= 20 and not roles.swept(dataset):
        blocks.append(drawn(figures.envelope, dataset))
    if "error_quaternion" in histories:
        blocks.append(drawn(figures.settling, dataset))
    kept = reader.as_cases(dataset.sel(case=histories["case"].values))
    point, rows = sweeps.sweep_points(kept)[0]
    at = f" at {sweeps.point_label(kept, point)}" * bool(point)
    for case in worst.worst_cases(kept.isel(case=rows), count=1).head(1).to_dict("records"):
        fate = labels.MISSES.get(case["outcome"], "took longest")
        blocks += [
            f"Of the cases that keep a history{at}, case {case['case']} {fate}.",
            drawn(figures.trajectory, dataset, case["case"]),
        ]
        if has_hardware(histories):
            blocks.append(drawn(figures.propulsion, dataset, case["case"]))
        if has_subsystems(histories):
            blocks.append(drawn(figures.subsystems, dataset, case["case"]))
    return Section("Flights", blocks)
