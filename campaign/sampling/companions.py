"""The tracks of what a campaign's flights leave and meet."""

import functools
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from campaign.settings import Settings
from campaign.settings.mission import Companion, companions
from models.environment.track import BLOCK_S, Track, joined_track, track_block
from models.errors import InputError
from models.trajectories.orbit import DepartureOrbit


def tracks(
    settings: Settings, varied: Collection[str], first_et: float, last_et: float
) -> dict[str, Track]:
    """By phase, over as much of this span as each is known for."""
    found = companions(settings, varied)
    each = {one: track_of(one, first_et, last_et) for one in set(found.values())}
    return {name: each[one] for name, one in found.items()}


def track_of(companion: Companion, first_et: float, last_et: float) -> Track:
    with _named(companion):
        orbit = orbit_of(companion)
        start, stop = orbit.coverage_et
        ends = (min(max(et, start), stop - 1.0) // BLOCK_S for et in (first_et, last_et))
        first, last = map(int, ends)
        return joined_track([_block(orbit, number) for number in range(first, last + 1)])


def orbit_of(companion: Companion) -> DepartureOrbit:
    if not isinstance(path := companion.orbit, Path):
        return _read(None, 0, ())
    with _named(companion):
        status = path.stat()
        return _read(path, companion.naif_id, (status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=4)
def _read(path: Path | None, naif_id: int, version: tuple[int, ...]) -> DepartureOrbit:
    from models.trajectories.files import orbit_from_file  # Late: they load the compiler.
    from models.trajectories.gateway import Gateway

    return Gateway() if path is None else orbit_from_file(path, naif_id)


@functools.lru_cache(maxsize=512)
def _block(orbit: DepartureOrbit, number: int) -> Track:
    return track_block(orbit.states, orbit.coverage_et, number)


@contextmanager
def _named(companion: Companion) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{companion.key}: {str(error).removeprefix(f'{companion.key}: ')}"
        ) from None
