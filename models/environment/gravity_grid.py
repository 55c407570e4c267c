"""The harmonics near the Moon, summed once on a grid and then interpolated by cubic B-splines.

The cost of the sum grows with the square of the degree, and that of the interpolation not at all.
The grid has layers of equal radius, which lie closest at the ground, where the field is roughest.
It holds the acceleration times r⁴, which is the same in every layer for degree 2.
Body-fixed axes, canonical units.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from models.compiler import LANES
from models.compiler.blend import Weights, blend
from models.compiler.jit import entry_point, kernel, routine
from models.compiler.lanes import load, store
from models.compiler.maths import Real, Truth, anywhere, arctan2, floor, inverse_sqrt, sqrt, where
from models.environment.harmonics import harmonic_acceleration
from models.mechanics.integrate import Array
from models.mechanics.vectors import Vec3, dot, scale

Grid = NDArray[np.float32]
"""(layer, colatitude, longitude, axis). The nodes go on a little past each of its edges."""

NO_GRID: Grid = np.empty((0, 0, 0, 3), np.float32)

_DEGREES = range(16, 151)
"""Under these the sum is nearly as quick. Over them, a grid of 100 MB would be too coarse."""
_MOST_GRIDS_KEPT = 6
_SHELLS = 13
_LOWEST, _HIGHEST = -0.008, 0.6
"""The bounds of the height, which here is 1 - 1 / r: 14 km under the mean sphere and 2,600 over."""
_DECAYS = 16.0
"""The grid ends where the highest degree has faded by this power of e, if that is lower."""
_NODES_PER_WAVE, _MORE_NODES, _MOST_NODES = 8, 128, 1024
"""Around a circle."""


@kernel
def _top(degree: int) -> float:
    return min(_DECAYS / degree, _HIGHEST)


@kernel
def _stretch(degree: int) -> tuple[float, float, float]:
    """The layers are evenly spaced in 1 / √(height + offset). Gives the offset and that range."""
    offset = 4.0 / degree
    return offset, inverse_sqrt(_LOWEST + offset), inverse_sqrt(_top(degree) + offset)


@kernel
def _spline_weights(t: Real) -> Weights:
    """Of the four nodes around a point that is the share `t` of the way between the middle two."""
    u = 1.0 - t
    return (
        u * u * u * (1.0 / 6.0),
        2.0 / 3.0 + t * t * (0.5 * t - 1.0),
        2.0 / 3.0 + u * u * (0.5 * u - 1.0),
        t * t * t * (1.0 / 6.0),
    )


@routine
def _interpolated(grid: Grid, degree: int, position: Vec3, rho: Real, is_inside: Truth) -> Vec3:
    x, y, z = position
    offset, bottom, top = _stretch(degree)
    per_radian = (grid.shape[2] - 4) / math.tau
    layer = (inverse_sqrt(1.0 - rho + offset) - bottom) * (_SHELLS / (top - bottom))
    row, column = arctan2(sqrt(x * x + y * y), z), arctan2(y, x) + math.pi
    i, j, k = where(is_inside, (layer, per_radian * row, per_radian * column), (0.0, 0.0, 0.0))
    corner = floor(i), floor(j), floor(k)
    weights = (
        _spline_weights(i - corner[0]),
        _spline_weights(j - corner[1]),
        _spline_weights(k - corner[2]),
    )
    return scale((rho * rho) * (rho * rho), blend(grid, corner, weights))


@kernel
def field_acceleration(position: Vec3, terms: Array, degree: int, grid: Grid) -> Vec3:
    """From the grid if the position is in it, and else from the sum."""
    if len(grid) == 0:
        return harmonic_acceleration(position, terms, degree)
    rho = inverse_sqrt(dot(position, position))
    is_inside = (1.0 - rho > _LOWEST + 1e-9) & (1.0 - rho < _top(degree) - 1e-9)
    found = position
    if anywhere(is_inside):
        found = _interpolated(grid, degree, position, rho, is_inside)
    if anywhere(~is_inside):
        # The lanes in the grid are sent far off, so that they call for no high degree.
        summed = harmonic_acceleration(where(is_inside, (1e9, 0.0, 0.0), position), terms, degree)
        found = where(is_inside, found, summed)
    return found


@entry_point
def sum_at(points: Array, terms: Array, degree: int) -> None:
    """Replace each column's position by its acceleration. The columns fill whole sets of lanes."""
    for first in range(0, points.shape[1], LANES):
        position = load(points, 0, first), load(points, 1, first), load(points, 2, first)
        found = harmonic_acceleration(position, terms, degree)
        for axis in range(3):
            store(points, axis, first, found[axis])


