"""The [results] tables: the user's own results."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from campaign.settings.fields import InputFile, Section
from campaign.settings.sections.guidance import MAX_CODE_BYTES, Name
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


Results = Annotated[dict[Name, Result], Field(max_length=MOST_OWN_RESULTS)]
