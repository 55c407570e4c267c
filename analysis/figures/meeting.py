"""The last days before a meeting, as seen from what is met."""

import numpy as np

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.store import flight_history, reader, stored_settings
from models.environment.ephemeris import mci_to_synodic
from models.errors import InputError

_LIMITS = {"distance_km": ("Meeting distance", marks.GREEN), "keep_out_km": ("Keep-out", marks.RED)}
_CLOSE = 4.0
"""The close view is within this many times the distance of the meeting."""
_NOTE = "In synodic axes. A path may pass in front of a sphere, or behind it, without entering it."


def approach(store: reader.Source, case: int | None = None, *, last_days: float = 3) -> Figure:
    """Plot the end of one flight's last meeting, relative to what it meets, and a closer view."""
    one = flight_history.load(store, case)
    met = [name for name in one.phase_spans if stored_settings.goal(one.row, name) == "meet"]
    if not met:
        raise InputError(f"The flight of {one.title} did not begin a meeting. Choose another case.")
    start, end = one.phase_spans[met[-1]]
    one = one.during((max(start, end - last_days), end))
    path = mci_to_synodic(one.series("relative_position_km").values, one.et)
    radii = {
        key: stored_settings.fixed_value(one.row, f"phases.{met[-1]}.{key}") or 0 for key in _LIMITS
    }
    turn, panels = np.linspace(0, 2 * np.pi, 100), []
    whole_km = 1.05 * np.nanmax(np.abs(path), initial=1)
    views = [(f"The last {np.ptp(one.days):.2g} days", whole_km, "1000 km", 1e3)]
    if (np.linalg.norm(path, axis=1) < (close_km := _CLOSE * radii["distance_km"])).any():
        views.append(("Close by", close_km, "km", 1))  # A path far behind would seem to pass by.
    for title, reach_km, unit, unit_km in views:
        reach, (cos, sin) = reach_km / unit_km, np.array([np.cos(turn), np.sin(turn)]) / unit_km
        for i, j in ((0, 1), (0, 2), (1, 2)):
            drawn = [
                marks.line(radii[key] * cos, radii[key] * sin, colour, label)
                for key, (label, colour) in _LIMITS.items()
            ]
            x, y = path[:, [i, j]].T / unit_km
            drawn.append(marks.line(x, y, marks.BLUE, "Path"))
            drawn.append(marks.dots(x[-1:], y[-1:], marks.ORANGE, "End", size=7))
            options = {"title": title, "xlim": (-reach, reach), "ylim": (-reach, reach)}
            panels.append(Panel(drawn, f"{'xyz'[i]} ({unit})", f"{'xyz'[j]} ({unit})", options))
    title = f"Approach, relative to what is met, {one.title}"
    return Figure(title, panels, columns=3, note=_NOTE, square=True)
