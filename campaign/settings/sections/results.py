"""The [results] tables: the user's own results."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from analysis.store.schema import INITIAL_STATE
from campaign.settings.fields import InputFile, Section
from campaign.settings.quantity import VARIATIONS
from campaign.settings.sections.guidance import MAX_CODE_BYTES, Name
from models.flight.histories import HISTORIES
from models.flight.outcome import Outcome
from models.flight.results import RESULTS
from models.spacecraft.design import MOST_OWN_RESULTS


class Result(Section):
    file: Annotated[Path, InputFile(MAX_CODE_BYTES)]
    """The Python file that holds your function."""
    function: str | None = None
    """The function's name. By default it is that of the result."""
    reduce: Literal["integral_days", "mean", "max", "min", "last"]
    """How the function's values over a flight become one number."""
    units: Annotated[str, Field(max_length=40)] = "1"
    """Those of the result, for tables and figures. A pure number has `"1"`."""
    long_name: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """What tables and figures call it. By default that is its name, with spaces."""


_TAKEN = {
    *RESULTS,
    *HISTORIES,
    *INITIAL_STATE,
    *VARIATIONS,
    *(outcome.name.lower() for outcome in Outcome),
    *("campaign", "case", "sample", "solution", "phase", "outcome", "missed", "weight"),
    *(
        "epoch",
        "departure_epoch",
        "noise_seed",
        "time_days",
        "xyz",
        "wheel",
        "quaternion_component",
    ),
    *("history", "phases"),
}
"""The names that mean something else in a store, an export or a summary."""


def _free_name(name: str) -> str:
    if name in _TAKEN:
        raise ValueError(
            f"Perilune uses the name {name} itself. Choose another, such as my_{name}."
        )
    return name


Results = Annotated[
    dict[Annotated[Name, AfterValidator(_free_name)], Result], Field(max_length=MOST_OWN_RESULTS)
]
