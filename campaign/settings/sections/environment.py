"""The [environment] table. All of it is off in the paper's problem."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from campaign.settings.fields import Count, InputFile, Section
from campaign.settings.prerequisites import HARMONICS, SIX_DOF, Prerequisite, is_set

MAX_GRAVITY_DEGREE = 360

_MOONS_AXES = Prerequisite(
    'environment.gravity_degree above 0, or target.equator = "true"',
    lambda s: s["environment.gravity_degree"] > 0 or s["target.equator"] == "true",
)


class Environment(Section):
    gravity_degree: Annotated[Count, Field(ge=0, le=MAX_GRAVITY_DEGREE)] = 0
    """The highest degree and order of the Moon's gravity harmonics, which start at 2. With 0, the
    Moon is a point mass."""
    gravity_file: Annotated[Path | None, InputFile(), HARMONICS] = None
    """A gravity field to use in place of the built-in GRGM1200A."""
    orientation_kernels: Annotated[tuple[Path, ...], InputFile(), _MOONS_AXES] = ()
    """SPICE kernels that give the Moon's orientation, in place of the IAU model."""
    body_frame: Annotated[
        str, Field(pattern=r"^[!-~]{1,32}$"), is_set("environment.orientation_kernels")
    ] = "MOON_PA"
    """The name of the frame to take from those kernels."""
    eclipses: bool = False
    """Whether the engine stops in the shadow of the Moon or the Earth."""
    radiation_pressure: bool = False
    """Whether sunlight pushes the spacecraft."""
    gravity_gradient: Annotated[bool, SIX_DOF] = False
    """Whether the Moon's gravity gradient puts a torque on the spacecraft."""

    @model_validator(mode="after")
    def _check_degree(self) -> Self:
        if self.gravity_degree == 1:
            raise ValueError("the harmonics start at degree 2. Set gravity_degree to 0 for none.")
        return self
