"""Start a campaign file from a bundled example."""

import os
from pathlib import Path

from analysis.store.location import local_path
from campaign.examples import example_path
from models.errors import InputError


def init(file: str | os.PathLike[str] = "campaign.toml", example: str = "paper") -> Path:
    """Write an example's commented campaign file to a new file, and return its path."""
    content, path = example_path(example).read_bytes(), local_path(file)
    if os.path.lexists(path):
        raise InputError(f"{file} already exists. Give another name, or move it away.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as opened:
            opened.write(content)
    except OSError as error:
        raise InputError(
            f"{file} cannot be written: {error.strerror}. Give another path."
        ) from None
    return path
