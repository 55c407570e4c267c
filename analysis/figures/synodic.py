"""The path of one flight in the Moon-centred synodic frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.figures import kepler_arcs, marks
from analysis.figures.figure import Figure, Panel
from analysis.store import flight_history, reader, stored_settings
from models.environment.ephemeris import mci_to_synodic
from models.errors import InputError
from models.flight.outcome import Outcome
from models.mechanics.constants import DAY_S, MOON_RADIUS_KM

_UNIT_KM = 1000
_NEAR_KM = 4000
_AXES = [f"{axis} (1000 km)" for axis in "xyz"]
_NOTE = "x points from the Earth to the Moon, and z along the normal of the Moon's orbit."
_LONGEST_STEP_S = 6.5 * 3600
_REVOLUTION_S = 6.6 * DAY_S


class _Track(NamedTuple):
    """Points in thousands of km. NaN breaks a line, and a single point is a dot."""

    points: NDArray[np.float64]
    colour: str
    label: str
    width: float = 1.0
    dashed: bool = False


def trajectory(store: reader.Source, case: int | None = None) -> Figure:
    """Plot one flight's path in three projections, with the Moon and the Gateway's orbit."""
    one = flight_history.load(store, case)
    title = f"Trajectory in the Moon-centred synodic frame, {one.title}"
    return Figure(title, _projections(_tracks(one)), columns=3, note=_NOTE, square=True)


def legs(store: reader.Source, case: int | None = None) -> Figure:
    """Plot one flight's path in three projections, with a row for each transfer and meeting."""
    one, panels = flight_history.load(store, case), []
    for name, span in one.phase_spans.items():
        if stored_settings.goal(one.row, name) in ("transfer", "meet"):
            panels += _projections(_tracks(one.during(span)), name)
    if not panels:
        raise InputError(
            "This flight has no phase that is a transfer or a meeting. Use `trajectory`."
        )
    title = f"Each way in the Moon-centred synodic frame, {one.title}"
    return Figure(title, panels, columns=3, note=_NOTE, square=True)


def trajectory_3d(
    store: reader.Source,
    case: int | None = None,
    *,
    azimuth_deg: float = -35,
    elevation_deg: float = 16,
) -> Figure:
    """Plot one flight's path in three dimensions: the whole of it, and the part near the Moon."""
    one = flight_history.load(store, case)
    title = f"Trajectory in three dimensions, Moon-centred synodic frame, {one.title}"
    tracks, view = _tracks(one), (elevation_deg, azimuth_deg)
    return _Perspective(title, _projections(tracks), note=_NOTE, tracks=tracks, view=view)


@dataclass(frozen=True, repr=False)
class _Perspective(Figure):
    """Bokeh draws nothing in three dimensions, so this is always a Matplotlib picture."""

    tracks: Sequence[_Track] = ()
    view: tuple[float, float] = (0, 0)
    is_picture = True

    def interactive(self) -> Any:
        raise InputError("The view in three dimensions is a picture. Use `trajectory` to zoom.")

    def _canvas(self, titled: bool) -> Any:
        from analysis.figures import with_matplotlib

        canvas = with_matplotlib.blank(5.2 if titled else 4.5)
        near = _NEAR_KM / _UNIT_KM
        views = [
            ("Whole transfer", _cube(self.tracks), np.inf),
            (f"Within {_NEAR_KM:,} km of the Moon's centre", [(-0.8 * near, 0.8 * near)] * 3, near),
        ]
        for index, (name, limits, reach) in enumerate(views, 1):
            axes: Any = canvas.add_subplot(1, 2, index, projection="3d", computed_zorder=False)
            axes.set_proj_type("ortho")
            eye = _direction(*np.radians(self.view))
            for track in self.tracks:
                style = _style_in_space(track, close=reach == near)
                axes.plot(*_visible(track.points, eye, reach).T, **style)
            _draw_moon(axes, eye)
            axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2], title=name)
            axes.set(xlabel=_AXES[0], ylabel=_AXES[1], zlabel=_AXES[2])
            axes.view_init(*self.view)
            axes.set_box_aspect((1, 1, 1), zoom=0.92)
            axes.locator_params(nbins=4)
            axes.tick_params(labelsize=8, pad=1)
            for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
                axis.set_pane_color("white")
        return canvas


