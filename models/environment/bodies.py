"""Reading Earth and Sun from an ephemeris table, in compiled code. MCI, canonical units."""

import math
from typing import TypeAlias

from models.compiler.jit import kernel
from models.compiler.maths import Real
from models.environment.ephemeris import SEGMENT_S, Ephemeris
from models.mechanics.vectors import Vec3, add_scaled

Cubic: TypeAlias = tuple[Vec3, Vec3, Vec3, Vec3]
"""Coefficients, lowest power first."""

EARTH, SUN = 0, 1


@kernel
def evaluate(cubic: Cubic, fraction: Real) -> Vec3:
    inner = add_scaled(cubic[1], fraction, add_scaled(cubic[2], fraction, cubic[3]))
    return add_scaled(cubic[0], fraction, inner)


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
