"""The tracks of what a campaign's flights leave and meet."""

import functools
import re
from collections.abc import Collection
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from campaign.settings import Settings
from campaign.settings.mission import Companion, companions
from models.environment.track import BLOCK_S, Track, joined_track, track_block
from models.errors import InputError, collecting, doubt
from models.trajectories.orbit import DepartureOrbit

_REWORDINGS = {
    "Depart outside the gap, or fill it": "Fill it",
    "Depart outside the gap": "Fill it",
    "Depart outside that interval, or start": "Start",
    ", or depart at one of its states": "",
    "departure state": "state",
}


class _Source(NamedTuple):
    """What a track is kept under, since every batch asks for it."""

    orbit: Path | str
    naif_id: int
    version: tuple[int, int] | None
    """A file's time of change and size."""


def tracks(
    settings: Settings, varied: Collection[str], first_et: float, last_et: float
) -> dict[str, Track]:
    """By phase, over as much of this span as each is known for."""
    found = companions(settings, varied)
    with collecting():  # The campaign's warnings have these doubts already.
        each = {one: track_of(one, first_et, last_et) for one in set(found.values())}
    return {name: each[one] for name, one in found.items()}


def track_of(companion: Companion, first_et: float, last_et: float) -> Track:
    """If it is known for none of this span, the part of it that is nearest in time."""
    try:
        path = companion.orbit
        status = path.stat() if isinstance(path, Path) else None
        source = _Source(path, companion.naif_id, status and (status.st_mtime_ns, status.st_size))
        orbit, doubts = _read(source)
        start, stop = orbit.coverage_et
        if stop - start < 1.0:
            raise InputError(f"{path} holds a single instant. Give a trajectory.")
        first, last = (np.clip([first_et, last_et], start, stop - 1.0) // BLOCK_S).astype(int)
        blocks = [_block(source, number) for number in range(first, last + 1)]
    except InputError as error:
        raise InputError(_in_own_words(str(error), companion)) from None
    for sentence in chain(doubts, *(own for _, own in blocks)):
        doubt(_in_own_words(sentence, companion))
    return joined_track([track for track, _ in blocks])


def _in_own_words(message: str, companion: Companion) -> str:
    """The readers of trajectories speak of a departure."""
    message = re.sub(r"^departure\.\w+: ", "", message)
    message = message.replace("departure.naif_id", f"{companion.key.rpartition('.')[0]}.naif_id")
    for old, new in _REWORDINGS.items():
        message = message.replace(old, new)
    return f"{companion.key}: {message}"


@functools.lru_cache(maxsize=4)
def _read(source: _Source) -> tuple[DepartureOrbit, list[str]]:
    from models.trajectories.files import orbit_from_file  # Late: they load the compiler.
    from models.trajectories.gateway import Gateway

    path = source.orbit
    with collecting() as doubts:
        orbit = orbit_from_file(path, source.naif_id) if isinstance(path, Path) else Gateway()
    return orbit, doubts


@functools.lru_cache(maxsize=512)
def _block(source: _Source, number: int) -> tuple[Track, list[str]]:
    orbit, _ = _read(source)
    with collecting() as doubts:
        return track_block(orbit.states, orbit.coverage_et, number), doubts
