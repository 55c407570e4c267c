"""Reading the Earth, the Sun and a track from their tables, in compiled code. Canonical units."""

import math
from typing import TypeAlias

from models.compiler.jit import kernel
from models.compiler.maths import Real
from models.environment.ephemeris import SEGMENT_S, Ephemeris
from models.environment.track import Track
from models.mechanics.constants import TU_S
from models.mechanics.vectors import Vec3, add_scaled, scale, subtract

Cubic: TypeAlias = tuple[Vec3, Vec3, Vec3, Vec3]
"""Coefficients, lowest power first."""

EARTH, SUN = 0, 1


@kernel
def evaluate(cubic: Cubic, fraction: Real) -> Vec3:
    inner = add_scaled(cubic[1], fraction, add_scaled(cubic[2], fraction, cubic[3]))
    return add_scaled(cubic[0], fraction, inner)


@kernel
def slope(cubic: Cubic, fraction: Real) -> Vec3:
    return add_scaled(cubic[1], 2.0 * fraction, add_scaled(cubic[2], 1.5 * fraction, cubic[3]))


@kernel
def segment_at(ephemeris: Ephemeris, et: float) -> tuple[int, float]:
    """The table's row for a time, and when that row starts. The end rows extend outward."""
    wanted = math.floor(et / SEGMENT_S) - ephemeris.first_segment
    row = min(max(wanted, 0), len(ephemeris.cubics) - 1)
    return row, (row + ephemeris.first_segment) * SEGMENT_S


@kernel
def cubic_of(ephemeris: Ephemeris, row: int, body: int) -> Cubic:
    c = ephemeris.cubics
    return (
        (c[row, body, 0, 0], c[row, body, 0, 1], c[row, body, 0, 2]),
        (c[row, body, 1, 0], c[row, body, 1, 1], c[row, body, 1, 2]),
        (c[row, body, 2, 0], c[row, body, 2, 1], c[row, body, 2, 2]),
        (c[row, body, 3, 0], c[row, body, 3, 1], c[row, body, 3, 2]),
    )


@kernel
def earth_and_sun(ephemeris: Ephemeris, start_et: float, elapsed_s: float) -> tuple[Vec3, Vec3]:
    """The time comes in two parts, since their sum is rounded to a tenth of a microsecond."""
    row, row_et = segment_at(ephemeris, start_et + elapsed_s)
    fraction = ((start_et - row_et) + elapsed_s) / SEGMENT_S
    return (
        evaluate(cubic_of(ephemeris, row, EARTH), fraction),
        evaluate(cubic_of(ephemeris, row, SUN), fraction),
    )


@kernel
def track_cubic(track: Track, et: float) -> tuple[Cubic, float, float]:
    """The cubic for a time, with when it starts and how long it lasts. The ends extend outward."""
    row, end = 0, len(track.et) - 1
    while end - row > 1:
        middle = (row + end) // 2
        row, end = (middle, end) if track.et[middle] <= et else (row, middle)
    x, length_s = track.states, track.et[end] - track.et[row]
    start = (x[row, 0], x[row, 1], x[row, 2])
    rise = subtract((x[end, 0], x[end, 1], x[end, 2]), start)
    first = scale(length_s / TU_S, (x[row, 3], x[row, 4], x[row, 5]))
    third = add_scaled(first, length_s / TU_S, (x[end, 3], x[end, 4], x[end, 5]))
    third = add_scaled(third, -2.0, rise)
    return (start, first, subtract(subtract(rise, first), third), third), track.et[row], length_s
