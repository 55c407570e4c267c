"""After each interval: the extremes so far, and whether the flight is over."""

import math
from typing import NamedTuple

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real, Truth, anywhere, maximum, minimum, sqrt, where
from models.flight.outcome import ESCAPE_RADIUS_KM, Outcome
from models.mechanics.constants import DU_KM
from models.mechanics.elements import Equinoctial, Geometry
from models.spacecraft.design import Records

_ARRIVED, _IMPACT, _ESCAPE = float(Outcome.ARRIVED), float(Outcome.IMPACT), float(Outcome.ESCAPE)
_TIMEOUT, _ERROR = float(Outcome.TIMEOUT), float(Outcome.ERROR)
_OUT_OF_PROPELLANT, _OUT_OF_POWER = float(Outcome.OUT_OF_PROPELLANT), float(Outcome.OUT_OF_POWER)
_TOO_CLOSE, _TRAJECTORY_ENDED = float(Outcome.TOO_CLOSE), float(Outcome.TRAJECTORY_ENDED)


class Progress:
    outcome: Real
    min_radius: Real
    max_radius: Real
    clearance: Real
    """The least height of a periapsis that was passed, over that of p."""
    radial_speed: Real
    """Of the right sign only, at the end of the previous interval."""
    phase: Real
    """The number of the one being flown, from 0."""
    band: tuple[Real, Real]
    """The radii between which the orbit is to be kept."""
    outside_band_s: Real


class EndConditions(NamedTuple):
    """What the other parts of the flight have found at the end of an interval."""

    is_late: Truth
    has_lost_track: Truth
    is_empty: Truth
    has_arrived: Truth
    is_too_close: Truth
    is_out_of_power: Truth
    is_grounded: Truth
    checksum: Real
    """Finite only if their states are."""


def pack_progress(progress: Records) -> None:
    progress["min_radius"], progress["clearance"] = np.inf, 1.0


@kernel
def tally_extremes(progress: Progress, x: Equinoctial, at: Geometry) -> None:
    radius = x.p * at.inverse_eta
    radial_speed = x.l * at.sin_q - x.m * at.cos_q
    # Far out, the tide or the thrust can end a fall too, nowhere near the orbit's periapsis.
    passed_periapsis = (progress.radial_speed < 0.0) & (radial_speed >= 0.0) & (at.eta > 1.0)
    progress.max_radius = maximum(progress.max_radius, radius)
    if anywhere(passed_periapsis):
        radius = where(passed_periapsis, x.p / (1.0 + sqrt(x.l * x.l + x.m * x.m)), radius)
        clearance = where(passed_periapsis & (x.p > 1.0), (radius - 1.0) / (x.p - 1.0), 1.0)
        progress.clearance = minimum(progress.clearance, clearance)
    progress.radial_speed, progress.min_radius = radial_speed, minimum(progress.min_radius, radius)


@kernel
def tally_band(progress: Progress, radius: Real, length_s: Real) -> None:
    low, high = progress.band
    progress.outside_band_s += where((radius < low) | (radius > high), length_s, 0.0)


@kernel
def judge(progress: Progress, x: Equinoctial, at: Geometry, found: EndConditions) -> None:
    radius = x.p * at.inverse_eta
    # Each line overrules those above it, so nothing that went wrong can count as an arrival.
    outcome = where(found.is_late, _TIMEOUT, 0.0)
    outcome = where(found.has_lost_track, _TRAJECTORY_ENDED, outcome)
    outcome = where(found.is_empty, _OUT_OF_PROPELLANT, outcome)
    outcome = where(found.has_arrived, _ARRIVED, outcome)
    outcome = where(found.is_too_close, _TOO_CLOSE, outcome)
    outcome = where(found.is_out_of_power, _OUT_OF_POWER, outcome)
    outcome = where(radius > ESCAPE_RADIUS_KM / DU_KM, _ESCAPE, outcome)
    outcome = where(found.is_grounded, _IMPACT, outcome)
    is_sound = (abs(at.root_p + x.n + x.s + found.checksum) < math.inf) & (radius > 0.0)
    progress.outcome = where(is_sound, outcome, _ERROR)
