"""The path of one flight in the Moon-centred synodic frame."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib.figure
import numpy as np
from numpy.typing import NDArray

from analysis import arcs, flight, store
from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.figures.histories import engine_off
from models.constants import DAY_S, MOON_RADIUS_KM
from models.errors import InputError
from models.frames import mci_to_synodic

_UNIT_KM = 1000
_AXES = [f"{axis} (1000 km)" for axis in "xyz"]
_NOTE = "x points from the Earth to the Moon, and z along the normal of the Moon's orbit."
_REVOLUTION_S = 6.6 * DAY_S


class _Track(NamedTuple):
    """Points in thousands of km. NaN breaks a line, and a single point is a dot."""

    points: NDArray[np.float64]
    colour: str
    label: str
    width: float = 1.0
    dashed: bool = False


def trajectory(source: store.Source, case: int | None = None) -> Figure:
    """Three projections, with the Moon, the Gateway's orbit, and the thrust and coast arcs."""
    one = flight.load(source, case)
    tracks = _tracks(one)
    title = f"Trajectory in the Moon-centred synodic frame, {one.title}"
    return Figure(title, _projections(tracks), columns=3, note=_NOTE, square=True)


def trajectory_3d(
    source: store.Source,
    case: int | None = None,
    *,
    azimuth_deg: float = -28,
    elevation_deg: float = 16,
) -> Figure:
    """The same in perspective, beside a close view of the last revolutions."""
    one = flight.load(source, case)
    tracks = _tracks(one)
    return _Perspective(
        f"Trajectory in three dimensions, Moon-centred synodic frame, {one.title}",
        _projections(tracks),
        note=_NOTE,
        tracks=tuple(tracks),
        view=(elevation_deg, azimuth_deg),
    )


@dataclass(frozen=True, repr=False)
class _Perspective(Figure):
    """Bokeh draws nothing in three dimensions, so this is always a Matplotlib picture."""

    tracks: tuple[_Track, ...] = ()
    view: tuple[float, float] = (0, 0)

    def interactive(self) -> Any:
        raise InputError("The view in three dimensions is a picture. Use `trajectory` to zoom.")

    def _bokeh_plots(self) -> list[Any]:
        return []

    def _draw(self, titled: bool = True) -> Any:
        canvas = matplotlib.figure.Figure((9, 5.2 if titled else 4.5), layout="constrained")
        near = 3.5 * MOON_RADIUS_KM / _UNIT_KM
        views = {"Whole transfer": _cube(self.tracks), "Near the Moon": [(-near, near)] * 3}
        for index, (name, limits) in enumerate(views.items(), 1):
            axes: Any = canvas.add_subplot(1, 2, index, projection="3d", computed_zorder=False)
            axes.set_proj_type("ortho")
            eye = _direction(*np.radians(self.view))
            for track in self.tracks:
                axes.plot(*_visible(track.points, eye, limits).T, **_style_in_space(track))
            axes.plot_surface(*_sphere(), color="#e4e7eb", linewidth=0, zorder=-1, rasterized=True)
            axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2], title=name)
            axes.set(xlabel=_AXES[0], ylabel=_AXES[1], zlabel=_AXES[2])
            axes.view_init(*self.view)
            axes.set_box_aspect((1, 1, 1), zoom=0.88)
            axes.locator_params(nbins=5)
            for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
                axis.set_pane_color("white")
        return self._annotate(canvas, titled)


def _tracks(one: flight.Flight) -> list[_Track]:
    position, velocity = one.series("position_km").values, one.series("velocity_km_s").values
    et, path = arcs.smooth_path(one.et, position, velocity)
    off = engine_off(one)[np.searchsorted(one.et, et, "right") - 1]
    kept = arcs.thinned(path) | np.diff(off, prepend=off[0])
    path, off = mci_to_synodic(path[kept], et[kept]) / _UNIT_KM, off[kept]

    def arc(chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
        reached = chosen | np.append(False, chosen[:-1])
        points = np.where(reached[:, None], path, np.nan)
        return points[reached | np.append(False, reached[:-1])]

    tracks = [
        _Track(_gateway(et[0]), marks.GREY, "Gateway's NRHO", 1.2, dashed=True),
        _Track(arc(~off), marks.BLUE, "Thrust", 0.8),
        _Track(arc(off), marks.RED, "Coast", 2.0),
        _Track(path[:1], marks.GREEN, "Departure"),
        _Track(path[-1:], marks.ORANGE, "End"),
    ]
    return [track for track in tracks if len(track.points)]


def _gateway(departure_et: float) -> NDArray[np.float64]:
    """One revolution about the departure, or nothing in years that the orbit does not cover."""
    from models.departure.gateway import Gateway  # Late: it loads the compiler.

    orbit = Gateway()
    et = departure_et + _REVOLUTION_S * np.linspace(-0.5, 0.5, 2000)
    if et[0] < orbit.coverage_et[0] or et[-1] > orbit.coverage_et[1]:
        return np.empty((0, 3))
    path = orbit.states(et)[:, :3]
    kept = arcs.thinned(path)
    return mci_to_synodic(path[kept], et[kept]) / _UNIT_KM


def _cube(tracks: Any) -> list[tuple[float, float]]:
    """Limits of one length on all three axes, about the tracks and the Moon."""
    moon = np.array([[-1], [1]]) * np.full(3, MOON_RADIUS_KM / _UNIT_KM)
    points = np.vstack([moon, *(track.points for track in tracks)])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    half = 0.54 * (high - low).max()
    return [(float(centre - half), float(centre + half)) for centre in (low + high) / 2]


def _projections(tracks: list[_Track]) -> list[Panel]:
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
        panels.append(Panel(drawn, _AXES[i], _AXES[j], {"xlim": limits[i], "ylim": limits[j]}))
    return panels


def _direction(elevation: Any, azimuth: Any) -> NDArray[np.float64]:
    level = np.cos(elevation)
    return np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])


def _sphere() -> NDArray[np.float64]:
    grid = np.meshgrid(np.linspace(-np.pi / 2, np.pi / 2, 40), np.linspace(0, 2 * np.pi, 50))
    return MOON_RADIUS_KM / _UNIT_KM * _direction(*grid)


def _visible(points: NDArray[np.float64], eye: NDArray[np.float64], limits: Any) -> Any:
    """Matplotlib neither hides what is behind a surface nor cuts lines at the box."""
    depth = points @ eye
    off_centre = np.sum(points**2, axis=1) - depth**2
    hidden = (depth < 0) & (off_centre < (MOON_RADIUS_KM / _UNIT_KM) ** 2)
    low, high = np.transpose(limits)
    outside = ((points < low) | (points > high)).any(axis=1)
    return np.where((hidden | outside)[:, None], np.nan, points)


def _style_in_space(track: _Track) -> dict[str, Any]:
    if len(track.points) == 1:
        return {"color": track.colour, "marker": "o", "markersize": 5}
    dashes = "--" if track.dashed else "-"
    return {"color": track.colour, "linewidth": 0.6 * track.width, "linestyle": dashes}
