"""Text from a campaign file or a store, made safe to print on a terminal."""

import re
from collections.abc import Mapping
from typing import Any

# Besides the C0 and C1 controls: Unicode's line breaks, and its marks that reorder a line.
_OBEYED = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(found: Any) -> Any:
    """A string, or JSON-like findings, with each control character written as its escape.

    Apply it before laying the findings out, so that a name cannot start a line of its own.
    """
    if isinstance(found, str):
        return _OBEYED.sub(lambda match: match[0].encode("unicode_escape").decode(), found)
    if isinstance(found, Mapping):
        return {printable(key): printable(value) for key, value in found.items()}
    return [*map(printable, found)] if isinstance(found, list | tuple) else found
