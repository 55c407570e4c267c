"""Results against the inputs behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.figures import distributions, marks
from analysis.figures.distributions import MOST_CURVES, finished, interval_label
from analysis.figures.figure import Figure, Panel
from analysis.statistics import drivers as sensitivity
from analysis.statistics import independence, intervals
from analysis.store import angles, labels, reader, roles, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome

_MOST_DOTS_PER_OUTCOME = 1500
_MOST_BARS = 12


def scatter(
    store: reader.Source,
    result: str = "time_of_flight_days",
    inputs: str | Sequence[str] | None = None,
) -> Figure:
    """Plot a result against `inputs` (by default all that vary), with a dot for each case."""
    cases = finished(store)
    if inputs is None:
        inputs = [*roles.swept(cases), *roles.dispersed(cases)]
    if not inputs:
        raise InputError("No input varies from case to case. Disperse a setting.")
    variable = roles.scalar(cases, result)
    y, numbers = roles.numbers(variable, distributions.core(cases)), cases["case"].values
    known = np.isfinite(y)
    if not known.any():
        raise InputError(f"No finished case has a value of {result}. Choose another result.")
    groups = {
        style: np.flatnonzero(rows & known)[:_MOST_DOTS_PER_OUTCOME]
        for style, rows in distributions.by_outcome(cases)
    }
    shown = sum(map(len, groups.values()))
    size, alpha = (6, 0.8) if shown <= 300 else (4, 0.55)
    panels = []
    for name in [inputs] if isinstance(inputs, str) else inputs:
        x = roles.scalar(cases, name)
        along = roles.numbers(x) if angles.wraps(x.name) else x.values
        drawn = [
            marks.dots(along[rows], y[rows], *style, size=size, alpha=alpha, case=numbers[rows])
            for style, rows in groups.items()
            if len(rows)
        ]
        panels.append(Panel(drawn, labels.label(x), labels.label(variable)))
    note = distributions.population(cases)
    if shown < known.sum():
        note += f" Only the first {_MOST_DOTS_PER_OUTCOME:,} of each outcome are drawn."
    title = f"{labels.heading(variable)} against the inputs"
    return Figure(title, panels, columns=2 if len(panels) == 4 else 3, note=note)


def drivers(store: reader.Source, results: str | Sequence[str] = "time_of_flight_days") -> Figure:
    """Plot as bars how closely each input goes with each result, at each sweep point."""
    cases = finished(store)
    points = sweeps.sweep_points(cases)
    shown = sweeps.evenly(points, MOST_CURVES)
    panels = []
    for result in [results] if isinstance(results, str) else results:
        for point, rows in shown:
            table = sensitivity.drivers(cases.isel(case=rows), result).head(_MOST_BARS)
            if len(table):
                subject = labels.subject(cases, table["result"][0])
                title = ", ".join(filter(None, [subject, sweeps.point_label(cases, point)]))
                panels.append(_bars(cases, table, title))
    if not panels:
        raise InputError(
            "Nothing to rank: a result and an input must both vary, over at least "
            f"{sensitivity.FEWEST_CASES} cases. Disperse a setting, or fly more cases."
        )
    note = f"{len(shown)} of {len(points):,} sweep points." if len(shown) < len(points) else ""
    title = "The inputs, ranked by how closely each goes with the result"
    return Figure(title, panels, columns=2, note=note)


def _bars(cases: xr.Dataset, ranking: pd.DataFrame, title: str) -> Panel:
    level, share = -np.arange(len(ranking)), 100 * ranking["share"].to_numpy()
    significant = ranking["significant"].to_numpy(bool)
    # Each bar starts a little left of zero, so that a share of nothing still shows.
    drawn = [
        marks.boxes((-1, level[rows] - 0.35, share[rows], level[rows] + 0.35), colour, label)
        for rows, colour, label in (
            (significant, marks.BLUE, "Significant"),
            (~significant, marks.PALE, "Could be chance"),
        )
    ]
    names = [labels.setting(cases[name]) for name in ranking["input"]]
    ticks = list(zip(level.tolist(), names, strict=True))
    options = {"yticks": ticks, "xlim": (-1, 100), "title": title}
    return Panel(drawn, "Share of the variation (%)", "Input", options)


def sweep(
    store: reader.Source, results: str | Sequence[str] = (), *, confidence: float = 0.95
) -> Figure:
    """Plot the probability of arrival across a sweep, and the mean of `results` over arrivals.

    In a grid, the setting with the most values is on the axis, with a curve for each of the rest.
    """
    intervals.check_fraction("confidence", confidence)
    cases = finished(store)
    swept = sorted(roles.swept(cases), key=lambda name: -len(np.unique(cases[name].values)))
    if not swept:
        raise InputError("This campaign sweeps nothing. Give a setting as { sweep = [...] }.")
    along, others = cases[swept[0]], swept[1:]
    curves: dict[tuple[Any, ...], list[Any]] = {}
    for point, rows in sweeps.sweep_points(cases):
        curves.setdefault(tuple(point[name] for name in others), []).append(rows)
    shown = sweeps.evenly(sorted(curves), MOST_CURVES)
    panels, is_missed = [], cases["outcome"].values != Outcome.ARRIVED
    for result in [None, *([results] if isinstance(results, str) else results)]:
        variable = None if result is None else roles.scalar(cases, result)
        drawn = []
        for key, colour in zip(shown, marks.ramp(len(shown)), strict=True):
            x = along.values[[rows[0] for rows in curves[key]]]
            value, lower, upper = _estimates(cases, variable, curves[key], confidence).T
            label = ", ".join(map(labels.format_value, key)) or "Estimate"
            interval = "" if others else interval_label(confidence)
            drawn += [
                marks.band(x, lower, upper, colour, interval, alpha=0.12 if others else 0.2),
                marks.line(x, value, colour, label),
                marks.dots(x, value, colour),
            ]
            has_misses = np.array([is_missed[rows].any() for rows in curves[key]])
            if variable is not None and (has_misses := has_misses & np.isfinite(value)).any():
                partial = "Some cases missed, and are left out"
                drawn.append(marks.dots(x[has_misses], value[has_misses], marks.RED, partial))
        if variable is None:
            limits = {"ylim": (-3, 103)}
            panels.append(Panel(drawn, labels.label(along), "Probability of arrival (%)", limits))
        else:
            panels.append(Panel(drawn, labels.label(along), labels.label(variable)))
    notes = ["Results are means over the cases that arrived."] if results else []
    if others:
        keys = ", ".join(labels.setting(cases[name]) for name in others)
        some = f" ({len(shown)} of {len(curves):,})" if len(shown) < len(curves) else ""
        notes.append(f"A curve for each {keys}{some}, with its {interval_label(confidence)}.")
    return Figure("Arrival across the sweep", panels, columns=2, note=" ".join(notes))


def _estimates(
    cases: xr.Dataset, variable: xr.DataArray | None, points: list[Any], confidence: float
) -> np.ndarray:
    """(point, estimate or lower or upper): a result's mean, or the percentage that arrives."""
    arrived = cases["outcome"].values == Outcome.ARRIVED

    def estimate(rows: Any, are_copies: bool) -> intervals.Interval:
        level = None if are_copies else confidence
        if variable is None:
            return intervals.proportion(int(arrived[rows].sum()), len(rows), level)
        values = roles.numbers(variable[rows[arrived[rows]]])
        return intervals.mean(values[np.isfinite(values)], level)

    found = np.array([*map(estimate, points, independence.copies_at(cases, points))], float)
    if variable is not None and angles.wraps(variable.name):
        found += angles.gathered(found[:, :1]) - found[:, :1]
    return 100 * found if variable is None else found
