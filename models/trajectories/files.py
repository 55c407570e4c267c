"""Departure orbits from the user's files, told apart by their content."""

from pathlib import Path

from models.errors import InputError
from models.files.text import read_text
from models.trajectories.horizons import is_horizons, read_horizons
from models.trajectories.listed import ListedOrbit
from models.trajectories.nodes import MAX_TEXT_FILE_BYTES, Segment
from models.trajectories.oem import is_oem, read_oem
from models.trajectories.orbit import FileOrbit
from models.trajectories.spk import SpkOrbit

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
    """An SPK kernel's trajectory of the body `naif_id`, a CCSDS OEM's or a Horizons table's."""
    if is_spk(path):
        return SpkOrbit(path, naif_id)
    head = _head(path)
    for mark, problem in _OTHER_FILES.items():
        if head.startswith(mark):
            raise InputError(f"{path} {problem}.")
    return ListedOrbit(path, _read_segments(path))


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
        elif is_horizons(text):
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