def _around_sphere(terms: Array, degree: int, radius: float) -> Array:
    """(axis, colatitude, longitude), with just enough points to fix every wave of the field.

    The colatitude goes on past the south pole and back to the north, so both angles are periodic.
    """
    half = degree + 2
    angles = np.arange(2 * half) * (np.pi / half)
    colatitude, longitude = np.meshgrid(angles[: half + 1], angles - np.pi, indexing="ij")
    sine = np.sin(colatitude)
    directions = np.stack([sine * np.cos(longitude), sine * np.sin(longitude), np.cos(colatitude)])
    points = np.pad(radius * directions.reshape(3, -1), ((0, 0), (0, -sine.size % LANES)), "edge")
    sum_at(points, terms, degree)
    found = points[:, : sine.size].reshape(directions.shape)
    return np.concatenate([found, np.roll(found[:, -2:0:-1], half, axis=2)], axis=1)


def _spline_nodes(values: Array, spans: int, kept: int) -> Array:
    """Of a spline through the values, whose last axis goes round a circle, for its first spans.

    A spline damps each wave by the fourth power of a sinc, so its nodes make up for that.
    """
    waves = np.fft.rfft(values, norm="forward")[..., :-1]
    waves /= np.sinc(np.arange(waves.shape[-1]) / spans) ** 4
    return np.fft.irfft(waves, spans, norm="forward").take(range(-1, kept + 3), -1, mode="wrap")


def _tabulate(terms: Array, degree: int) -> Grid:
    offset, bottom, top = _stretch(degree)
    # Each end has a further layer half way to the next, which stands for a condition on the slope.
    layers = np.array([*range(_SHELLS + 1), 0.5, _SHELLS - 0.5])
    radii = 1.0 / (1.0 + offset - (bottom + (top - bottom) * layers / _SHELLS) ** -2)
    values = np.stack([radius**4 * _around_sphere(terms, degree, radius) for radius in radii])

    weights = np.zeros((len(layers), _SHELLS + 3))
    for row, layer in zip(weights, layers, strict=True):
        first = min(int(layer), _SHELLS - 1)
        row[first : first + 4] = _spline_weights(layer - first)
    values = np.einsum("ij,j...->i...", np.linalg.inv(weights), values)

    spans = min(_NODES_PER_WAVE * degree + _MORE_NODES, _MOST_NODES)
    grid = np.empty((len(values), spans // 2 + 4, spans + 4, 3), np.float32)
    for nodes, layer in zip(grid, values, strict=True):
        rows = _spline_nodes(layer.mT, spans, spans // 2).mT
        nodes[:] = np.moveaxis(_spline_nodes(rows, spans, spans), 0, -1)
    return grid


@functools.lru_cache(_MOST_GRIDS_KEPT)
def _kept_grid(terms: bytes, rows: int, degree: int) -> Grid:
    return _tabulate(np.frombuffer(terms).reshape(rows, -1).copy(), degree)


def has_grid(degree: int) -> bool:
    return degree in _DEGREES


def grid_of(terms: Array, degree: int) -> Grid:
    """Each process makes it once. It is empty for a degree that is always summed."""
    return _kept_grid(terms.tobytes(), len(terms), degree) if has_grid(degree) else NO_GRID
