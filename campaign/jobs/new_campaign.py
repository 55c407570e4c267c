"""The campaign file that a study writes."""

import os
import tempfile
from pathlib import Path

from analysis.formats.destination import Destination, checked_path, replacing
from analysis.store.errors import check_disk
from analysis.store.location import local_path
from campaign.settings import Settings, to_toml
from models.errors import InputError


def new_file(out: Destination) -> Path:
    """Even an earlier output is kept, since a campaign file is there to be edited."""
    if os.path.lexists(local_path(out)):
        raise InputError(f"{out} already exists. Choose another --out, or move it away.")
    path = checked_path(out, [".toml"], is_ours=lambda _: False)
    try:
        tempfile.TemporaryFile(dir=next(p for p in path.absolute().parents if p.exists())).close()
    except OSError as error:
        check_disk(out, error)
        raise InputError(
            f"{out} cannot be written: {error.strerror}. Choose another --out."
        ) from None
    return path


def write_campaign(out: Destination, settings: Settings, command: str, findings: str) -> None:
    """The findings go at the top, as a comment."""
    comment = "".join(f"# {line}".rstrip() + "\n" for line in findings.splitlines())
    with replacing(new_file(out)) as draft:
        text = f"# Written by perilune {command}.\n{comment}\n{to_toml(settings)}"
        draft.write_text(text, "utf-8")
