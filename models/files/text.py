"""Text files, however the user's editor or spreadsheet saved them."""

import re
from pathlib import Path

from models.errors import InputError

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_JAPANESE_BACKSLASH = re.compile(rb"[\x81-\x84\x87-\x9f]\\")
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
    """chardet tells which form of Unicode a file is in, if any.

    It is not asked to guess among code pages, since our files have too few letters to go by: it
    would read "µN" as "ÁN". Keys and numbers are the same in all of them.
    """
    import chardet  # Late: a command that reads no file need not wait for it.

    found = chardet.detect(
        content, max_bytes=len(content) + 1, include_encodings=_UNICODE, no_match_encoding=None
    )
    code_page = "cp932" if _JAPANESE_BACKSLASH.search(content) else "cp1252"
    # An odd length with nulls is UTF-16 that was cut short. The code page keeps them, for refusal.
    is_cut = len(content) % 2 and b"\0" in content
    encoding = None if is_cut else found["encoding"]
    return content.decode(encoding or code_page, errors="replace")
