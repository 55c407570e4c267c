"""What the paper's surroundings leave out. It is all off in the paper's problem."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from campaign.settings.fields import Count, InputFile, Section
from campaign.settings.needs import HARMONICS, SIX_DOF, Needs, is_set

MAX_GRAVITY_DEGREE = 360

_MOONS_AXES = Needs(
    'environment.gravity_degree above 0, or target.equator = "true"',
    lambda s: s["environment.gravity_degree"] > 0 or s["target.equator"] == "true",
)


class Environment(Section):
    gravity_degree: Annotated[Count, Field(ge=0, le=MAX_GRAVITY_DEGREE)] = 0
    gravity_file: Annotated[Path | None, InputFile(), HARMONICS] = None
    orientation_kernels: Annotated[tuple[Path, ...], InputFile(), _MOONS_AXES] = ()
    body_frame: Annotated[
        str, Field(pattern=r"^[!-~]{1,32}$"), is_set("environment.orientation_kernels")
    ] = "MOON_PA"
    eclipses: bool = False
    radiation_pressure: bool = False
    gravity_gradient: Annotated[bool, SIX_DOF] = False

    @model_validator(mode="after")
    def _check_degree(self) -> Self:
        if self.gravity_degree == 1:
            raise ValueError("the harmonics start at degree 2. Set gravity_degree to 0 for none.")
        return self
