"""The one phase of a mission that `tune` and `optimize` can take."""

from typing import Any

from campaign.settings import Settings, stored_settings, to_document
from campaign.settings.alternatives import find
from campaign.settings.mission import stages
from models.errors import InputError
from models.spacecraft.design import Goal


def first_transfer(
    settings: Settings, command: str, goals: tuple[Goal, ...] = (Goal.TRANSFER,)
) -> tuple[Settings, list[str]]:
    """A campaign of that transfer alone, and a sentence that says so if it is not the whole."""
    if not settings.phases:
        return settings, []
    first, *rest = stages(settings)
    start = f"phases.{first.name}: `perilune {command}` takes only a mission's first phase, and"
    if first.goal not in goals:
        raise InputError(
            f"{start} that must be a transfer{' or a meeting' * (Goal.MEET in goals)}. No other "
            f"has anything to {command}, and a later phase starts from where each case has got "
            "to. Give that one a campaign of its own, which departs from departure.elements."
        )
    if first.phase.drop_kg or first.phase.inertia_kg_m2 or settings.case_table:
        raise InputError(
            f"{start} not with cargo, an inertia of its own or a case table. Give the transfer a "
            "campaign of its own."
        )
    document = to_document(settings)
    note = f'This is for the phase "{first.name}" alone, and leaves out the rest of the mission.'
    if first.goal == Goal.MEET:
        alone = {first.name: document["phases"][first.name]}
        return stored_settings(document | {"phases": alone, "requirements": {}}), [note] * bool(
            rest
        )
    target: dict[str, Any] = {
        key.removeprefix("target."): find(document, source)
        for key, source in first.keys.items()
        if key.startswith("target.")
    }
    target |= {"equator": first.equator, "elements": first.elements}
    document["target"] = {key: value for key, value in target.items() if value is not None}
    document["environment"]["gravity_degree"] = first.gravity_degree
    return stored_settings(document | {"phases": {}, "requirements": {}}), [note] * bool(rest)
