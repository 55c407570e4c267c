"""What a kernel file holds: the kernels that a meta-kernel lists, and the segments of an SPK.

Segments are laid out as in NAIF's "SPK Required Reading".
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_double, c_int, create_string_buffer
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.errors import InputError
from models.files.spice.library import SpiceError, call, is_binary, session

_TEXT_BYTES = 1024
_LAGRANGE, _HERMITE, _EVEN_STEPS = (8, 9), (12, 13), (8, 12)
"""The types of SPK segment that hold samples of the state."""
_LONGEST_SUMMARY = 125


def with_listed_kernels(kernels: Sequence[Path]) -> list[Path]:
    """The kernels to load, with each meta-kernel followed by those that it lists."""
    loaded = []
    for kernel in kernels:
        listed = listed_kernels(kernel)
        if nested := [path for path in listed if listed_kernels(path)]:
            raise InputError(
                f"{kernel} lists another meta-kernel, {nested[0]}, which SPICE does not allow. "
                "Give the two side by side."
            )
        loaded += [kernel, *listed]
    return loaded


def listed_kernels(kernel: Path) -> list[Path]:
    """The kernels that a meta-kernel lists. Any other kernel lists none."""
    try:
        if is_binary(kernel):
            return []
        if b"\\begindata" not in kernel.read_bytes():
            raise InputError(
                f"{kernel} is not a kernel that SPICE can load. Give a binary one, or a text one "
                "with \\begindata, in ASCII. Unpack or download it again if need be."
            )
        with session(kernel):
            names, symbols, values = map(_texts, ("KERNELS_TO_LOAD", "PATH_SYMBOLS", "PATH_VALUES"))
    except (SpiceError, OSError) as error:
        raise InputError(f"SPICE cannot read {kernel}: {error}. Check that it is whole.") from None
    longest_first = sorted(zip(symbols, values, strict=False), key=lambda pair: -len(pair[0]))
    for symbol, value in longest_first:
        names = [name.replace(f"${symbol}", value) for name in names]
    return [_find(name, kernel) for name in names]


def _find(name: str, meta: Path) -> Path:
    """A relative path starts at the meta-kernel's folder, or else, as in SPICE, the working one."""
    places = [meta.parent / name, Path(name), meta.parent / name.replace("\\", "/")]
    if (path := next(filter(Path.is_file, places), None)) is None:
        raise InputError(
            f"{meta} lists {name}, and there is no file {places[0]}. "
            "Give its path from the meta-kernel's folder."
        )
    return path.absolute()


def _texts(variable: str) -> list[str]:
    """The strings of a variable. One that ends in + goes on in the next."""
    texts: list[str] = []
    text, found = create_string_buffer(_TEXT_BYTES), c_int()
    while True:
        call("stpool", variable, len(texts), "+", _TEXT_BYTES, text, c_int(), found)
        if not found.value:
            return texts
        texts.append(text.value.decode(errors="surrogateescape"))


class Summary(NamedTuple):
    """The description of one segment of an SPK."""

    start_et: float
    stop_et: float
    body: int
    centre: int
    frame: int
    type: int
    first_address: int
    last_address: int

    @property
    def has_samples(self) -> bool:
        return self.type in _LAGRANGE + _HERMITE


def spk_summaries(path: Path) -> list[Summary]:
    """In the file's order, in which a later segment overrides an earlier one."""
    segments: list[Summary] = []
    found = c_int()
    packed, times, codes = (c_double * _LONGEST_SUMMARY)(), (c_double * 2)(), (c_int * 6)()
    with _opened(path) as handle:
        call("dafbfs", handle)
        while True:
            call("daffna", found)
            if not found.value:
                return segments
            call("dafgs", packed)
            call("dafus", packed, 2, 6, times, codes)
            segments.append(Summary._make([*times, *codes]))


def spk_samples(
    path: Path, segment: Summary
) -> tuple[NDArray[np.float64], NDArray[np.float64], bool, int]:
    """A segment's times and states, whether its interpolation is Hermite's, and of what degree."""
    data = (c_double * (segment.last_address - segment.first_address + 1))()
    with _opened(path) as handle:
        call("dafgda", handle, segment.first_address, segment.last_address, data)
    numbers = np.ctypeslib.as_array(data)
    count = int(numbers[-1])
    states, rest = numbers[: 6 * count].reshape(-1, 6), numbers[6 * count :]
    et = rest[0] + rest[1] * np.arange(count) if segment.type in _EVEN_STEPS else rest[:count]
    is_hermite = segment.type in _HERMITE
    return et, states, is_hermite, int(2 * numbers[-2] + 1 if is_hermite else numbers[-2])


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    handle = c_int()
    with session(path):
        call("dafopr", path, handle)
        try:
            yield handle.value
        finally:
            call("dafcls", handle.value)
