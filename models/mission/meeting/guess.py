"""First plans, which have the right revolutions and end in the right place, but do not join."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicHermiteSpline

from models.environment.track import Track
from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.mission.meeting.motion import (
    COLUMNS,
    RUNNING,
    SIZE,
    SPAN,
    TIME,
    Node,
    State,
    node_of,
    state_of,
)

_SPAN_PER_SPEED, _SHORTEST_SPAN, _LONGEST_SPAN = 1.6, 0.3, 0.7
"""A step spans this many radians per unit of circular speed, since the tide bends a wide orbit."""
_SAMPLES = np.linspace(0.0, 1.0, 100)
_LEAST_TURN = 0.6
_ROUND = 0.1
"""Under this eccentricity any place is as good as an apoapsis, and the real ones come unevenly."""


class CompanionPath:
    """The companion's path from one case's departure to its deadline."""

    def __init__(self, track: Track, departure_et: float, deadline: float) -> None:
        first, last = np.searchsorted(track.et, departure_et + np.array([0.0, deadline * TU_S]))
        first = np.clip(first - 1, 0, len(track.et) - 2)
        rows = slice(first, max(last, first + 1) + 1)
        self.times, self.states = (track.et[rows] - departure_et) / TU_S, track.states[rows]
        self._path = CubicHermiteSpline(self.times, self.states[:, :3], self.states[:, 3:])
        self.radii = np.linalg.norm(self.states[:, :3], axis=1)
        self.speeds = np.sqrt(np.maximum(circular_speed_squared(self.states), 1e-3))
        self.anomalies = cumulative_trapezoid(self.speeds / self.radii, self.times, initial=0.0)
        self.speed = float(np.median(self.speeds))
        rise = np.diff(self.radii)
        self.apoapses = self.times[1:-1][(rise[:-1] > 0) & (rise[1:] <= 0)]
        if np.ptp(self.radii * self.speeds**2) < 2 * _ROUND:
            turns = np.arange(1, self.anomalies[-1] // (2 * np.pi) + 1)
            self.apoapses = np.interp(2 * np.pi * turns, self.anomalies, self.times)
        self.periods = np.full(len(self.apoapses), 2 * np.pi / self.speed**3)
        if len(self.apoapses) > 1:
            self.periods = np.gradient(self.apoapses)

    def nodes_at(self, times: Array) -> Array:
        return np.column_stack([self._path(times), self._path(times, 1), times])

    def ending_at(self, plan: Array, end: float) -> Array:
        """The plan, cut short or lengthened by a coast, so that it ends on the companion then."""
        if end <= plan[-1, TIME]:
            plan = plan[: np.searchsorted(plan[:, TIME], end) + 1].copy()
            if len(plan) > 1:
                node = self.nodes_at(np.array([end]))[0]
                plan[-2, SPAN] *= 1 - share_after(plan[-2:], node)
                plan[-1, :SIZE] = node
            return plan
        first, last = np.interp([plan[-1, TIME], end], self.times, self.anomalies)
        count = max(int(np.ceil((last - first) / _span(self.speeds).min())), 1)
        times = np.interp(np.linspace(first, last, count + 1)[1:], self.anomalies, self.times)
        tail = _coasting(np.vstack([plan[-1, :SIZE], self.nodes_at(times)]), (last - first) / count)
        return np.vstack([plan[:-1], tail])


def circular_speed_squared(states: Array) -> Array:
    """Negative on an open orbit."""
    squares = states[..., :6] ** 2
    return 2 / np.sqrt(squares[..., :3].sum(axis=-1)) - squares[..., 3:].sum(axis=-1)


def share_after(step: Array, node: Array) -> float:
    """Of the anomaly between two nodes, that which comes after a third."""
    nodes = np.array([step[0, :SIZE], node, step[1, :SIZE]])
    radii = np.sqrt((nodes[:, :3] ** 2).sum(axis=1))
    before, after = np.diff(nodes[:, TIME]) / (radii[:-1] + radii[1:])
    return after / (before + after)


def _span(speed: Array) -> Array:
    return np.clip(_SPAN_PER_SPEED * speed, _SHORTEST_SPAN, _LONGEST_SPAN)


def _coasting(nodes: Array, spans: Array | float) -> Array:
    plan = np.zeros((len(nodes), COLUMNS))
    plan[:, :SIZE], plan[:-1, SPAN], plan[:, RUNNING] = nodes, spans, 1.0
    return plan


def _mean_longitude(x: Array) -> Array:
    node = Node(*x.T)
    return node.longitude - node.l * np.sin(node.longitude) + node.m * np.cos(node.longitude)


def _axes_between(ends: Array) -> Array:
    """The third is midway between the two orbits' normals."""
    normals = np.cross(ends[:, :3], ends[:, 3:6])
    third = (normals / np.linalg.norm(normals, axis=1, keepdims=True)).sum(axis=0)
    third = third + 1e-3 * ends[0, :3] / np.linalg.norm(ends[0, :3])  # In case they are opposed.
    first = np.cross(third, np.eye(3)[np.abs(third).argmin()])
    axes = np.array([first, np.cross(third, first), third])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def spiral(start: Array, end: Array, haste: float) -> Array:
    """From one node to another, with the size changing early, and the shape and the plane late.

    The size starts to change `haste` times as fast as it does on average.
    """
    ends = np.array([start, end])
    axes = _axes_between(ends)
    state = State(tuple(ends.T[:3]), tuple(ends.T[3:6]), ends[:, TIME])
    first, last = np.column_stack(node_of(state, tuple(axes)))
    path = first + np.outer(_SAMPLES, last - first)
    path[:, 0] = last[0] + (first - last)[0] * (1 - _SAMPLES) ** haste
    path[:, 1:5] = first[1:5] + np.outer(_SAMPLES**2, (last - first)[1:5])

    turned = cumulative_trapezoid(path[:, 0] ** 3, path[:, TIME], initial=0.0)
    wanted = _mean_longitude(last) - _mean_longitude(first)
    turns = np.rint((turned[-1] - wanted) / (2 * np.pi))
    whole = 2 * np.pi * max(turns, np.ceil((_LEAST_TURN - wanted) / (2 * np.pi)))
    turned *= (wanted + whole) / turned[-1]
    steps = cumulative_trapezoid(1 / _span(path[:, 0]), turned, initial=0.0)
    if not np.isfinite(steps[-1]):
        return _coasting(ends, np.nan)
    angles = np.interp(np.linspace(0, steps[-1], int(steps[-1]) + 3), steps, turned)
    longitudes = first[5] + angles * (last[5] + whole - first[5]) / angles[-1]
    for _ in range(3):  # Kepler's equation gives each node's time, and so its other elements.
        nodes = np.column_stack([np.interp(angles, turned, column) for column in path.T])
        nodes[:, 5] = longitudes
        angles = _mean_longitude(nodes) - _mean_longitude(first)
    position, velocity, time = state_of(Node(*nodes.T), tuple(axes))
    plan = _coasting(np.column_stack([*position, *velocity, time]), np.diff(longitudes))
    plan[[0, -1], :SIZE] = ends
    return plan
