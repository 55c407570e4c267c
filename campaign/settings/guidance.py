"""The guidance law and its gains."""

import keyword
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from campaign.settings.fields import InputFile, Section, marked_fields
from campaign.settings.quantity import Quantity, Scalar

MAX_LAW_BYTES = 1_000_000
MAX_CUSTOM_GAINS = 16


def _plain_name(name: str) -> str:
    is_plain = name.isascii() and name.isidentifier() and name == name.lower()
    if not is_plain or name.startswith("_") or keyword.iskeyword(name):
        raise ValueError(
            f'"{name}" cannot be a name. Use lower-case letters, digits and underscores, '
            "starting with a letter."
        )
    return name


Name = Annotated[str, AfterValidator(_plain_name)]


class Custom(Section):
    file: Annotated[Path | None, InputFile(MAX_LAW_BYTES)] = None
    function: str = "steer"
    gains: Annotated[
        dict[Name, Annotated[Scalar, Quantity("gain of the custom law", "1")]],
        Field(max_length=MAX_CUSTOM_GAINS),
    ] = {}  # noqa: RUF012


class Guidance(Section):
    law: Literal["lyapunov", "custom"] = "lyapunov"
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
