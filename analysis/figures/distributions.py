"""How the results are spread, and how their estimates settle."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.statistics import convergence as running
from analysis.statistics import independence, intervals
from analysis.store import angles, labels, reader, roles, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome

MOST_CURVES = 12
_MOST_STEPS = 300


def histogram(store: reader.Source, results: str | Sequence[str] = "time_of_flight_days") -> Figure:
    """Plot a histogram of each result over the finished cases, stacked by outcome."""
    cases = finished(store)
    panels = []
    for name in [results] if isinstance(results, str) else results:
        variable = roles.scalar(cases, name)
        values = roles.numbers(variable, among=core(cases))
        known = values[np.isfinite(values)]
        if not len(known):
            raise InputError(f"No finished case has a value of {name}. Choose another result.")
        count = int(np.clip(2 * len(known) ** (1 / 3), 5, 60))
        spread = max(np.ptp(known), 1e-9 * np.abs(known).max()) or 1.0
        edges = (known.min() + known.max()) / 2 + spread * np.linspace(-0.5001, 0.5001, count + 1)
        drawn, base = [], np.zeros(count)
        for (colour, label), rows in by_outcome(cases):
            top = base + np.histogram(values[rows & np.isfinite(values)], edges)[0]
            corners = (side[top > base] for side in (edges[:-1], base, edges[1:], top))
            drawn.append(marks.boxes(tuple(corners), colour, label))
            base = top
        limits = {"ylim": (0, 1.05 * base.max())}
        panels.append(Panel(drawn, labels.label(variable), "Cases", limits))
    across = 3 if len(panels) % 3 == 0 else 2
    return Figure("Distribution of results", panels, columns=across, note=population(cases))


def cdf(
    store: reader.Source, result: str = "time_of_flight_days", *, confidence: float = 0.95
) -> Figure:
    """Plot a result's cumulative distribution, with a curve for each sweep point.

    A curve gives the share of all flights that arrive with at most each value. Misses stay in the
    denominator, so it ends at the probability of arrival.
    """
    intervals.check_fraction("confidence", confidence)
    cases = finished(store)
    variable = roles.scalar(cases, result)
    values = roles.of_arrivals(cases, result)
    if not np.isfinite(values).any():
        raise InputError(f"No case has arrived with a value of {result}. Draw a histogram.")
    curves, note = _curves(cases)
    if angles.wraps(variable.name):
        for *_, rows in curves:
            values[rows] = angles.gathered(values[rows])
    drawn = []
    for label, colour, rows in curves:
        ordered = np.sort(values[rows][np.isfinite(values[rows])])
        ranks = np.unique(np.linspace(0, len(ordered), _MOST_STEPS).round().astype(int))
        x = np.r_[np.nanmin(values), np.repeat(ordered[ranks[1:] - 1], 2), np.nanmax(values)]
        if len(curves) == 1 and not independence.are_copies(cases):
            limits = np.array([intervals.proportion(k, len(rows), confidence)[1:] for k in ranks])
            lower, upper = 100 * np.repeat(limits, 2, axis=0).T
            drawn.append(marks.band(x, lower, upper, colour, interval_label(confidence)))
        drawn.append(marks.line(x, 100 * np.repeat(ranks, 2) / len(rows), colour, label))
    ylabel = "Flights arriving within this (%)"
    panel = Panel(drawn, labels.label(variable), ylabel, {"ylim": (-2, 102)})
    note = f"Misses stay in the denominator. {note}".strip()
    return Figure(f"{labels.heading(variable)}: cumulative distribution", [panel], note=note)


def convergence(
    store: reader.Source, result: str = "time_of_flight_days", *, confidence: float = 0.95
) -> Figure:
    """Plot how the probability of arrival and a result's mean and spread settle with more cases."""
    cases = finished(store)
    variable = roles.scalar(cases, result)
    curves, note = _curves(cases)
    most = max(len(rows) for *_, rows in curves)
    if most < 2:
        raise InputError("Convergence needs two finished cases at a point. Fly more cases.")
    drawn: dict[str, list[marks.Mark]] = {"arrival_probability": [], "mean": [], "std": []}
    for label, colour, rows in curves:
        table = running.convergence(cases.isel(case=rows), result, confidence=confidence)
        # The first few intervals are so wide that they would flatten the rest.
        table = table[table["cases"] >= min(10, len(rows) // 4)]
        for name, scale in zip(drawn, (100, 1, 1), strict=True):
            value, lower, upper = (scale * table[name + end] for end in ("", "_lower", "_upper"))
            if len(curves) == 1 and lower.notna().any():
                shown = interval_label(confidence)
                drawn[name].append(marks.band(table["cases"], lower, upper, colour, shown))
            if value.notna().any():
                drawn[name].append(marks.line(table["cases"], value, colour, label))
    unit = f" ({labels.units(variable)})" if labels.units(variable) else ""
    ylabels = "Probability of arrival (%)", f"Mean{unit}", f"Standard deviation{unit}"
    counts = [step * 10**power for power in range(9) for step in (1, 2, 5)[: 1 + 2 * (most < 1000)]]
    ticks = [(count, f"{count:,}") for count in counts if min(10, most // 4) <= count <= most]
    panels = [
        Panel(curve, "Cases flown", label, {"logx": True, "xticks": ticks})
        for curve, label in zip(drawn.values(), ylabels, strict=True)
        if curve
    ]
    title = f"Convergence of the probability of arrival and the {labels.long_name(variable)}"
    return Figure(title, panels, columns=3, note=note)


def finished(source: reader.Source) -> xr.Dataset:
    cases = independence.as_sample(source)
    done = cases["outcome"].values != Outcome.PENDING
    if not len(done):
        raise InputError("This selection holds no cases. Widen it.")
    if not done.any():
        raise InputError("No case has finished yet. Let the campaign run on.")
    return cases if done.all() else cases.isel(case=done)


def core(cases: xr.Dataset) -> NDArray[np.bool_] | None:
    """The cases to centre an angle on: the arrivals, if there are any."""
    arrived = cases["outcome"].values == Outcome.ARRIVED
    return arrived if arrived.any() else None


def by_outcome(cases: xr.Dataset) -> Iterator[tuple[tuple[str, str], NDArray[np.bool_]]]:
    """The colour and label of each outcome that occurs, and its rows."""
    for code, name in labels.OUTCOME_NAMES.items():
        if (rows := cases["outcome"].values == code).any():
            yield (marks.OUTCOMES[name], marks.outcome_label(name)), rows


def population(cases: xr.Dataset) -> str:
    pooled = ", pooled over the sweep" if len(sweeps.sweep_points(cases)) > 1 else ""
    return f"{cases.sizes['case']:,} finished cases{pooled}."


def interval_label(confidence: float) -> str:
    return f"{100 * confidence:g} % confidence interval"


def _curves(cases: xr.Dataset) -> tuple[list[tuple[str, str, NDArray[np.intp]]], str]:
    """The label, colour and rows of each sweep point to draw, and a note on them."""
    points = sweeps.sweep_points(cases)
    if len(points) == 1:
        return [("Estimate", marks.BLUE, points[0][1])], sweeps.point_label(cases, points[0][0])
    shown = sweeps.evenly(points, MOST_CURVES)
    curves = [
        (", ".join(map(labels.format_value, point.values())), colour, rows)
        for (point, rows), colour in zip(shown, marks.ramp(len(shown)), strict=True)
    ]
    keys = ", ".join(labels.setting(cases[name]) for name in points[0][0])
    some = f" ({len(shown)} of {len(points):,} points)" if len(shown) < len(points) else ""
    return curves, f"A curve for each {keys}{some}."
