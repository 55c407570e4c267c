"""Results against the date of departure, and folded on the cycles that they follow."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from analysis.figures import marks
from analysis.figures.distributions import finished
from analysis.figures.figure import Figure, Panel
from analysis.statistics import windows as departure_windows
from analysis.statistics.limits import passes
from analysis.statistics.requirements import verdicts
from analysis.statistics.windows import EPOCH
from analysis.store import labels, reader, roles, stored_settings, sweeps
from models.errors import InputError
from models.mechanics import constants

_RESULTS = ("time_of_flight_days", "delta_v_km_s")
_J2000 = np.datetime64("2000-01-01T12:00")
_GATEWAY = "Days since the Gateway's perilune"
_CYCLES = {
    _GATEWAY: (constants.GATEWAY_PERILUNE_ET, constants.GATEWAY_PERIOD_S),
    "Days since new Moon": (constants.NEW_MOON_ET, constants.SYNODIC_MONTH_DAYS * constants.DAY_S),
}
"""A start of each cycle, and its mean period, in seconds. UTC serves for TDB in a plot."""
_MOST_DOTS = 1500
_FEWEST_BINS, _MOST_BINS, _CASES_PER_BIN = 3, 24, 12


def windows(store: reader.Source) -> Figure:
    """Plot the days, Δv and chance of passing against the date, and folded on its two cycles.

    The date may be swept or dispersed. The cycles are the Gateway's revolution and the month.
    """
    dataset = reader.as_cases(store)
    cases, tables = finished(dataset), stored_settings.document(dataset).get("requirements", {})
    if EPOCH not in cases or not roles.varies(cases[EPOCH]):
        raise InputError("Every case departs on one date. Sweep or disperse departure.epoch.")
    judged = verdicts(dataset)  # Refuses a limit on a result that is not there.
    passed = passes(cases["outcome"].values, cases, *tables.values())
    rows, design = _best_design(cases, passed)
    cases, passed = cases.isel(case=rows), passed[rows]
    found = departure_windows.windows(dataset, judged) or {"windows": []}
    spans = [(each["first"], each["last"]) for each in found["windows"] if each["label"] == design]
    shaded = np.array([[end[:-1] for end in span] for span in spans], "datetime64[s]").reshape(
        -1, 2
    )

    series = {
        labels.label(cases[name]): (roles.of_arrivals(cases, name), name)
        for name in _RESULTS
        if name in cases and np.isfinite(roles.of_arrivals(cases, name)).any()
    }
    series[f"Cases that {'pass' if tables else 'arrive'} (%)"] = np.where(passed, 100.0, 0.0), ""
    axes, panels = list(_axes(cases)), []
    for ylabel, (y, name) in series.items():
        for xlabel, x, bins in axes:
            drawn = [marks.shading(shaded, "Window")._replace(colour=marks.GREEN)] * (
                x.dtype.kind == "M"
            )
            if name:
                some = np.flatnonzero(np.isfinite(y))[:_MOST_DOTS]
                numbers = cases["case"].values[some]
                drawn.append(
                    marks.dots(
                        x[some], y[some], marks.SKY, "Arrivals", size=3, alpha=0.6, case=numbers
                    )
                )
            means = pd.DataFrame({"x": x, "y": y}).groupby(bins).mean()
            drawn.append(
                marks.line(means["x"].to_numpy(), means["y"].to_numpy(), marks.BLUE, "Mean")
            )
            if most := [
                each["max"][name] for each in tables.values() if name in each.get("max", {})
            ]:
                ends = np.array([x.min(), x.max()])
                drawn.append(marks.line(ends, min(most), marks.RED, "Limit", dashed=True))
            panels.append(Panel(drawn, xlabel, ylabel, {} if name else {"ylim": (-3, 103)}))
    notes = [f"At {design}, where most cases pass."] * bool(design)
    notes += ["A case passes if it meets every requirement's limits."] * bool(tables)
    notes += [f"The first {_MOST_DOTS:,} arrivals are drawn."] * (len(rows) > _MOST_DOTS)
    return Figure("The date of departure", panels, columns=len(axes), note=" ".join(notes))


def _best_design(cases: xr.Dataset, passed: NDArray[np.bool_]) -> tuple[NDArray[np.intp], str]:
    """The rows and the label of one point of the other sweeps, as pooling them would blur it."""
    undated = cases.drop_vars(EPOCH)
    point, rows = max(sweeps.sweep_points(undated), key=lambda each: passed[each[1]].mean())
    return rows, sweeps.point_label(undated, point)


def _axes(cases: xr.Dataset) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The label of each axis, each case's place along it, and the bin that it is averaged in."""
    epochs = cases[EPOCH].values
    seconds = (epochs - _J2000) / np.timedelta64(1, "s")
    is_swept = EPOCH in roles.swept(cases)
    most = len(np.unique(epochs)) // 3 if is_swept else len(epochs) // _CASES_PER_BIN
    count = int(np.clip(most, _FEWEST_BINS, _MOST_BINS))
    by_date = epochs if is_swept else pd.cut(seconds, count, labels=False)
    yield labels.label(cases[EPOCH]), epochs, by_date
    leaves_gateway = stored_settings.value(cases, "departure.orbit") in (None, "gateway")
    for label, (start_s, period_s) in _CYCLES.items():
        if np.ptp(seconds) > period_s / 2 and (leaves_gateway or label != _GATEWAY):
            phase_s = (seconds - start_s) % period_s
            yield label, phase_s / constants.DAY_S, np.floor(phase_s / period_s * count)
