"""Text files, however the user's editor or spreadsheet saved them."""

import codecs
import contextlib
import re
from pathlib import Path

from models.errors import InputError

# The UTF-32 marks come first because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    try:
        text = _decode(content)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    text = text.lstrip("\ufeff").rstrip(_END_OF_FILE_MARK)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return content.decode("utf-16-le" if head[1::2].count(0) else "utf-16-be")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong guess at the code page changes no result. But the
        # second byte of a Japanese character may be that of a backslash, which TOML would act on.
        if re.search(rb"[\x81-\x9f\xe0-\xef]\\", content):
            with contextlib.suppress(UnicodeDecodeError):
                return content.decode("cp932")
        return content.decode("cp1252", errors="replace")