def _tracks(one: flight_history.Flight) -> list[_Track]:
    if one.longest_step_s > _LONGEST_STEP_S:
        raise InputError(
            f"The history's samples are up to {one.longest_step_s / 3600:.0f} h apart, too far to "
            "draw a path through. Use `perilune replay` with --step-s 600."
        )
    position, velocity = one.series("position_km").values, one.series("velocity_km_s").values
    et, path = kepler_arcs.smooth_path(one.et, position, velocity)
    off = one.engine_off[np.searchsorted(one.et, et, "right") - 1]
    kept = kepler_arcs.thinned(path) | np.diff(off, prepend=off[0])
    path, off = mci_to_synodic(path[kept], et[kept]) / _UNIT_KM, off[kept]

    def arc(chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
        reached = chosen | np.append(False, chosen[:-1])
        points = np.where(reached[:, None], path, np.nan)
        return points[reached | np.append(False, reached[:-1])]

    goals = [stored_settings.goal(one.row, name) for name in one.phase_spans]
    meets = goals[-1:] == ["meet"]
    tracks = [
        _Track(_gateway(et[-1 if meets else 0]), marks.GREY, "Gateway's NRHO", 1.2, dashed=True),
        _Track(arc(~off), marks.BLUE, "Thrust", 0.8),
        _Track(arc(off), marks.RED, "Coast", 2.0),
        _Track(path[:1], marks.GREEN, "Departure"),
        _Track(path[-1:], marks.ORANGE, "End"),
    ]
    if not meets and ("outcome" not in one.row or one.row["outcome"].item() == Outcome.ARRIVED):
        final = path[kepler_arcs.last_revolution(path)]
        tracks[-1] = _Track(final, marks.ORANGE, "Last revolution", 1.6)
    return [track for track in tracks if len(track.points)]


def _gateway(near_et: float) -> NDArray[np.float64]:
    """One revolution about this time, or nothing in years that the orbit does not cover."""
    from models.trajectories.gateway import Gateway  # Late: it loads the compiler.

    orbit = Gateway()
    et = near_et + _REVOLUTION_S * np.linspace(-1, 1, 4001)
    if et[0] < orbit.coverage_et[0] or et[-1] > orbit.coverage_et[1]:
        return np.empty((0, 3))
    path = orbit.states(et)[:, :3]
    # From perilune to perilune, where the gap between its ends is too small to see.
    radius = np.linalg.norm(path, axis=1)
    first, last = radius[:2000].argmin(), 2000 + radius[2000:].argmin()
    et, path = et[first : last + 1], path[first : last + 1]
    kept = kepler_arcs.thinned(path)
    return mci_to_synodic(path[kept], et[kept]) / _UNIT_KM


def _cube(tracks: Sequence[_Track]) -> list[tuple[float, float]]:
    """Limits of one length on all three axes, about the tracks and the Moon."""
    moon = np.array([[-1], [1]]) * np.full(3, MOON_RADIUS_KM / _UNIT_KM)
    points = np.vstack([moon, *(track.points for track in tracks)])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    half = 0.54 * (high - low).max()
    return [(float(centre - half), float(centre + half)) for centre in (low + high) / 2]


def _projections(tracks: Sequence[_Track], title: str = "") -> list[Panel]:
    limits, angle = _cube(tracks), np.linspace(0, np.pi, 40)
    across, up = (MOON_RADIUS_KM / _UNIT_KM * turn(angle) for turn in (np.cos, np.sin))
    panels = []
    for i, j in ((0, 1), (0, 2), (1, 2)):
        drawn = [
            marks.dots(x, y, track.colour, track.label, size=7)
            if len(x) == 1
            else marks.line(x, y, track.colour, track.label, width=track.width, dashed=track.dashed)
            for track in tracks
            for x, y in [track.points.T[[i, j]]]
        ]
        moon = marks.band(across, -up, up, marks.PALE, "Moon", alpha=1)
        drawn.insert(-1, moon._replace(kind="dots"))
        panels.append(
            Panel(drawn, _AXES[i], _AXES[j], {"xlim": limits[i], "ylim": limits[j], "title": title})
        )
    return panels


def _direction(elevation: Any, azimuth: Any) -> NDArray[np.float64]:
    level = np.cos(elevation)
    return np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])


def _draw_moon(axes: Any, eye: NDArray[np.float64]) -> None:
    grid = np.meshgrid(np.linspace(-np.pi / 2, np.pi / 2, 40), np.linspace(0, 2 * np.pi, 50))
    normals = _direction(*grid)
    grey = 0.68 + 0.27 * np.clip(np.tensordot(eye, normals, 1), 0, 1)
    style = {"shade": False, "linewidth": 0, "antialiased": False, "rasterized": True, "zorder": -1}
    surface = MOON_RADIUS_KM / _UNIT_KM * normals
    axes.plot_surface(*surface, facecolors=np.stack([grey] * 3, axis=-1), **style)


def _visible(points: NDArray[np.float64], eye: NDArray[np.float64], reach: float) -> Any:
    """Leaves out what is beyond reach, or behind the Moon, which Matplotlib would not hide."""
    depth, squared = points @ eye, np.sum(points**2, axis=1)
    hidden = (depth < 0) & (squared - depth**2 < (MOON_RADIUS_KM / _UNIT_KM) ** 2)
    return np.where((hidden | (squared > reach**2))[:, None], np.nan, points)


def _style_in_space(track: _Track, close: bool) -> dict[str, Any]:
    if len(track.points) == 1:
        return {"color": track.colour, "marker": "o", "markersize": 5}
    # Close up, a hundred revolutions would hide the Moon unless they were faint.
    faint = close and track.label == "Thrust"
    return {
        "color": track.colour,
        "linewidth": 0.3 if faint else (1.1 if close else 0.65) * track.width,
        "linestyle": "--" if track.dashed else "-",
        "alpha": 0.6 if faint else 1,
    }
