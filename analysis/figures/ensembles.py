"""Many flights against time."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.figures.histories import DAYS, ELEMENTS, HOURS, Array
from analysis.store import angles, flight_history, labels, reader, sweeps
from models.errors import InputError

_MOST_TIMES = 300
_MOST_SAMPLES_READ = 1_000_000
_MOST_ENVELOPE_CASES = 1000


class _Ensemble(NamedTuple):
    history: xr.Dataset
    outcomes: NDArray[np.str_]
    note: str


def ensemble(store: reader.Source, variable: str | None = None, *, limit: int = 100) -> Figure:
    """Plot a variable (by default p, e and i) against time, a line for each of `limit` cases."""
    cases = _load(store, variable, limit)
    days = cases.history["time_days"].values
    panels = [
        Panel(_by_outcome(cases, *_lines(variable, days, values)), DAYS, label)
        for label, values in _scalars(cases.history).items()
    ]
    return Figure(f"{_subject(cases, variable)} of the ensemble", panels, note=cases.note)


def envelope(store: reader.Source, variable: str | None = None) -> Figure:
    """Plot the median and percentile bands of a variable (by default p, e and i) against time.

    A flight that has ended keeps its last value, so the bands always describe the same cases.
    """
    cases = _load(store, variable, _MOST_ENVELOPE_CASES)
    days = cases.history["time_days"].values
    panels = []
    for label, values in _scalars(cases.history).items():
        last_known = np.maximum.accumulate(np.isfinite(values) * np.arange(len(days)), axis=1)
        held = np.take_along_axis(values, last_known, axis=1)
        held = held[np.isfinite(held[:, 0])]
        if not len(held):
            raise InputError(f"No history has a value of {variable or 'the elements'} to draw.")
        if angles.wraps(variable):
            centres = angles.centre(held, axis=0)
            held = angles.near(held, angles.near(centres, centres[-1]))
        level = np.percentile(held, [0, 5, 25, 50, 75, 95, 100], axis=0)
        drawn = [
            marks.band(days, level[0], level[6], marks.PALE, "Least to greatest", alpha=0.45),
            marks.band(days, level[1], level[5], marks.SKY, "5th to 95th percentile", alpha=0.45),
            marks.band(days, level[2], level[4], marks.BLUE, "25th to 75th", alpha=0.45),
            marks.line(days, level[3], marks.INK, "Median", width=1.3),
        ]
        panels.append(Panel(drawn, DAYS, label))
    note = f"{cases.note} A flight that has ended keeps its last value."
    return Figure(f"{_subject(cases, variable)}: percentile envelope", panels, note=note)


def settling(store: reader.Source, *, hours: float = 2, limit: int = 100) -> Figure:
    """Plot each case's early attitude error, as a quaternion's scalar part: ±1 means no error."""
    cases = _load(store, "error_quaternion", limit, hours / 24)
    time, scalar = cases.history["time_days"].values * 24, cases.history["error_quaternion"][..., 0]
    drawn = _by_outcome(cases, time, scalar.values)
    panel = Panel(drawn, HOURS, "Error quaternion, scalar part", {"ylim": (-1.08, 1.08)})
    return Figure(f"Attitude error over the first {hours:g} h", [panel], note=cases.note)


def _load(
    source: reader.Source, variable: str | None, limit: int, until_days: float = np.inf
) -> _Ensemble:
    if limit < 1:
        raise InputError(f"limit is {limit}. Ask for at least one case.")
    root = reader.as_cases(source).drop_duplicates("case")
    histories = flight_history.finished_histories(root).isel(case=slice(limit))
    rows = root.sel(case=histories["case"].values)
    days = histories["time_days"].values
    last_days = min(until_days, np.nan_to_num(rows["time_of_flight_days"].values).max())
    wanted = np.searchsorted(days, np.linspace(0, last_days, _MOST_TIMES), "right") - 1
    names = [variable] if variable else ELEMENTS
    chosen = histories[[flight_history.require(histories, name).name for name in names]]
    # Reading a slice and thinning it in memory is far quicker than reading scattered samples.
    chosen = chosen.isel(time_days=slice(wanted[-1] + 1))
    block = max(1, _MOST_SAMPLES_READ // (wanted[-1] + 1))
    parts = (chosen.isel(case=slice(i, i + block)) for i in range(0, chosen.sizes["case"], block))
    thinned = [reader.loaded(part).isel(time_days=np.unique(wanted)) for part in parts]
    count, total = rows.sizes["case"], root.sizes["case"]
    note = f"All {total:,} cases." if count == total else f"{count:,} of the {total:,} cases."
    if len(sweeps.sweep_points(rows)) > 1:
        note = f"{note[:-1]}, pooled over the sweep."
    outcomes = np.array([labels.OUTCOME_NAMES[code] for code in rows["outcome"].values])
    return _Ensemble(xr.concat(thinned, "case"), outcomes, note)


def _subject(cases: _Ensemble, variable: str | None) -> str:
    return labels.heading(cases.history[variable]) if variable else "Orbit elements"


def _scalars(history: xr.Dataset) -> dict[str, Array]:
    """Each variable, or each component of a vector, along (case, time), by its axis label."""
    scalars = {}
    for name, series in history.data_vars.items():
        label = ELEMENTS.get(str(name)) or labels.label(series)
        if series.ndim == 2:
            scalars[label] = series.values
            continue
        for index, component in enumerate(labels.component_titles(series)):
            scalars[f"{label}, {component}"] = series.values[..., index]
    return scalars


def _lines(name: str | None, days: Array, values: Array) -> tuple[Array, Array]:
    """For an angle, the lines are gathered, and broken wherever one passes the cut."""
    if not angles.wraps(name):
        return days, values
    values = angles.gathered(values)
    doubled = np.repeat(values, 2, axis=1)
    doubled[:, 1:-1:2][np.abs(np.diff(values, axis=1)) > 180] = np.nan
    return np.repeat(days, 2), doubled


def _by_outcome(cases: _Ensemble, time: Array, values: Array) -> list[marks.Mark]:
    alpha = float(np.clip(4 / np.sqrt(len(values)), 0.15, 0.9))
    return [
        marks.lines(time, values[chosen], colour, marks.outcome_label(name), width=0.8, alpha=alpha)
        for name, colour in marks.OUTCOMES.items()
        if (chosen := cases.outcomes == name).any()
    ]
