"""The [guidance] table: the law, and the gains that each law declares."""

import keyword
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, create_model, model_validator

from campaign.settings.fields import InputFile, Section
from campaign.settings.prerequisites import SIX_DOF, Prerequisite, equals
from campaign.settings.quantity import Quantity, Scalar
from models.environment.resolution import LONGEST_PERIOD_S
from models.guidance.declaration import MOST_GAINS, Law
from models.guidance.laws import LAWS

MAX_CODE_BYTES = 1_000_000

_PACING = Prerequisite("guidance.pacing = true", lambda s: s.settings.guidance.is_paced)
_STEERS = Prerequisite(
    "a phase that has a target",
    lambda s: not (own := s.settings.phases) or any(p.target is not None for p in own.values()),
)
_SMOOTH = Prerequisite(
    'guidance.law = "predictive", a stay or a meeting',
    lambda s: (
        s.settings.guidance.declared.is_smooth
        or any(p.days is not None or p.meet is not None for p in s.settings.phases.values())
    ),
)
_FINAL_APPROACH = Prerequisite(
    "a law that has a final approach", lambda s: s.settings.guidance.declared.has_final_approach
)


def _plain_name(name: str) -> str:
    is_plain = name.isascii() and name.isidentifier() and name == name.lower()
    if not is_plain or name.startswith("_") or keyword.iskeyword(name):
        raise ValueError(
            f'"{name}" cannot be a name. Use lower-case letters, digits and underscores, '
            "starting with a letter."
        )
    return name


Name = Annotated[str, AfterValidator(_plain_name)]


def _gain_fields(law: Law, *marks: Prerequisite) -> dict[str, Any]:
    fields = {}
    for name, g in law.declared_gains.items():
        quantity = Quantity(g.long_name, g.units, gt=g.gt, ge=g.ge, lt=g.lt, le=g.le)
        default = Field(g.default, description=g.description)
        fields[name] = (Annotated[Scalar, quantity, *marks], default)
    return fields


def _fields_of_laws() -> dict[str, Any]:
    """The choice of law, and each law's gains: in a table of its own, or straight in [guidance]."""
    choice = Field("lyapunov", description='The guidance law. `"predictive"` suits any engine.')
    fields: dict[str, Any] = {"law": (Annotated[Literal[tuple(LAWS)], _STEERS], choice)}
    for word, law in LAWS.items():
        _, _, table = law.table.partition(".")
        if not table:
            fields |= _gain_fields(law, equals("guidance.law", word))
        elif law.declared_gains:
            name = table.title().replace("_", "")
            section = create_model(name, __base__=Section, __module__=__name__, **_gain_fields(law))
            globals()[name] = section  # Where pickle looks for it.
            fields[table] = (Annotated[section, equals("guidance.law", word)], section())
    return fields


if TYPE_CHECKING:

    class _Laws(Section):
        law: str = "lyapunov"

else:
    _Laws = create_model("_Laws", __base__=Section, __module__=__name__, **_fields_of_laws())


class Custom(Section):
    file: Annotated[Path | None, InputFile(MAX_CODE_BYTES)] = None
    """The Python file that holds your law."""
    function: str = "steer"
    """The name of the law's function in that file."""
    gains: Annotated[
        dict[Name, Annotated[Scalar, Quantity("gain of the custom law", "1")]],
        Field(max_length=MOST_GAINS),
    ] = {}  # noqa: RUF012
    """The law's gains, under names of your choice. Each can be dispersed or swept."""


class Guidance(_Laws):
    period_s: Annotated[Scalar, Quantity("guidance period", "s", gt=0, le=LONGEST_PERIOD_S)] = 60.0
    """It is also the shortest step of the orbit's integration. The default is *assumed*."""
    adaptive_step: Annotated[bool, equals("model", "point-mass"), _SMOOTH] = False
    """Whether a step spans several periods where the orbit allows."""
    pacing: Annotated[bool | None, SIX_DOF] = None
    """Whether the commanded attitude turns only as fast as the wheels can follow. By default it
    does, except under the laws `lyapunov` and `custom`."""
    cutoff_angle_deg: Annotated[
        Scalar,
        Quantity("pointing error at which paced thrust stops", "degree", gt=0, le=180),
        SIX_DOF,
        _PACING,
    ] = 60.0
    approach_time_s: Annotated[
        Scalar, Quantity("time constant of the final approach", "s", gt=0), _FINAL_APPROACH
    ] = 600.0
    custom: Annotated[Custom, equals("guidance.law", "custom")] = Custom()

    @model_validator(mode="after")
    def _check_custom(self) -> Self:
        if self.law == "custom" and self.custom.file is None:
            raise ValueError('the law is "custom", but has no file. Set guidance.custom.file.')
        return self

    @property
    def declared(self) -> Law:
        """The chosen law's declaration."""
        return LAWS[self.law]

    @property
    def is_paced(self) -> bool:
        return self.declared.pacing if self.pacing is None else self.pacing

    def gain_keys(self) -> list[str]:
        """The dotted keys of the gains that tuning may change."""
        law = self.declared
        tuned = [name for name, gain in law.declared_gains.items() if gain.is_tuned]
        names = self.custom.gains if self.law == "custom" else tuned
        return [f"{law.table}.{name}" for name in names]
