"""Text files, however the user's editor or spreadsheet saved them."""

import math
import re
from pathlib import Path

from charset_normalizer import from_bytes

from models.errors import InputError

_UNICODE = ("utf_8", "utf_16", "utf_32")
_UTF_16_WITH_NO_MARK = ("utf_16_le", "utf_16_be")
_JAPANESE_BACKSLASH = re.compile(rb"\\(?<=[\x81-\x9f]\\)")
"""A Shift JIS character whose second byte a Western code page would give TOML as a backslash."""
_END_OF_FILE_MARK = "\x1a"


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse anything but a readable regular file of a size within the limit."""
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():
            raise InputError(f"{path} is not a file. Give the path of a file.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size > max_bytes:
        raise InputError(
            f"{path} holds {size / 1e6:,.1f} MB and the limit is {max_bytes / 1e6:,.0f} MB. "
            "Check that it is the right file, or cut it down."
        )


def read_text(path: Path, max_bytes: int, *, may_be_padded: bool = False) -> str:
    """The file's text, with no byte-order mark and with plain line ends.

    Null characters mark a binary file, unless its format allows them to pad a row.
    """
    check_file(path, max_bytes)
    content = path.read_bytes()
    if may_be_padded and content[:40].isascii() and b"\0" not in content[:40]:
        content = content.replace(b"\0", b" ")
    text = _decode(content)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    text = text.lstrip("\ufeff").rstrip(_END_OF_FILE_MARK)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    """In the first encoding, by our own order, that charset-normalizer finds possible.

    Our files are nearly all ASCII, which leaves too few letters for its own ranking: it takes the
    "ét" of "études" for one Japanese character, and a threshold would reject some valid UTF-8.
    """
    order = [*_UNICODE, *(["cp932"] if _JAPANESE_BACKSLASH.search(content) else []), "latin_1"]
    matches = from_bytes(
        content,
        cp_isolation=[*order, *_UTF_16_WITH_NO_MARK],
        threshold=math.inf,
        preemptive_behaviour=False,
    )
    # UTF-16 that is read byte by byte is chaotic, and full of nulls.
    sound = [match for match in matches if match.chaos < 1 or b"\0" not in content]
    possible = {name for match in sound for name in match.could_be_from_charset}
    if (encoding := next((name for name in order if name in possible), None)) is None:
        # In the right byte order, UTF-16 is mostly ASCII, and so it is the shortest as UTF-8.
        return str(min(matches, key=lambda match: len(match.output())))
    # As on the web, Latin-1 stands for Windows-1252, which has letters in place of its controls.
    return content.decode("cp1252" if encoding == "latin_1" else encoding, errors="replace")
