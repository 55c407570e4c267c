"""The campaign file: its keys, their checks, and reading and writing it."""

from campaign.settings.load import (
    Overrides,
    Source,
    load_settings,
    stored_settings,
    to_document,
    to_toml,
)
from campaign.settings.root import EPOCH_KEY, Settings

__all__ = [
    "EPOCH_KEY",
    "Overrides",
    "Settings",
    "Source",
    "load_settings",
    "stored_settings",
    "to_document",
    "to_toml",
]
