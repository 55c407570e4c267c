"""The whole of a campaign file."""

import math
from pathlib import Path
from typing import Annotated, Any, Final, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from analysis.store.schema import variable_name
from campaign.limits import MAX_CASES, MAX_SWEEP_POINTS, MAX_TABLE_BYTES
from campaign.settings.alternatives import Values
from campaign.settings.fields import Count, InputFile, Number, Section, marked_fields, refuse_broken
from campaign.settings.physics import Physics
from campaign.settings.prerequisites import DISPERSED, SEEDED, above_zero
from campaign.settings.quantity import Quantity, Sweep
from campaign.settings.sections.cluster import Cluster
from campaign.settings.sections.results import Results
from campaign.settings.sections.studies import Optimization, Requirements, Sizing, Tuning

EPOCH_KEY = "departure.epoch"
PAPER_DEFAULTS: Final = "paper-defaults"
"""The base under which all that is left out is the paper's, whatever the spacecraft."""

_KEPT = above_zero("history.cases")


class History(Section):
    cases: Annotated[Count, Field(ge=0)] = 100
    """How many cases keep a history, counting from the first."""
    step_s: Annotated[Number, Field(ge=1e-3), _KEPT] = 1800.0
    """The time between the states of a history."""
    dense_step_s: Annotated[Number, Field(ge=1e-3), _KEPT, above_zero("history.dense_hours")] = 60.0
    """The shorter time between states just after departure, while the attitude settles."""
    dense_hours: Annotated[Number, Field(ge=0), _KEPT] = 2.0
    """How long the shorter step is used."""


class Setting(NamedTuple):
    """A scalar physical setting: what it means, and its value or variation."""

    quantity: Quantity
    value: Any


class Settings(Physics):
    """A validated campaign. Make one with `load_settings`."""

    # Any other base has been merged in by now. None stands for one's own spacecraft.
    base: Literal["paper-defaults"] | None = PAPER_DEFAULTS
    """The campaign to start from."""
    name: str = "Perilune campaign"
    """A title for the store and the report."""
    cases: Annotated[Count, Field(ge=1, le=MAX_CASES)] | None = None
    """The number of random samples, which all fly at each point of a sweep. By default it is 100,
    or 1 if nothing is random, or the number of rows in `case_table`."""
    seed: Annotated[Count, Field(ge=0, lt=2**63), SEEDED] = 2025
    """The seed of all random numbers."""
    sampling: Annotated[Literal["random", "sobol", "latin-hypercube"], DISPERSED] = "random"
    """How the samples are spread over the dispersions."""
    case_table: Annotated[Path | None, InputFile(MAX_TABLE_BYTES, needed_in_flight=False)] = None
    """A CSV file with a row for each sample, and a column for each setting that it replaces."""
    results: Results = {}  # noqa: RUF012
    requirements: Requirements = {}  # noqa: RUF012
    history: History = History()
    cluster: Cluster = Cluster()
    optimization: Optimization = Optimization()
    tuning: Tuning = Tuning()
    sizing: Sizing = Sizing()

    def scalars(self) -> dict[str, Setting]:
        """Every setting that can be varied, the departure epoch among them, by dotted key."""
        return {key: Setting(mark, value) for key, mark, value in marked_fields(self, Quantity)}

    def sweeps(self) -> dict[str, Sweep]:
        """The swept settings, sorted by key. The last varies fastest from case to case."""
        scalars = sorted(self.scalars().items())
        return {key: value for key, (_, value) in scalars if isinstance(value, Sweep)}

    @property
    def sweep_points(self) -> int:
        return math.prod(len(sweep.values) for sweep in self.sweeps().values())

    def code_files(self) -> dict[str, Path]:
        """The user's Python files that a flight runs, by what each is for."""
        law = self.guidance.custom.file if self.guidance.law == "custom" else None
        results = {f"its result {name}": result.file for name, result in self.results.items()}
        return ({"its guidance law": law} if law else {}) | results

    def check_rules(self, values: Values, cases: NDArray[np.int64] | None = None) -> None:
        """Refuse values of the scalars that break a rule between settings."""
        refuse_broken(self.rules(values), values, cases)

    @model_validator(mode="after")
    def _check_result_names(self) -> Self:
        for key in self.scalars() if self.results else ():
            if (name := variable_name(key)) in self.results:
                raise ValueError(f"results.{name}: a store keeps {key} under that name. Rename it.")
        return self

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        if self.sweep_points > MAX_SWEEP_POINTS:
            raise ValueError(
                f"the sweep of {', '.join(self.sweeps())} has {self.sweep_points:,} points and "
                f"the limit is {MAX_SWEEP_POINTS:,}. Sweep fewer values, or disperse some."
            )
        return self
