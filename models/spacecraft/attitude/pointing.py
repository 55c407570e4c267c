"""How well the thrust followed the direction that the law asked for."""

import math

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real, arctan2, minimum, where
from models.mechanics.vectors import cross, dot, norm
from models.spacecraft.design import Records
from models.spacecraft.interval import Point

SETTLED = math.radians(1.0)


class Pointing:
    error_integral: Real
    impulse: Real
    settling_time_s: Real


def pack_pointing(pointing: Records) -> None:
    pointing["settling_time_s"] = np.inf


@kernel
def tally_pointing(pointing: Pointing, end: Point, impulse: Real, end_s: Real) -> None:
    """The error at the end of an interval is weighted by the interval's impulse, in any unit."""
    wanted, axis = end.direction, end.thrust_axis
    error = arctan2(norm(cross(wanted, axis)), dot(wanted, axis))
    pointing.error_integral += error * impulse
    pointing.impulse += impulse
    settled_s = minimum(pointing.settling_time_s, end_s)
    pointing.settling_time_s = where(error < SETTLED, settled_s, pointing.settling_time_s)
