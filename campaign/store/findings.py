"""Keep what a study found in the store that it studied, for the summary and the report."""

import json
from typing import Any

import zarr

from analysis.store.overview import open_attributes
from campaign.errors import RunError
from campaign.progress import say
from campaign.store.disk import StorePath, claim
from models.errors import InputError


def keep_findings(store: StorePath, settings: str, name: str, found: dict[str, Any]) -> None:
    """In the root attribute `name`, if that of the `settings` is still as it was read.

    A store that cannot be written can still be studied, so a failure is only a notice.
    """
    try:
        with claim(store) as claimed:
            attributes = open_attributes(store)
            if attributes["settings"] != settings:
                raise InputError("It has changed since it was read.")
            root = zarr.open_group(claimed.open(), mode="r+")
            root.attrs.put(attributes | {name: json.dumps(found)})
    except (InputError, RunError, OSError) as error:
        say(f"The findings are not kept in {store}, so its report will lack them. {error}")
