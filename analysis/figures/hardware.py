"""One flight's power, thrusters, battery, array and gimbal against time.

A flight with hundreds of shadows would fill a panel with ink. So its time is cut into bins, and the
panels show the range and the mean of each bin.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.figures.histories import (
    DAYS,
    MOST_STOPS,
    Array,
    Span,
    against_days,
    series_panel,
    spans_of,
)
from analysis.store import flight_history, labels, reader
from analysis.store.flight_history import Flight
from models.errors import InputError

_PROPULSION = ("throttle", "switching_function", "power_kw", "throttle_level", "thrusters_lit")
_SUBSYSTEMS = ("battery_charge", "array_cosine", "gimbal_angle_deg")
_OFF_REASON = "engine_off_reason"
_BINS = 90
_SAMPLES_PER_BIN = 4


def propulsion(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """Plot one flight's throttle, power and number of lit thrusters, and why its engine was off."""
    one = flight_history.load(store, case).during(days)
    edges = _bin_edges(one)
    panels = [_panel(one, name, edges) for name in _PROPULSION if name in one.history]
    note = _sampling(edges, "a stop")
    if _OFF_REASON in one.history:
        panels.append(_timeline(one, one.series(_OFF_REASON), edges))
        note += " A bar's height is its share of the bin." * bool(len(edges))
    if not panels:
        raise InputError(
            "This history has no throttle, power or thrusters. Switch on [power], [thrusters] or "
            "[safe_modes], or draw actual_thrust_n with `time_series`."
        )
    return Figure(f"Propulsion, {one.title}", panels, note=note)


def subsystems(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """Plot one flight's battery charge, the Sun's cosine on its array, and its gimbal angle."""
    one = flight_history.load(store, case).during(days)
    edges = _bin_edges(one)
    if not (panels := [_panel(one, name, edges) for name in _SUBSYSTEMS if name in one.history]):
        raise InputError(
            "This history has no battery, gimbal or array that must be pointed. Switch on "
            "[battery], or in 6-DOF [gimbal] or [power]."
        )
    if days is None and "battery_charge" in one.history and "min_battery_charge" in one.row:
        lowest = np.repeat(one.row["min_battery_charge"].values, 2)
        line = marks.line(one.days[[0, -1]], lowest, marks.RED, "Lowest in flight", dashed=True)
        panels[0] = replace(panels[0], marks=[*panels[0].marks, line])
    return Figure(f"Subsystems, {one.title}", panels, note=_sampling(edges, "an extreme"))


def has_hardware(history: xr.Dataset) -> bool:
    """Whether `propulsion` has anything to tell. A transfer of least time never coasts."""
    if "costate" in history and "throttle" in history:
        return bool((history["throttle"] == 0).any())
    return any(name in history for name in (*_PROPULSION, _OFF_REASON))


def has_subsystems(history: xr.Dataset) -> bool:
    return any(name in history for name in _SUBSYSTEMS)


def _bin_edges(one: Flight) -> Array:
    """In days. There are none if each stop can be seen by itself."""
    stops = len(spans_of(one, one.engine_off))
    if "in_shadow" in one.history:  # A craft that coasts has one stop, and still many shadows.
        stops = max(stops, len(spans_of(one, one.series("in_shadow").values > 0)))
    if stops <= MOST_STOPS:
        return np.empty(0)
    count = min(_BINS, int(np.ptp(one.days) / np.diff(one.days).max()) // _SAMPLES_PER_BIN)
    return np.linspace(one.days[0], one.days[-1], max(count, 1) + 1)


def _sampling(edges: Array, hidden: str) -> str:
    if len(edges):
        return f"The history's samples, in bins of {edges[1] - edges[0]:.2g} d."
    return f"At the history's samples: {hidden} between two samples does not show."


def _in_bins(one: Flight, values: Array, edges: Array) -> tuple[Array, Array, Array]:
    """The least, the mean over time and the most. A value lasts until the next sample."""
    starts = np.searchsorted(one.days, edges[:-1])
    values, lasts = values[:-1], np.diff(one.days)
    mean = np.add.reduceat(values * lasts, starts) / np.add.reduceat(lasts, starts)
    return np.fmin.reduceat(values, starts), mean, np.fmax.reduceat(values, starts)


def _panel(one: Flight, name: str, edges: Array) -> Panel:
    if not len(edges):
        return series_panel(one, name)
    series, steps = one.series(name), np.repeat(edges, 2)[1:-1]
    least, mean, most = (np.repeat(each, 2) for each in _in_bins(one, series.values, edges))
    drawn = [marks.band(steps, least, most, label="Range"), marks.line(steps, mean, label="Mean")]
    return against_days(one, drawn, labels.label(series))


def _timeline(one: Flight, reasons: xr.DataArray, edges: Array) -> Panel:
    """A row for each reason that occurs. Code 0 is the engine running."""
    meanings = labels.flags(reasons)
    seen = [code for code in meanings if code and (reasons.values == code).any()]
    drawn = []
    for row, code in enumerate(seen):
        holds, colour = reasons.values == code, marks.SERIES[row % len(marks.SERIES)]
        start, end, share = *spans_of(one, holds).T, np.ones(1)
        if len(edges):
            share = _in_bins(one, holds.astype(float), edges)[1]
            start, end, share = (each[share > 0] for each in (edges[:-1], edges[1:], share))
        # With no white outline, which would hide an eclipse of half an hour.
        sides = start, -row - 0.35, end, -row - 0.35 + 0.7 * share
        drawn.append(marks.boxes(sides, colour, "", colour))
    ticks = [(-row, marks.outcome_label(meanings[code])) for row, code in enumerate(seen)]
    if not seen:
        drawn, ticks = [marks.line(one.days[[0, -1]], np.zeros(2))], [(0, "Never")]
    ends = one.days[[0, -1]] + 0.02 * np.ptp(one.days) * np.array([-1, 1])
    options = {"yticks": ticks, "ylim": (0.4 - len(ticks), 0.6), "xlim": tuple(ends)}
    return Panel(drawn, DAYS, "Engine off", options)
