"""Judge a flown campaign by its requirements."""

from typing import Any

from analysis.statistics.independence import as_sample
from analysis.statistics.requirements import verdicts
from analysis.store import reader
from campaign.settings import Source
from campaign.studies.requirements import requirements_for
from models.errors import InputError


def verify(store: reader.Source, requirements: Source | None = None) -> dict[str, Any]:
    """Judge a store's cases against each requirement, as "met", "not met" or "undecided".

    `requirements` is a campaign file or a mapping, whose [requirements] replace the store's own.
    """
    dataset = as_sample(store)
    if not (tables := requirements_for(dataset, requirements)):
        raise InputError(
            "The campaign has no requirements. Write a table such as [requirements.delivery] in "
            "a file, and give it with --requirements."
        )
    found = verdicts(dataset, tables)
    return {"met": all(each["verdict"] == "met" for each in found.values()), "requirements": found}
