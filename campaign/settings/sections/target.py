"""The [target] table: the orbit to reach, and what counts as reaching it."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np

from campaign.settings.alternatives import InPlaceOf, Values
from campaign.settings.fields import Rule, Section
from campaign.settings.prerequisites import HARMONICS, is_set
from campaign.settings.quantity import Quantity, Scalar
from models.errors import InputError
from models.mechanics.constants import MOON_RADIUS_KM

_P, _E = "target.semilatus_rectum_km", "target.eccentricity"
_APSIDES = ("target.periapsis_altitude_km", "target.apoapsis_altitude_km")
_NODE, _PERIAPSIS = "target.raan_deg", "target.argument_of_periapsis_deg"


def _semilatus_rectum(values: Mapping[str, Any]) -> Any:
    low, high = (MOON_RADIUS_KM + values[key] for key in _APSIDES)
    return 2 * low * high / (low + high)


def _eccentricity(values: Mapping[str, Any]) -> Any:
    low, high = (MOON_RADIUS_KM + values[key] for key in _APSIDES)
    if np.any(low > high):
        raise InputError(f"{_APSIDES[0]} is above {_APSIDES[1]}. Give the lower one first.")
    return (high - low) / (high + low)


def _tolerance(element: str, units: str, le: float | None = None) -> Quantity:
    return Quantity(f"arrival tolerance on the {element}", units, gt=0, le=le)


_BY_ALTITUDE = InPlaceOf({_P: lambda v: MOON_RADIUS_KM + v["target.altitude_km"], _E: lambda _: 0})
_BY_APSIDES = InPlaceOf({_P: _semilatus_rectum, _E: _eccentricity}, together_with=_APSIDES)


class Target(Section):
    altitude_km: Annotated[Scalar | None, Quantity("target altitude", "km", gt=0), _BY_ALTITUDE] = (
        None
    )
    """The orbit is then a circle."""
    periapsis_altitude_km: Annotated[
        Scalar | None, Quantity("target periapsis altitude", "km", gt=0), _BY_APSIDES
    ] = None
    apoapsis_altitude_km: Annotated[
        Scalar | None, Quantity("target apoapsis altitude", "km", gt=0), _BY_APSIDES
    ] = None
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
    """This is p = a (1 − e²), from the Moon's centre."""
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
    raan_deg: Annotated[Scalar | None, Quantity("target node", "degree", ge=-360, le=360)] = None
    """This is the right ascension of the ascending node. It is free by default."""
    argument_of_periapsis_deg: Annotated[
        Scalar | None, Quantity("target argument of periapsis", "degree", ge=-360, le=360)
    ] = None
    """It is free by default."""
    semilatus_rectum_tolerance_km: Annotated[
        Scalar | None, _tolerance("semilatus rectum", "km")
    ] = None
    """The default is the paper's: 1e-7 lunar radii, or 17 cm."""
    eccentricity_tolerance: Annotated[Scalar | None, _tolerance("eccentricity", "1")] = None
    """The default is the paper's: 1e-6 in e², which is e ≤ 0.001 for a circle."""
    inclination_tolerance_deg: Annotated[Scalar | None, _tolerance("inclination", "degree")] = None
    """The default is the paper's: 1e-8 in tan²(i/2), which is 3e-7° for a polar orbit."""
    semimajor_axis_tolerance_km: Annotated[Scalar | None, _tolerance("semimajor axis", "km")] = None
    """It replaces the default tolerance on the semilatus rectum. If you give both, both must
    hold."""
    raan_tolerance_deg: Annotated[Scalar, _tolerance("node", "degree", le=180), is_set(_NODE)] = 1.0
    argument_of_periapsis_tolerance_deg: Annotated[
        Scalar, _tolerance("argument of periapsis", "degree", le=180), is_set(_PERIAPSIS)
    ] = 1.0
    equator: Literal["mci", "true"] = "mci"
    """The plane from which the target's angles are measured: that of the MCI frame, or the Moon's
    true equator."""
    elements: Annotated[Literal["osculating", "mean"] | None, HARMONICS] = None
    """The orbital elements on which the law steers and arrival is judged. The default is `"mean"`
    under the laws `perilune` and `predictive`, and otherwise `"osculating"`."""

    def fixed_angles(self, varied: Collection[str] = ()) -> list[str]:
        """The keys of the angles that are not left free. A table of cases may give one."""
        given = {_NODE: self.raan_deg, _PERIAPSIS: self.argument_of_periapsis_deg}
        return [key for key, value in given.items() if value is not None or key in varied]

    @staticmethod
    def rules(values: Values) -> Iterator[Rule]:
        for key in (_NODE, _PERIAPSIS):
            yield (
                ~np.isnan(values[key]) & (values["target.inclination_deg"] == 0),
                (key, "target.inclination_deg"),
                "an equatorial orbit has no node to measure from. Remove the angle.",
            )
        yield (
            ~np.isnan(values[_PERIAPSIS]) & (values[_E] == 0),
            (_PERIAPSIS, _E),
            "a circular orbit has no periapsis. Remove the angle, or give two apsis altitudes.",
        )
