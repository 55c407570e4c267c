"""A mission against time: its phases, and the heights of its orbit."""

import numpy as np
import xarray as xr

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.figures.histories import DAYS, Span, trace
from analysis.store import flight_history, labels, reader, stored_settings
from analysis.store.flight_history import Flight
from models.flight.outcome import Outcome
from models.mechanics.constants import MOON_RADIUS_KM

_MOST_CASES = 200
_HIGHEST_KM = 100_000.0
_LOW_KM = 1000.0
"""A phase that stays under this gets a panel of its own, on which its kilometres show."""


def timeline(store: reader.Source) -> Figure:
    """Plot when each case flew each phase of its mission, and where any missed its goal."""
    phases = reader.phases(store)
    is_flown = phases["outcome"].values[:, 0] > Outcome.PENDING
    phases = phases.isel(case=np.flatnonzero(is_flown)[:_MOST_CASES])
    days, outcome = np.nan_to_num(phases["time_of_flight_days"].values), phases["outcome"].values
    ends, cases, drawn = np.cumsum(days, axis=1), phases["case"].values, []
    rows = np.arange(len(cases))
    for index, name in enumerate(phases["phase"].values.tolist()):
        began, colour = outcome[:, index] > Outcome.PENDING, _colour(index)
        end, row = ends[began, index], rows[began]
        sides = end - days[began, index], row - 0.4, end, row + 0.4
        drawn.append(marks.boxes(sides, colour, name, colour))
    for code, name in labels.OUTCOME_NAMES.items():
        if code > Outcome.ARRIVED and (missed := (outcome == code).any(axis=1)).any():
            label, colour = marks.outcome_label(name), marks.OUTCOMES[name]
            drawn.append(
                marks.dots(ends[missed, -1], rows[missed], colour, label, case=cases[missed])
            )
    ticks = [(int(row), str(cases[row])) for row in rows[:: max(len(rows) // 8, 1)]]
    note = f"The first {_MOST_CASES} cases." * bool(is_flown.sum() > _MOST_CASES)
    return Figure(
        "Timeline of the mission", [Panel(drawn, DAYS, "Case", {"yticks": ticks})], note=note
    )


def _colour(index: int) -> str:
    """Paler than those of the outcomes, whose dots lie on them."""
    return ("#9ecae1", "#c7e9c0", "#fdd0a2", "#dadaeb", "#d9d9d9", "#fcc5c0")[index % 6]


def apsides(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """Plot one flight's periapsis and apoapsis altitudes, with a closer look at each low phase."""
    one = flight_history.load(store, case).during(days)
    spans = one.phase_spans
    panels = [_altitudes(one, spans, "Whole flight" if spans else "")]
    for name, (start, end) in spans.items() if len(spans) > 1 else ():
        is_low = one.row[f"{name}.max_altitude_km"].item() < _LOW_KM
        if is_low and np.count_nonzero((one.days >= start) & (one.days <= end)) > 1:
            part = one.during((start, end))
            panels.append(_altitudes(part, {name: (start, end)}, name, since=start))
    note = "Osculating, over the Moon's mean sphere. An open orbit has no apoapsis."
    return Figure(f"Apsis altitudes, {one.title}", panels, columns=2, note=note)


def _altitudes(
    one: Flight, spans: dict[str, tuple[float, float]], title: str, since: float = 0
) -> Panel:
    p, e = one.series("semilatus_rectum_km").values, one.series("eccentricity").values
    low, high = p / (1 + e) - MOON_RADIUS_KM, p / np.where(e < 1, 1 - e, np.nan) - MOON_RADIUS_KM
    days, label = one.days - since, f"Time since day {since:.1f} (d)" if since else DAYS
    drawn = [
        trace(days, np.where(high < _HIGHEST_KM, high, np.nan), marks.ORANGE, "Apoapsis", 1),
        trace(days, low, marks.BLUE, "Periapsis", 1),
    ]
    for name, span in spans.items():
        if len(band := _band_km(one.row, name)):
            ends = np.subtract(span, since)
            drawn.append(marks.lines(ends, band[:, None], marks.RED, "Band", dashed=True))
    return Panel(drawn, label, "Altitude (km)", {"title": title})


def _band_km(row: xr.Dataset, phase: str) -> np.ndarray:
    keys = (f"phases.{phase}.keep.{end}_altitude_km" for end in ("min", "max"))
    ends = (stored_settings.fixed_value(row, key) for key in keys)
    return np.array([end for end in ends if end is not None])
