"""The requirements by which a study judges the cases of a store."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from analysis.store import roles, stored_settings
from campaign.settings import Settings, Source, load_settings
from campaign.settings.prerequisites import RANDOM, EffectiveSettings
from campaign.settings.sections.studies import Requirement, check_results
from models.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def requirements_for(dataset: "xr.Dataset", source: Source | None) -> dict[str, dict[str, Any]]:
    """The tables under [requirements] in `source`, or else those that the store holds."""
    if source is None:
        return stored_settings.document(dataset).get("requirements", {})
    if isinstance(source, Mapping) and "requirements" not in source:
        source = {"requirements": source}
    requirements = load_settings(source).requirements
    if not requirements:
        raise InputError(
            "--requirements holds no requirement. Add a table such as [requirements.delivery]."
        )
    check_results(requirements, roles.results(dataset) + roles.phase_results(dataset))
    return as_tables(requirements)


def as_tables(requirements: Mapping[str, Requirement]) -> dict[str, dict[str, Any]]:
    return {name: requirement.model_dump() for name, requirement in requirements.items()}


def check_one_random_design(settings: Settings, study: str) -> None:
    """Refuse a campaign whose cases cannot show the probability of meeting a requirement."""
    if settings.case_table:
        raise InputError(
            "case_table: a table's rows have no probabilities. Disperse the settings instead."
        )
    if swept := next(iter(settings.sweeps()), None):
        raise InputError(
            f"{swept} is swept, and {study} is that of one design. Choose a value with "
            f"--set {swept}=VALUE."
        )
    if not RANDOM.holds(EffectiveSettings(settings)):
        raise InputError(
            "nothing random acts on the flight, so every case is the same. Disperse a setting, "
            "such as errors.thrust_factor = { normal = [1, 0.01] }."
        )
