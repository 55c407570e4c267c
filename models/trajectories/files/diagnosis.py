"""What is wrong with a trajectory file, in words, and whether that is refused or draws a warning.

A *hole* is an interval far longer than those near it, and a *break* is a burn or a jump within one.
"""

from pathlib import Path

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from models.environment import ephemeris
from models.errors import InputError, doubt
from models.mechanics.constants import GM_EARTH_KM3_S2, GM_MOON_KM3_S2
from models.trajectories.files import estimation
from models.trajectories.files.estimation import LARGEST_ERROR, STATED_ERROR, midpoint_error
from models.trajectories.files.segment import Array, Rows, Segment
from models.trajectories.orbit import show_time

_HOLE_RATIO = 2.5
_BREAK_RATIO = 10.0
_RESOLVED = 0.3
"""The longest step, over the orbital time, at which a periapsis does not look like a burn."""

_MOST_CHORDS = 50
_SHORTEST_CHORD_S = 10.0
_LONGEST_CHORD = 0.7
"""As a fraction of the orbital time."""
_GROSS = 0.1
"""An error in velocity, as a fraction of the speed."""
_STEADY_KM_S, _LEAST_STEADY_CHORDS = 5e-5, 5


def refuse_or_warn(path: Path, segment: Segment, et: Array, gaps: Array) -> None:
    """For times at which the error may exceed the stated one."""
    interval, errors = segment.interval_of(et), estimation.gap_sizes(gaps)
    is_hole, is_break = _holes_and_breaks(segment, interval, estimation.relative_error(errors))
    refused = is_break | (errors > LARGEST_ERROR).any(axis=1)
    if not refused.any():
        # With no epoch in it, so that a campaign has this warning once.
        doubt(
            f"departure.orbit: {path} is too coarse or too noisy to give every departure state "
            f"to {_show(STATED_ERROR)}. The error may reach {_show(LARGEST_ERROR)}. "
            "Export it with a shorter step, or depart at one of its states."
        )
        return
    row = refused.argmax()
    first, last = segment.et[interval[row] + np.arange(2)]
    if is_break[row]:
        cause = _describe_break(gaps[row])
        cure = "Depart outside that interval, or start a new segment at the break"
    elif is_hole[row]:
        cause = f"a hole of {(last - first) / 3600:.3g} hours"
        cure = "Depart outside the gap, or fill it"
    else:
        cause = f"too long a step ({last - first:,.0f} s), or a burn or jump,"
        cure = "Export it with a shorter step, or depart at one of its states"
    raise InputError(
        f"departure.epoch: {show_time(et[row])} cannot be interpolated from {path}, which has "
        f"{cause} between its states at {show_time(first)} and {show_time(last)}. The error could "
        f"be {_show(errors[row]) if np.isfinite(errors[row]).all() else 'of any size'}. {cure}."
    )


def warn_of_outliers(path: Path, segment: Segment, samples: Rows) -> None:
    """For departures right at these samples. One that fits no neighbour may be a slip."""
    sides = np.add.outer(np.unique(samples), [-1, 0]).clip(0, len(segment.et) - 2).ravel()
    errors = midpoint_error(segment, sides)
    is_break = (errors > 1) & _holes_and_breaks(segment, sides, errors)[1]
    for sample in np.unique(samples)[is_break.reshape(-1, 2).all(axis=1)][:1]:
        doubt(
            f"departure.orbit: the state at {show_time(segment.et[sample])} in {path} does not "
            "follow from those next to it. Unless a burn or a jump parts them, check that line."
        )


def _holes_and_breaks(
    segment: Segment, interval: Rows, errors: Array
) -> tuple[NDArray[np.bool_], ...]:
    """Which intervals are holes, and which breaks. `errors` are theirs, over the stated one."""
    steps, offsets = np.diff(segment.et), np.array([-2, -1, 1, 2])
    near = interval[:, None] + offsets
    near = np.where((near >= 0) & (near < len(steps)), near, near - 2 * offsets)
    near = near.clip(0, len(steps) - 1)
    is_hole = steps[interval] > _HOLE_RATIO * np.sort(steps[near], axis=1)[:, 2]
    turn_s = np.minimum(*(_orbital_time_s(segment, interval + end) for end in (0, 1)))
    is_resolved = steps[interval] < _RESOLVED * turn_s
    stands_out = errors > _BREAK_RATIO * midpoint_error(segment, near).min(axis=1)
    return is_hole, ~is_hole & is_resolved & stands_out


def _describe_break(gaps: Array) -> str:
    """After a burn, the two curves cross within the interval."""
    start, end = gaps[:, :3]
    jump_km = float(np.linalg.norm(start + end)) / 2
    if jump_km > max(float(np.linalg.norm(end - start)), STATED_ERROR[0] / 2):
        return f"a jump of about {_rounded(jump_km)} km"
    return f"a burn of about {_rounded(1e3 * float(np.linalg.norm(gaps[0, 3:])))} m/s"


def _show(error: Array) -> str:
    return f"{_rounded(error[0])} km and {_rounded(1e3 * error[1])} m/s"


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def _orbital_time_s(segment: Segment, samples: Rows) -> Array:
    """The radius over the escape speed, for the Moon or the Earth: the path's scale of time."""
    position = segment.about_moon(samples)[:, :3]
    earth = ephemeris.earth_state_j2000(segment.et[samples])[:, :3]
    cubes = norm(position, axis=1) ** 3, norm(position - earth, axis=1) ** 3
    return np.sqrt(np.minimum(cubes[0] / GM_MOON_KM3_S2, cubes[1] / GM_EARTH_KM3_S2) / 2)


def check_velocities(path: Path, segment: Segment) -> None:
    """Refuse velocities that are wrong throughout, as they are in a wrong unit.

    They are compared with the chords between nearby samples, by an empirical test. A fault in only
    a few intervals is left to the interpolation, since it spoils no others.
    """
    et = segment.et
    first = np.arange(0, len(et), len(et) // _MOST_CHORDS + 1)
    last = np.searchsorted(et, et[first] + min(_SHORTEST_CHORD_S, (et[-1] - et[0]) / 2))
    first, last = first[last < len(et)], last[last < len(et)]
    step = et[last] - et[first]
    time_s = np.minimum(_orbital_time_s(segment, first), _orbital_time_s(segment, last))
    kept = (step < _LONGEST_CHORD * time_s) & (step > 0.5)
    if not kept.any():
        return
    first, last, step, time_s = first[kept], last[kept], step[kept], time_s[kept]
    start, end = segment.about_moon(first), segment.about_moon(last)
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
