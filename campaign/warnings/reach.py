"""Refuse a meeting that plainly cannot take place."""

import numpy as np

from campaign.sampling.companions import track_of
from campaign.sampling.plan import Plan
from campaign.settings import EPOCH_KEY
from campaign.settings.epochs import to_datetime64
from campaign.settings.mission import Companion, companions
from campaign.settings.prerequisites import EffectiveSettings
from campaign.settings.sections.departure import Departure
from campaign.warnings.phase_estimates import PhaseEstimate
from models.errors import InputError
from models.flight.outcome import ESCAPE_RADIUS_KM
from models.mechanics.constants import DAY_S, DU_KM
from models.mechanics.integrate import Array
from models.mechanics.time import utc_to_et
from models.spacecraft.design import Goal
from models.trajectories.orbit import show_time


def check_reach(plan: Plan, effective: EffectiveSettings, estimates: list[PhaseEstimate]) -> None:
    for number, estimate in enumerate(estimates):
        if estimate.stage.goal == Goal.MEET:
            departure_et = utc_to_et(to_datetime64(effective[EPOCH_KEY]))
            least_days = np.sum([each.days[0] for each in estimates[: number + 1]], axis=0)
            companion = companions(plan.settings, plan.variations)[estimate.stage.name]
            if number == 0:
                _check_apart(companion, plan.settings.departure)
            _check(companion, departure_et, least_days, effective["max_days"])


def _check_apart(companion: Companion, departure: Departure) -> None:
    if (companion.orbit, companion.naif_id) == (departure.orbit, departure.naif_id):
        raise InputError(
            f"{companion.key}: the spacecraft departs from what it is to meet. Put a transfer or "
            "a stay before the meeting, or start elsewhere with departure.elements."
        )


def _check(companion: Companion, departure_et: Array, least_days: Array, max_days: Array) -> None:
    earliest_et, latest_et = (departure_et + DAY_S * days for days in (least_days, max_days))
    track = track_of(companion, departure_et.min(), max(earliest_et.max(), latest_et.max()))
    name = "the built-in Gateway orbit" if companion.orbit == "gateway" else companion.orbit
    start = f"{companion.key}: {name}"
    radius, speed = np.linalg.norm(track.states.reshape(-1, 2, 3), axis=2).T
    if not ((radius * speed**2 < 2) & (radius * DU_KM < ESCAPE_RADIUS_KM)).any():
        raise InputError(
            f"{start} is in no closed orbit about the Moon from {show_time(track.et[0])} to "
            f"{show_time(track.et[-1])}, so it cannot be met. Check its centre and its units."
        )
    if earliest_et[row := earliest_et.argmax()] > track.et[-1]:
        raise InputError(
            f"{start} ends at {show_time(track.et[-1])}, and case {row} cannot reach it before "
            f"{show_time(earliest_et[row])}, {least_days[row]:,.1f} days after its departure. "
            "Give a trajectory that lasts longer, or depart earlier."
        )
    if latest_et[row := latest_et.argmin()] < track.et[0]:
        raise InputError(
            f"{start} begins at {show_time(track.et[0])}, after case {row} has run out of time at "
            f"{show_time(latest_et[row])}. Depart later, or raise max_days."
        )
