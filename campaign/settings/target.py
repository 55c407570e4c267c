"""The orbit to reach, and what counts as reaching it."""

from typing import Annotated, Literal

from campaign.settings.fields import Section
from campaign.settings.quantity import Quantity, Scalar
from models.constants import MOON_RADIUS_KM


class Target(Section):
    semilatus_rectum_km: Annotated[
        Scalar,
        Quantity(
            "target semilatus rectum",
            "km",
            gt=MOON_RADIUS_KM,
            le=100_000,
            why="It is measured from the Moon's centre, and the orbit must clear the surface.",
        ),
    ] = 1837.4
    eccentricity: Annotated[Scalar, Quantity("target eccentricity", "1", ge=0, lt=1)] = 0.0
    inclination_deg: Annotated[
        Scalar,
        Quantity(
            "target inclination",
            "degree",
            ge=0,
            lt=180,
            why="The equinoctial elements are singular at 180 degrees.",
        ),
    ] = 90.0
    semilatus_rectum_tolerance_km: Annotated[
        Scalar | None, Quantity("arrival tolerance on the semilatus rectum", "km", gt=0)
    ] = None
    eccentricity_tolerance: Annotated[
        Scalar | None, Quantity("arrival tolerance on the eccentricity", "1", gt=0)
    ] = None
    inclination_tolerance_deg: Annotated[
        Scalar | None, Quantity("arrival tolerance on the inclination", "degree", gt=0)
    ] = None
    semimajor_axis_tolerance_km: Annotated[
        Scalar | None, Quantity("arrival tolerance on the semimajor axis", "km", gt=0)
    ] = None
    equator: Literal["mci", "true"] = "mci"
    elements: Literal["osculating", "mean"] | None = None
    """By default, mean under the perilune law and osculating under any other."""
