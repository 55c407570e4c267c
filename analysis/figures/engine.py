"""What the engine of one flight or solution was doing, and why it was off."""

import numpy as np
import xarray as xr

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.figures.histories import DAYS, Span, against_days, spans_of, trace
from analysis.store import flight_history, labels, reader
from models.errors import InputError

SERIES = ("throttle", "switching_function", "power_kw", "throttle_level", "thrusters_lit")
REASON = "engine_off_reason"


def propulsion(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """The throttle, power and thrusters lit that the history has, and why the engine was off."""
    one = flight_history.load(store, case).during(days)
    panels = [
        against_days(one, [trace(one.days, series.values)], labels.label(series))
        for series in (one.series(name) for name in SERIES if name in one.history)
    ]
    if REASON in one.history:
        panels.append(_timeline(one, one.series(REASON)))
    if not panels:
        raise InputError(
            "This history has no throttle, power or thrusters. Switch on [power], [thrusters] or "
            "[safe_modes], or draw actual_thrust_n with `time_series`."
        )
    note = "At the history's samples: a stop between two samples does not show."
    return Figure(f"Propulsion, {one.title}", panels, note=note)


def has_hardware(history: xr.Dataset) -> bool:
    """Whether `propulsion` has anything to tell. A transfer of least time never coasts."""
    if "costate" in history and "throttle" in history:
        return bool((history["throttle"] == 0).any())
    return any(name in history for name in (*SERIES, REASON))


def _timeline(one: flight_history.Flight, reasons: xr.DataArray) -> Panel:
    """A row for each reason that occurs. Code 0 is the engine running."""
    meanings = labels.flags(reasons)
    seen = [code for code in meanings if code and (reasons.values == code).any()]
    drawn = []
    for row, code in enumerate(seen):
        start, end = spans_of(one, reasons.values == code).T
        colour = marks.SERIES[row % len(marks.SERIES)]
        # With no white outline, which would hide an eclipse of half an hour.
        drawn.append(marks.boxes((start, -row - 0.35, end, -row + 0.35), colour, "", colour))
    ticks = [(-row, marks.outcome_label(meanings[code])) for row, code in enumerate(seen)]
    if not seen:
        drawn, ticks = [marks.line(one.days[[0, -1]], np.zeros(2))], [(0, "Never")]
    ends = one.days[[0, -1]] + 0.02 * np.ptp(one.days) * np.array([-1, 1])
    options = {"yticks": ticks, "ylim": (0.4 - len(ticks), 0.6), "xlim": tuple(ends)}
    return Panel(drawn, DAYS, "Engine off", options)
