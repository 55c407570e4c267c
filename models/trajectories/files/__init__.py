"""Departure orbits from the user's files: SPK kernels, CCSDS OEMs and Horizons tables."""

from pathlib import Path

import numpy as np

from models.environment.ephemeris import state_j2000
from models.errors import InputError
from models.files.text import read_text
from models.mechanics.frames import j2000_to_mci
from models.trajectories.files.horizons import read_horizons
from models.trajectories.files.interpolation import interpolate, verified_states
from models.trajectories.files.oem import is_oem, read_oem
from models.trajectories.files.segment import Array, Segment
from models.trajectories.files.spk import SpkOrbit
from models.trajectories.orbit import FileOrbit, groups, locate

MAX_TEXT_FILE_BYTES = 500 * 10**6

_SPK_MARKS = (b"DAF/SPK", b"NAIF/DAF")
_OTHER_FILES = {
    b"DAFETF": "is a kernel in transfer format. Convert it with NAIF's tobin",
    b"DAF/": "is a SPICE kernel, but not an SPK. Give the trajectory's .bsp file",
    b"KPL/": "is a SPICE text kernel, not an SPK. Give the trajectory's .bsp file",
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"PK\x03\x04": "is compressed. Unpack it first",
    b"version https://git-lfs": "only points to a file in Git LFS. Fetch it with `git lfs pull`",
}


def orbit_from_file(path: Path, naif_id: int) -> FileOrbit:
    """The format is told by the file's content. `naif_id` picks the body in an SPK kernel."""
    if is_spk(path):
        return SpkOrbit(path, naif_id)
    head = _head(path)
    for mark, problem in _OTHER_FILES.items():
        if head.startswith(mark):
            raise InputError(f"{path} {problem}.")
    return SampledOrbit(path, _read_segments(path))


def is_spk(path: Path) -> bool:
    return _head(path).startswith(_SPK_MARKS)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def _read_segments(path: Path) -> list[Segment]:
    text = read_text(path, MAX_TEXT_FILE_BYTES)
    try:
        if is_oem(text):
            segments = read_oem(text)
        elif "$$SOE" in text:
            segments = read_horizons(text)
        else:
            raise ValueError(
                "is neither an SPK kernel nor an OEM, which starts with CCSDS_OEM_VERS, nor a "
                "Horizons table, whose states follow $$SOE. Give one of the three"
            )
        if not segments:
            raise ValueError("holds no states. Export it again")
    except ValueError as error:
        raise InputError(f"{path} {error}.") from None
    return segments


class SampledOrbit:
    """The orbit of an OEM or a Horizons table.

    Where segments overlap, the later one holds. Nothing is interpolated across their ends.
    """

    def __init__(self, path: Path, segments: list[Segment]) -> None:
        self._path, self._segments = path, segments
        self._spans = np.array([segment.span_et for segment in segments])
        self.coverage_et = (float(self._spans.min()), float(self._spans.max()))

    def states(self, et: Array) -> Array:
        index, times = locate(self._path, self._spans, et)
        states = np.empty((len(et), 6))
        for number, rows in groups(index):
            segment = self._segments[number]
            asked = interpolate(segment, times[rows])
            states[rows] = verified_states(self._path, segment, times[rows], asked)
            states[rows] += state_j2000(segment.centre, times[rows])
        return j2000_to_mci(states.reshape(-1, 2, 3)).reshape(-1, 6)

    def outline(self, count: int) -> Array:
        stride = sum(len(segment.et) for segment in self._segments) // count + 1
        samples = (one.about_moon(np.arange(0, len(one.et), stride)) for one in self._segments)
        return np.vstack(list(samples))
