"""The [departure] table: where and when the transfer starts."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from campaign.settings.epochs import format_epoch
from campaign.settings.fields import Count, InputFile, Section, Vector, square_matrix
from campaign.settings.prerequisites import Prerequisite
from campaign.settings.quantity import Epoch, EpochQuantity, Quantity, Scalar
from campaign.settings.sections.orbit import (
    BY_ALTITUDE,
    BY_APSIDES,
    BY_AXIS,
    SIZE_KEYS,
    angle,
    radius,
)

PAPER_EPOCH = datetime(2025, 5, 25, 14, 6, 8, tzinfo=UTC)
EPOCH = EpochQuantity("departure epoch", "UTC", why="The ephemeris does not cover it.")
Instant = Annotated[datetime, PlainValidator(EPOCH.checked_value), PlainSerializer(format_epoch)]
"""An epoch that is the same for every case."""


class State(Section):
    epoch: Instant
    """The time at which the spacecraft has this state."""
    frame: Literal["J2000", "EME2000", "ICRF", "MCI"] = "J2000"
    """The axes of the two vectors. The first three names mean the same frame."""
    position_km: Vector
    """The position, from the Moon's centre."""
    velocity_km_s: Vector
    """The velocity, relative to the Moon."""


PAPER_STATE = State.model_construct(
    epoch=PAPER_EPOCH,
    position_km=(-1901.6503078929582, 40126.9634351534, -41974.8164426955),
    velocity_km_s=(0.03734925155606532, 0.07451957230455489, -0.19504696023127596),
)


def _is_spk(orbit: Path | str) -> bool:
    if not isinstance(orbit, Path):
        return False
    from models.trajectories.files import is_spk  # Late: it loads every reader.

    return not orbit.exists() or is_spk(orbit)


def spk_in(key: str) -> Prerequisite:
    return Prerequisite(f"an SPK kernel in {{table}}{key}", lambda s: _is_spk(s[key]))


NaifId = Annotated[Count, Field(gt=-(2**31), lt=2**31)]
GATEWAY_ID = -60000


class Covariance(Section):
    frame: Literal["LVLH", "J2000", "MCI"] = "LVLH"
    """The axes of the matrix. LVLH is the local frame of the orbit, taken as not rotating."""
    matrix: tuple[tuple[float, ...], ...]
    """The covariance of position in km and velocity in km/s, as six variances or a 6 × 6 matrix."""

    @field_validator("matrix", mode="before")
    @classmethod
    def _covariance_matrix(cls, raw: Any) -> Any:
        form = "six variances, or a 6 × 6 matrix, for position in km and velocity in km/s"
        matrix = square_matrix(raw, 6, form)
        sigmas = np.sqrt(np.abs(np.diag(matrix)))
        correlation = matrix / np.maximum(np.outer(sigmas, sigmas), 1e-100)
        if np.abs(correlation - correlation.T).max() > 1e-6:
            raise ValueError("the matrix is not symmetric. Give both of its triangles.")
        if np.linalg.eigvalsh(correlation)[0] < -1e-6:
            raise ValueError("the matrix has a negative variance in some direction. Check it.")
        return matrix.tolist()


class Elements(Section):
    altitude_km: Annotated[
        Scalar | None, Quantity("departure altitude", "km", gt=0), BY_ALTITUDE
    ] = None
    """The orbit is then a circle."""
    periapsis_altitude_km: Annotated[
        Scalar | None, Quantity("departure periapsis altitude", "km", gt=0), BY_APSIDES
    ] = None
    apoapsis_altitude_km: Annotated[
        Scalar | None, Quantity("departure apoapsis altitude", "km", gt=0), BY_APSIDES
    ] = None
    semimajor_axis_km: Annotated[Scalar | None, radius("departure semimajor axis"), BY_AXIS] = None
    semilatus_rectum_km: Annotated[Scalar | None, radius("departure semilatus rectum")] = None
    eccentricity: Annotated[Scalar, Quantity("departure eccentricity", "1", ge=0, lt=1)] = 0.0
    inclination_deg: Annotated[
        Scalar, Quantity("departure inclination", "degree", ge=0, le=180)
    ] = 90.0
    raan_deg: Annotated[Scalar, angle("departure node")] = 0.0
    argument_of_periapsis_deg: Annotated[Scalar, angle("departure argument of periapsis")] = 0.0
    true_anomaly_deg: Annotated[Scalar, angle("departure true anomaly")] = 0.0
    equator: Literal["mci", "true"] | None = None
    """The plane from which the angles are measured. The default is `target.equator`."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if all(getattr(self, key[1:]) is None for key in SIZE_KEYS):
            raise ValueError(
                "the orbit has no size. Give altitude_km, periapsis_altitude_km with "
                "apoapsis_altitude_km, or semimajor_axis_km."
            )
        return self


class Departure(Section):
    orbit: Annotated[
        Path | str, InputFile(keywords=("gateway", "state", "elements"), needed_in_flight=False)
    ] = "gateway"
    """The orbit to leave: the built-in Gateway orbit (2020 to 2035), the orbit through
    `departure.state`, that of `departure.elements`, or a trajectory file such as an SPK or an
    OEM."""
    epoch: Annotated[Epoch, EPOCH] = PAPER_EPOCH
    """If you give a state, the default is the state's own epoch."""
    state: State | None = None
    elements: Elements | None = None
    naif_id: Annotated[NaifId, spk_in(".orbit")] = GATEWAY_ID
    """The body to read from the kernel."""
    separation_speed_m_s: Annotated[
        Scalar | None, Quantity("separation speed", "m/s", ge=0, le=100)
    ] = None
    """The spacecraft is pushed off against its velocity. If this is given, even as 0, the results
    have the closest approach to the Gateway or the file's trajectory that it leaves."""
    covariance: Covariance | None = None

    @model_validator(mode="before")
    @classmethod
    def _complete_state(cls, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            return raw
        for name in ("state", "elements"):
            if raw.get(name) is not None:
                return {"orbit": name, **raw}
        if str(raw.get("orbit")).strip().lower() == "state":
            return {**raw, "state": PAPER_STATE}
        return raw

    @model_validator(mode="after")
    def _use_state(self) -> Self:
        if self.orbit == "elements" and self.elements is None:
            raise ValueError(
                'the orbit is "elements", and none are given. Add departure.elements, such as '
                "{ altitude_km = 100, inclination_deg = 90 }."
            )
        if self.elements is not None and self.orbit != "elements":
            raise ValueError(
                f'elements are given, but the orbit is "{self.orbit}". '
                'Set departure.orbit = "elements", or remove departure.elements.'
            )
        if self.state is None:
            return self
        if self.orbit != "state":
            raise ValueError(
                f'a state is given, but the orbit is "{self.orbit}". '
                'Set departure.orbit = "state", or remove departure.state.'
            )
        if "epoch" not in self.model_fields_set:
            return self.model_copy(update={"epoch": self.state.epoch})
        return self
