"""The guidance law and its gains."""

import keyword
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from campaign.settings.fields import InputFile, Section, marked_fields
from campaign.settings.quantity import Quantity, Scalar
from models.guidance import MOST_GAINS

MAX_LAW_BYTES = 1_000_000


def _plain_name(name: str) -> str:
    is_plain = name.isascii() and name.isidentifier() and name == name.lower()
    if not is_plain or name.startswith("_") or keyword.iskeyword(name):
        raise ValueError(
            f'"{name}" cannot be a name. Use lower-case letters, digits and underscores, '
            "starting with a letter."
        )
    return name


Name = Annotated[str, AfterValidator(_plain_name)]


class QLaw(Section):
    eccentricity_weight: Annotated[Scalar, Quantity("weight on the eccentricity", "1", ge=0)] = 1.0
    inclination_weight: Annotated[Scalar, Quantity("weight on the inclination", "1", ge=0)] = 1.0
    periapsis_weight: Annotated[Scalar, Quantity("weight on the periapsis penalty", "1", ge=0)] = (
        1.0
    )
    periapsis_steepness: Annotated[
        Scalar, Quantity("steepness of the periapsis penalty", "1", ge=0)
    ] = 100.0
    min_periapsis_km: Annotated[Scalar, Quantity("least periapsis radius", "km", gt=0)] = 1787.4
    absolute_effectivity: Annotated[
        Scalar, Quantity("absolute effectivity below which to coast", "1", ge=0, lt=1)
    ] = 0.0
    relative_effectivity: Annotated[
        Scalar, Quantity("relative effectivity below which to coast", "1", ge=0, lt=1)
    ] = 0.0


class Perilune(Section):
    eccentricity_weight: Annotated[Scalar, Quantity("weight on the eccentricity", "1", ge=0)] = 4.1
    inclination_weight: Annotated[Scalar, Quantity("weight on the inclination", "1", ge=0)] = 1.7
    periapsis_weight: Annotated[Scalar, Quantity("weight on a low periapsis", "1", ge=0)] = 10.0
    gravity_weight: Annotated[
        Scalar, Quantity("thrust over gravity at which far terms are half on", "1", ge=0)
    ] = 0.042
    far_eccentricity_weight: Annotated[
        Scalar, Quantity("decay of the eccentricity weight far out", "1", ge=0)
    ] = 1.1
    far_inclination_weight: Annotated[
        Scalar, Quantity("decay of the inclination weight far out", "1", ge=0)
    ] = 0.17
    elongation_weight: Annotated[
        Scalar, Quantity("decay of the eccentricity weight with its error", "1", ge=0)
    ] = 1.9
    spiral_weight: Annotated[
        Scalar, Quantity("decay of the forced eccentricity far out", "1", ge=0)
    ] = 1.4
    apsis_weight: Annotated[
        Scalar, Quantity("weight on radial thrust at the apsides", "1", ge=0)
    ] = 0.15
    climb_weight: Annotated[
        Scalar, Quantity("weight on forward thrust while climbing", "1", ge=0)
    ] = 0.28
    lift_weight: Annotated[
        Scalar, Quantity("weight on forward thrust near apoapsis", "1", ge=0)
    ] = 0.76
    tide_shear_weight: Annotated[
        Scalar, Quantity("weight on thrust along the line to the Earth", "1", ge=0)
    ] = 0.11
    tide_torque_weight: Annotated[
        Scalar, Quantity("weight on the tide's change of eccentricity", "1", ge=0)
    ] = 0.33
    tide_alignment_weight: Annotated[
        Scalar, Quantity("weight on aligning the apsides with the Earth", "1", ge=0)
    ] = 0.62


class Custom(Section):
    file: Annotated[Path | None, InputFile(MAX_LAW_BYTES)] = None
    function: str = "steer"
    gains: Annotated[
        dict[Name, Annotated[Scalar, Quantity("gain of the custom law", "1")]],
        Field(max_length=MOST_GAINS),
    ] = {}  # noqa: RUF012


class Guidance(Section):
    law: Literal["lyapunov", "q-law", "perilune", "custom"] = "lyapunov"
    k1: Annotated[Scalar, Quantity("gain on the semilatus rectum", "1", ge=0)] = 0.0338
    k2: Annotated[Scalar, Quantity("gain on the eccentricity", "1", ge=0)] = 813.373
    k3: Annotated[Scalar, Quantity("gain on the inclination", "1", ge=0)] = 1.286
    period_s: Annotated[Scalar, Quantity("guidance period", "s", gt=0, le=600)] = 60.0
    pacing: bool | None = None
    """By default, on for q-law and perilune."""
    cutoff_angle_deg: Annotated[
        Scalar, Quantity("pointing error at which paced thrust stops", "degree", gt=0, le=180)
    ] = 60.0
    approach_time_s: Annotated[
        Scalar, Quantity("time constant of the final approach", "s", gt=0)
    ] = 600.0
    q_law: QLaw = QLaw()
    perilune: Perilune = Perilune()
    custom: Custom = Custom()

    @model_validator(mode="after")
    def _check_custom(self) -> Self:
        if self.law == "custom" and self.custom.file is None:
            raise ValueError('the law is "custom", but has no file. Set guidance.custom.file.')
        return self

    def gain_keys(self) -> list[str]:
        """The dotted keys of the gains that tuning may change."""
        if self.law == "lyapunov":
            return ["guidance.k1", "guidance.k2", "guidance.k3"]
        table = self.law.replace("-", "_")
        keys = marked_fields(getattr(self, table), Quantity, f"guidance.{table}.")
        return [key for key, _, _ in keys if key.endswith("_weight") or self.law == "custom"]
