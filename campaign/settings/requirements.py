"""The [requirements] tables: what a design must do, and how surely. They change no flight."""

import difflib
from collections.abc import Collection, Mapping
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from analysis.store import angles
from campaign.settings.fields import Number, Section
from models.errors import InputError

MOST_REQUIREMENTS = 100


def _fraction(value: float) -> float:
    if value == 1:
        raise ValueError("no number of cases can show certainty. Give less than 1, such as 0.999.")
    if not 0 < value < 1:
        raise ValueError(f"{value:g} is not between 0 and 1. Give a fraction, such as 0.95.")
    return value


Fraction = Annotated[Number, AfterValidator(_fraction)]


class Requirement(Section):
    """A case passes if it arrives and keeps every limit. Limits are by the name of a result."""

    max: dict[str, Number] = {}  # noqa: RUF012
    min: dict[str, Number] = {}  # noqa: RUF012
    probability: Fraction
    confidence: Annotated[Fraction, Field(ge=0.5)] = 0.95

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for result, least in self.min.items():
            if least <= (most := self.max.get(result, least)):
                continue
            if not angles.wraps(result):
                raise ValueError(
                    f"no case can have {result} at least {least:g} and at most {most:g}. "
                    "Swap min and max."
                )
            if not 0 < (arc := angles.arc(least, most)) <= 180:
                raise ValueError(
                    f"{result} from {least:g} up to {most:g} is an arc of {arc or 360:g} degrees. "
                    f"Swap min and max, or if you mean that, give max = {least + (arc or 360):g}."
                )
        return self


Requirements = Annotated[dict[str, Requirement], Field(max_length=MOST_REQUIREMENTS)]


def check_results(requirements: Mapping[str, Requirement], results: Collection[str]) -> None:
    """Refuse a limit on anything but these, the scalar results that the flights report."""
    for name, requirement in requirements.items():
        for side, limits in (("max", requirement.max), ("min", requirement.min)):
            for result in (result for result in limits if result not in results):
                close = difflib.get_close_matches(result, results, n=1, cutoff=0.75)
                cure = (
                    f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(results)}."
                )
                raise InputError(
                    f"requirements.{name}.{side}.{result} is not a scalar result of these "
                    f"flights. {cure}"
                )
