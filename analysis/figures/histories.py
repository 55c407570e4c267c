"""One flight against time."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.store import angles, flight_history, labels, reader, stored_settings
from analysis.store.flight_history import Flight

ELEMENTS = {
    "semilatus_rectum_km": "Semilatus rectum p (km)",
    "eccentricity": "Eccentricity e",
    "inclination_deg": "Inclination i in MCI (deg)",
}
DAYS = "Time since departure (d)"
HOURS = "Time since departure (h)"

Array = NDArray[np.float64]
Span = tuple[float, float] | None
"""From and to, in days since departure. None is the whole flight."""

MOST_STOPS = 60
"""More stops of the engine than this cannot be told apart across a page."""
_MOST_SPANS = 2000


def elements(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """Plot the semilatus rectum, eccentricity and inclination of one flight or solution."""
    one = flight_history.load(store, case).during(days)
    panels = [series_panel(one, name, label) for name, label in ELEMENTS.items()]
    return Figure(f"Orbit elements, {one.title}", panels)


def time_series(
    store: reader.Source, variable: str, case: int | None = None, *, days: Span = None
) -> Figure:
    """Plot any variable of one flight's history, with a line for each component."""
    one = flight_history.load(store, case).during(days)
    return Figure(
        f"{labels.heading(one.series(variable))}, {one.title}", [series_panel(one, variable)]
    )


