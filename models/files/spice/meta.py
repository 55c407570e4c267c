"""Meta-kernels, which list other kernels by paths that SPICE takes from the working folder."""

from collections.abc import Sequence
from ctypes import c_int, create_string_buffer
from pathlib import Path

from models.errors import InputError
from models.files.spice.library import SpiceError, call
from models.files.spice.session import is_binary, session

_TEXT_BYTES = 1024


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
    """None, unless it is a meta-kernel."""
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
