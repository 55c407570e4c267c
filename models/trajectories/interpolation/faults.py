"""Why an interval cannot give a state to the stated error, and whether to refuse it or warn."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.errors import InputError, about, doubt
from models.trajectories.coverage import show_time
from models.trajectories.interpolation.accuracy import (
    LARGEST_ERROR,
    STATED_ERROR,
    interval_of,
    roughness,
    share,
)
from models.trajectories.interpolation.bridges import Array, Rows, gap_sizes
from models.trajectories.interpolation.velocities import orbital_time_s
from models.trajectories.nodes import Segment

_HOLE_RATIO = 2.5
_BREAK_RATIO = 10.0
_RESOLVED = 0.3
"""A step, over the orbital time. Beyond it, a periapsis is as rough as a burn."""


def refuse_or_warn(path: Path, segment: Segment, et: Array, gaps: Array) -> None:
    """For times at which the error may exceed the stated one."""
    interval, errors = interval_of(segment, et), gap_sizes(gaps)
    is_hole, is_break = _causes(segment, interval, share(errors))
    refused = is_break | (errors > LARGEST_ERROR).any(axis=1)
    if not refused.any():
        # With no epoch in it, so that a campaign has this warning once.
        _doubt(
            f"{path} is too coarse or too noisy to give every departure state to "
            f"{_show(STATED_ERROR)}. The error may reach {_show(LARGEST_ERROR)}. "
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


def warn_of_outliers(path: Path, segment: Segment, nodes: Rows) -> None:
    """For departures at nodes. One with a break on each side that it has may be a slip."""
    sides = np.add.outer(np.unique(nodes), [-1, 0]).clip(0, len(segment.et) - 2).ravel()
    rough = roughness(segment, sides)
    is_break = (rough > 1) & _causes(segment, sides, rough)[1]
    for node in np.unique(nodes)[is_break.reshape(-1, 2).all(axis=1)][:1]:
        _doubt(
            f"the state at {show_time(segment.et[node])} in {path} does not follow from those "
            "next to it. Unless a burn or a jump parts them, check that line."
        )


def _causes(segment: Segment, interval: Rows, rough: Array) -> tuple[NDArray[np.bool_], ...]:
    """A hole is far longer than the intervals near it, and a break is far rougher."""
    steps, offsets = np.diff(segment.et), np.array([-2, -1, 1, 2])
    near = interval[:, None] + offsets
    near = np.where((near >= 0) & (near < len(steps)), near, near - 2 * offsets)
    near = near.clip(0, len(steps) - 1)
    is_hole = steps[interval] > _HOLE_RATIO * np.sort(steps[near], axis=1)[:, 2]
    turn_s = np.minimum(*(orbital_time_s(segment, interval + end) for end in (0, 1)))
    is_resolved = steps[interval] < _RESOLVED * turn_s
    is_rough = rough > _BREAK_RATIO * roughness(segment, near).min(axis=1)
    return is_hole, ~is_hole & is_resolved & is_rough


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


def _doubt(sentence: str) -> None:
    with about("departure.orbit"):
        doubt(sentence)