def thrust_angles(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """Plot one flight's commanded thrust direction, as its angles in and out of the orbit plane."""
    one = flight_history.load(store, case).during(days)
    if "thrust_alpha_deg" in one.history:
        alpha, beta = (
            np.where(one.engine_off, np.nan, one.series(f"thrust_{name}_deg").values)
            for name in ("alpha", "beta")
        )
    else:
        alpha, beta = _angles_deg(one)
    # A descent thrusts backwards, about 180°, so the cut is put at 0°.
    in_plane = trace(*angles.broken_at_the_cut(one.days, alpha % 360))
    turn = {"ylim": (-10, 370), "yticks": [0, 90, 180, 270, 360]}
    tilt = {"ylim": (-95, 95), "yticks": [-90, -45, 0, 45, 90]}
    panels = [
        against_days(one, [in_plane], "In-plane angle α (deg)", **turn),
        against_days(one, [trace(one.days, beta)], "Out-of-plane angle β (deg)", **tilt),
    ]
    note = (
        "α runs from the forward horizontal towards the outward radial; β towards the orbit normal."
    )
    return Figure(f"Thrust angles, {one.title}", panels, note=note)


def torques(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """Plot the torque that the attitude law commands in one flight, and what the wheels deliver."""
    one = flight_history.load(store, case).during(days)
    panels = [series_panel(one, name) for name in ("commanded_torque_n_m", "actual_torque_n_m")]
    note = "Body axes, at the history's samples: a peak between two samples does not show."
    return Figure(f"Commanded and actual torque, {one.title}", panels, note=note)


def wheel_speeds(store: reader.Source, case: int | None = None, *, days: Span = None) -> Figure:
    """Plot the speed of each reaction wheel in one flight, with its limit."""
    one = flight_history.load(store, case).during(days)
    speeds = one.series("wheel_speed_deg_s").values
    limit = stored_settings.fixed_value(one.row, "wheels.max_speed_deg_s")
    rpm = stored_settings.fixed_value(one.row, "wheels.max_speed_rpm")
    if limit is None and rpm is not None:
        limit = 6 * rpm
    panels = []
    for wheel, speed in enumerate(speeds.T, 1):
        drawn = [trace(one.days, speed, label="Wheel speed", width=1)]
        if limit is not None:
            levels = [[limit] * 2, [-limit] * 2]
            label = f"Limit, ±{limit:g} deg/s"
            drawn.append(marks.lines(one.days[[0, -1]], levels, marks.RED, label, dashed=True))
        panels.append(against_days(one, drawn, f"Wheel {wheel} (deg/s)"))
    return Figure(f"Wheel speeds, {one.title}", panels, columns=2)


def error_quaternion(store: reader.Source, case: int | None = None, *, hours: float = 2) -> Figure:
    """Plot one flight's attitude error, as a quaternion, over the first `hours` of the flight."""
    one = flight_history.load(store, case).during((0, hours / 24))
    drawn = _components(one.days * 24, one.series("error_quaternion"), width=1.6)
    panel = Panel(drawn, HOURS, "Error quaternion", {"ylim": (-1.08, 1.08)})
    return Figure(f"Error quaternion over the first {hours:g} h, {one.title}", [panel])


def _angles_deg(one: Flight) -> tuple[Array, Array]:
    position, velocity = one.series("position_km").values, one.series("velocity_km_s").values
    thrust = one.series("commanded_thrust_n").values
    thrust = np.where((thrust.any(axis=1) & ~one.engine_off)[:, None], thrust, np.nan)
    normal = np.cross(position, velocity)
    radial, along, across = (
        np.sum(thrust * axis, axis=1) / np.linalg.norm(axis, axis=1)
        for axis in (position, np.cross(normal, position), normal)
    )
    alpha, beta = np.arctan2(radial, along), np.arctan2(across, np.hypot(radial, along))
    return np.degrees(alpha), np.degrees(beta)


def series_panel(one: Flight, name: str, ylabel: str = "") -> Panel:
    series = one.series(name)
    return against_days(one, _components(one.days, series), ylabel or labels.label(series))


def against_days(one: Flight, drawn: list[marks.Mark], ylabel: str, **options: object) -> Panel:
    """Time in days, with the coasts shaded. Of many, only those that are wide enough to see."""
    spans, label = spans_of(one, one.engine_off), "Engine off"
    if len(spans) > MOST_STOPS:
        least = float(f"{np.ptp(one.days) / (2 * MOST_STOPS):.1g}")
        spans, label = spans[np.diff(spans)[:, 0] > least], f"Engine off for over {least:g} d"
    coasts = marks.shading(spans, label)
    return Panel([*drawn, coasts], DAYS, ylabel, options)


def spans_of(one: Flight, holds: NDArray[np.bool_]) -> Array:
    """The first and last day of each run of samples. A state lasts until the next sample."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return one.days[np.minimum(edges, len(one.days) - 1)].reshape(-1, 2)


def _components(time: Array, series: xr.DataArray, width: float = 1) -> list[marks.Mark]:
    if angles.wraps(series.name):
        return [trace(*angles.broken_at_the_cut(time, angles.gathered(series.values)))]
    if series.ndim == 1:
        return [trace(time, series.values)]
    names = labels.component_titles(series)
    return [
        trace(time, values, marks.SERIES[index % len(marks.SERIES)], name, width)
        for index, (name, values) in enumerate(zip(names, series.values.T, strict=True))
    ]


def trace(
    time: Array,
    values: Array,
    colour: str = marks.BLUE,
    label: str = "",
    width: float = 1.4,
) -> marks.Mark:
    kept = extremes(values, _MOST_SPANS)
    return marks.line(time[kept], values[kept], colour, label, width=width)


def extremes(values: Array, spans: int) -> NDArray[np.intp]:
    """Fewer indices that keep the ends, every gap, and the peak and trough of each span."""
    if len(values) <= 2 * spans:
        return np.arange(len(values))
    length = -(-len(values) // spans)
    blocks = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
    starts = np.arange(len(blocks)) * length
    peaks = [starts + np.nan_to_num(sign * blocks, nan=-np.inf).argmax(axis=1) for sign in (1, -1)]
    gaps = np.flatnonzero(np.diff(np.isnan(values)))
    return np.unique(np.concatenate([[0, len(values) - 1], *peaks, gaps, gaps + 1]))
