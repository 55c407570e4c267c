"""Departure orbits from the user's files, told apart by their content."""

from pathlib import Path

from models.departure.orbit import DepartureOrbit
from models.errors import InputError

_SPK_MARKS = (b"DAF/SPK", b"NAIF/DAF")
_OTHER_FILES = {
    b"DAFETF": "is a kernel in transfer format. Convert it with NAIF's tobin",
    b"DAF/": "is a SPICE kernel, but not an SPK. Give the trajectory's .bsp file",
    b"KPL/": "is a SPICE text kernel, not an SPK. Give the trajectory's .bsp file",
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"PK\x03\x04": "is compressed. Unpack it first",
    b"version https://git-lfs": "only points to a file in Git LFS. Fetch it with `git lfs pull`",
}


def orbit_from_file(path: Path, naif_id: int) -> DepartureOrbit:
    """An SPK kernel's trajectory of the body `naif_id`, or a CCSDS OEM's."""
    with path.open("rb") as file:
        head = file.read(32)
    if head.startswith(_SPK_MARKS):
        from models.departure.spk import SpkOrbit

        return SpkOrbit(path, naif_id)
    for mark, problem in _OTHER_FILES.items():
        if head.startswith(mark):
            raise InputError(f"{path} {problem}.")

    from models.departure.oem import OemOrbit

    return OemOrbit(path)
