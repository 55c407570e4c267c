"""Whether a file's velocities are those at which its positions move."""

from pathlib import Path

import numpy as np
from numpy.linalg import norm

from models.environment import ephemeris
from models.errors import InputError
from models.mechanics.constants import GM_EARTH_KM3_S2, GM_MOON_KM3_S2
from models.trajectories.interpolation.bridges import Array, Rows, about_moon
from models.trajectories.nodes import Segment

_MOST_CHORDS = 50
_SHORTEST_CHORD_S = 10.0
_LONGEST_CHORD = 0.7
"""Over the orbital time."""
_GROSS = 0.1
"""Of the speed."""
_STEADY_KM_S, _LEAST_STEADY_CHORDS = 5e-5, 5


def orbital_time_s(segment: Segment, nodes: Rows) -> Array:
    """The radius over the escape speed, for the Moon or the Earth: the path's scale of time."""
    position = about_moon(segment, nodes)[:, :3]
    earth = ephemeris.earth_state_j2000(segment.et[nodes])[:, :3]
    cubes = norm(position, axis=1) ** 3, norm(position - earth, axis=1) ** 3
    return np.sqrt(np.minimum(cubes[0] / GM_MOON_KM3_S2, cubes[1] / GM_EARTH_KM3_S2) / 2)


def check_velocities(path: Path, segment: Segment) -> None:
    """Refuse what is wrong throughout, as a unit is, by chords between nearby nodes.

    A fault in a few intervals is left to the interpolation, since it spoils no others.
    """
    et = segment.et
    first = np.arange(0, len(et), len(et) // _MOST_CHORDS + 1)
    last = np.searchsorted(et, et[first] + min(_SHORTEST_CHORD_S, (et[-1] - et[0]) / 2))
    first, last = first[last < len(et)], last[last < len(et)]
    step = et[last] - et[first]
    time_s = np.minimum(orbital_time_s(segment, first), orbital_time_s(segment, last))
    kept = (step < _LONGEST_CHORD * time_s) & (step > 0.5)
    if not kept.any():
        return
    first, last, step, time_s = first[kept], last[kept], step[kept], time_s[kept]
    start, end = about_moon(segment, first), about_moon(segment, last)
    chord = (end - start)[:, :3] / step[:, None]
    miss = chord - (start + end)[:, 3:] / 2

    # The trapezoid rule is out by jerk × step² / 12. Allow for thrice the jerk of gravity, and
    # for thrice that which the velocities show, which covers thrust.
    speed = norm(chord, axis=1)
    jerk = (speed + norm(start[:, :3], axis=1) / time_s) / time_s**2
    if len(first) > 1:
        acceleration = (end - start)[:, 3:] / step[:, None]
        jerk += norm(np.gradient(acceleration, et[first], axis=0), axis=1)
    excess = norm(miss, axis=1) - jerk * step**2 / 4
    is_gross = _lower_median(excess - _GROSS * speed) > 0
    # Rounding, and the noise of an orbit determination, change from one chord to the next.
    is_steady = (
        len(first) >= _LEAST_STEADY_CHORDS
        and _lower_median(excess - _STEADY_KM_S) > 0
        and np.median(norm(np.diff(miss, axis=0), axis=1)) < 0.2 * np.median(norm(miss, axis=1))
    )
    if is_gross or is_steady:
        listed = np.median(norm(segment.states[first, 3:], axis=1))
        raise InputError(
            f"departure.orbit: the velocities in {path}, of about {listed:.3g} km/s, differ by "
            f"{np.median(norm(miss, axis=1)):.3g} km/s from those at which its positions move. "
            "Check their units, frame and centre."
        )


def _lower_median(values: Array) -> float:
    return float(np.quantile(values, 0.5, method="lower"))
