"""The whole of a campaign file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Final, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from campaign.limits import MAX_CASES, MAX_SWEEP_POINTS, MAX_TABLE_BYTES
from campaign.settings.execution import Cluster
from campaign.settings.fields import Count, InputFile, Number, Section, marked_fields
from campaign.settings.needs import DISPERSED, SEEDED, above_zero
from campaign.settings.optimization import Optimization, Tuning
from campaign.settings.physics import Physics
from campaign.settings.quantity import Quantity, as_number
from campaign.settings.requirements import Requirements
from campaign.settings.variation import Sweep, Variation
from models.errors import InputError

EPOCH_KEY = "departure.epoch"
PAPER_DEFAULTS: Final = "paper-defaults"
"""The base under which all that is left out is the paper's, whatever the spacecraft."""

_KEPT = above_zero("history.cases")


class History(Section):
    cases: Annotated[Count, Field(ge=0)] = 100
    step_s: Annotated[Number, Field(ge=1e-3), _KEPT] = 1800.0
    dense_step_s: Annotated[Number, Field(ge=1e-3), _KEPT, above_zero("history.dense_hours")] = 60.0
    dense_hours: Annotated[Number, Field(ge=0), _KEPT] = 2.0


class Setting(NamedTuple):
    """A scalar physical setting: what it means, and its value or variation."""

    quantity: Quantity
    value: Any


class Settings(Physics):
    """A validated campaign. Make one with `load_settings`."""

    base: Literal["paper-defaults"] | None = PAPER_DEFAULTS
    """None for one's own spacecraft. Any other base has been merged into the settings."""
    name: str = "Perilune campaign"
    cases: Annotated[Count, Field(ge=1, le=MAX_CASES)] | None = None
    """Samples at each point of the sweep. `campaign.sampling.plan.Plan` fills in the default."""
    seed: Annotated[Count, Field(ge=0, lt=2**63), SEEDED] = 2025
    sampling: Annotated[Literal["random", "sobol", "latin-hypercube"], DISPERSED] = "random"
    case_table: Annotated[Path | None, InputFile(MAX_TABLE_BYTES, needed_in_flight=False)] = None
    requirements: Requirements = {}  # noqa: RUF012
    history: History = History()
    cluster: Cluster = Cluster()
    optimization: Optimization = Optimization()
    tuning: Tuning = Tuning()

    def scalars(self) -> dict[str, Setting]:
        """Every setting that can be varied, the departure epoch among them, by dotted key."""
        return {key: Setting(mark, value) for key, mark, value in marked_fields(self, Quantity)}

    def sweeps(self) -> dict[str, Sweep]:
        """In the order of their keys. The last varies fastest from case to case."""
        scalars = sorted(self.scalars().items())
        return {key: value for key, (_, value) in scalars if isinstance(value, Sweep)}

    @property
    def sweep_points(self) -> int:
        return math.prod(len(sweep.values) for sweep in self.sweeps().values())

    def check_rules(
        self, values: Mapping[str, NDArray[np.float64]], cases: NDArray[np.int64] | None = None
    ) -> None:
        """Refuse values of the scalars that break a rule between settings."""
        for broken, keys, problem in self.rules(values):
            if broken.any():
                row = broken.argmax()
                given = " with ".join(f"{key} = {values[key][row]:.10g}" for key in keys)
                where = "" if cases is None else f" in case {cases[row]}"
                raise InputError(f"{given}{where}: {problem}")

    def check_fixed_values(self) -> None:
        """A table may replace any of them, so its cases are checked only when they are sampled."""
        if self.case_table is None:
            self.check_rules(
                {
                    key: np.array([math.nan if _is_open(value) else as_number(value)])
                    for key, (_, value) in self.scalars().items()
                }
            )

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        if self.sweep_points > MAX_SWEEP_POINTS:
            raise ValueError(
                f"the sweep of {', '.join(self.sweeps())} has {self.sweep_points:,} points and "
                f"the limit is {MAX_SWEEP_POINTS:,}. Sweep fewer values, or disperse some."
            )
        return self


def _is_open(value: Any) -> bool:
    return value is None or isinstance(value, Variation)
