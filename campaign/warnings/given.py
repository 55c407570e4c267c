"""Settings that were given and do nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from campaign.settings.needs import RANDOM
from campaign.settings.survey import Survey
from campaign.settings.variation import Variation
from campaign.warnings.wording import listed


def idle(survey: Survey) -> Iterator[str]:
    """One sentence for all the settings that lack the same thing."""
    lacking = defaultdict(list)
    for key in survey.leaves:
        if survey.name(key) == key and survey.is_given(key) and (need := survey.lacks(key)):
            lacking[need].append(key)
    for need, keys in lacking.items():
        yield f"{listed(keys)} {'has' if len(keys) == 1 else 'have'} no effect without {need}."


def overruled(survey: Survey, variations: Mapping[str, str]) -> Iterator[str]:
    for key, how in variations.items():
        if how == "table" and isinstance(value := survey.leaves[key].value, Variation):
            yield f"{key}: its {value.kind} has no effect, as case_table has a column for it."


def copies(survey: Survey) -> Iterator[str]:
    if (count := survey["cases"]) > 1 and not survey["case_table"] and not RANDOM.holds(survey):
        yield f"cases: without {RANDOM.what}, the {count:,} samples are copies of one. Fly one."
