"""The spacecraft that a flight leaves or meets, and how near the two come. MCI, canonical units."""

import math
from typing import NamedTuple

import numpy as np

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, clip, minimum, where
from models.environment.bodies import Cubic, evaluate, slope, track_cubic
from models.environment.track import Track
from models.mechanics.constants import TU_S
from models.mechanics.elements import position_of, velocity_of
from models.mechanics.vectors import Vec3, add_scaled, dot, norm, subtract
from models.spacecraft.design import Records
from models.spacecraft.interval import State


class Limits(NamedTuple):
    """Those of a meeting. They are all zero in any other phase."""

    distance: Real
    speed: Real
    keep_out: Real


class Companion:
    cubic: Cubic
    start_s: Real
    length_s: Real
    """These three are the piece of its track that is in use."""
    end_s: Real
    """When its track ends."""
    apart: Vec3
    """From it to the spacecraft, at the end of the last interval. NaN where it has no track."""
    speed: Real
    """Of the one from the other."""
    closest: Real
    stage: Real
    """`LEAVING` at first, `_RECEDING` once the two draw apart, and `AWAY` once they close again.
    Only then does an approach count, since a flight that leaves starts at no distance."""
    limits: Limits
    has_met: Real


LEAVING, _RECEDING, AWAY = 0.0, 1.0, 2.0


def pack_companion(companion: Records) -> None:
    companion["apart"], companion["speed"], companion["closest"] = np.nan, np.nan, np.inf


@kernel
def load_companion(companion: Companion, track: Track, departure_et: float, time_s: float) -> float:
    """For one lane. Returns when the piece ends."""
    companion.end_s = track.et[-1] - departure_et
    companion.cubic, start_et, companion.length_s = track_cubic(track, departure_et + time_s)
    companion.start_s = start_et - departure_et
    return companion.start_s + companion.length_s if time_s < companion.end_s else math.inf


@routine
def place_companion(companion: Companion, now: State, time_s: Real) -> None:
    fraction = (time_s - companion.start_s) / companion.length_s
    is_known = (fraction >= -1e-9) & (time_s <= companion.end_s)
    fraction = where(is_known, fraction, math.nan)
    companion.apart = subtract(position_of(now.orbit, now.at), evaluate(companion.cubic, fraction))
    rate, velocity = TU_S / companion.length_s, velocity_of(now.orbit, now.at)
    companion.speed = norm(add_scaled(velocity, -rate, slope(companion.cubic, fraction)))


@routine
def follow_companion(
    companion: Companion, now: State, length_s: Real, end_s: Real
) -> tuple[Truth, Truth, Truth]:
    """After an interval: whether the two have met, are too close, or can no longer meet."""
    before = companion.apart
    place_companion(companion, now, end_s)
    apart, distance = companion.apart, norm(companion.apart)
    before = where((length_s > 0.0) & (norm(before) < math.inf), before, apart)
    back = subtract(before, apart)
    share = clip(-dot(apart, back) / (dot(back, back) + 1e-300), 0.0, 1.0)
    nearest = where(distance < math.inf, norm(add_scaled(apart, share, back)), math.inf)

    stage = where(
        (companion.stage == LEAVING) & (distance > norm(before)), _RECEDING, companion.stage
    )
    companion.stage = stage = where((stage == _RECEDING) & (distance < norm(before)), AWAY, stage)
    companion.closest = where(stage == AWAY, minimum(companion.closest, nearest), companion.closest)

    limits = companion.limits
    has_met = (distance < limits.distance) & (companion.speed < limits.speed)
    companion.has_met = where(has_met, 1.0, 0.0)
    return has_met, nearest < limits.keep_out, (limits.distance > 0.0) & (end_s >= companion.end_s)
