"""Which results a design reports: for its mission, for each phase, and of the user's own."""

from typing import Any

import numpy as np

from models.flight.conversions import (
    in_days,
)
from models.flight.outcome import Outcome
from models.flight.results import RESULTS
from models.flight.variables import (
    Output,
    Read,
    with_phase_names,
)
from models.spacecraft.design import Design, OwnResult

_PHASE_OUTCOME = Output(
    "how the phase ended",
    "1",
    flags=("not_begun", *(outcome.name.lower() for outcome in list(Outcome)[1:])),
    read=Read("progress.outcome"),
)


def _own_output(index: int, result: OwnResult) -> Output:
    tally = f"own.each.{index}"
    ways: dict[str, dict[str, Any]] = {
        "integral_days": {"read": in_days(f"{tally}.integral_s"), "over_phases": "sum"},
        "mean": {
            "read": Read(f"{tally}.integral_s interval.start_s", np.divide),
            "over_phases": "mean",
        },
        "max": {"read": Read(f"{tally}.highest"), "over_phases": "max"},
        "min": {"read": Read(f"{tally}.lowest"), "over_phases": "min"},
        "last": {"read": Read(f"{tally}.last")},
    }
    return Output(result.long_name, result.units, may_be_nan=True, **ways[result.reduce])


def result_variables(design: Design) -> dict[str, Output]:
    """Those of the whole mission."""
    found = {name: output for name, output in RESULTS.items() if output.is_in(design)}
    found |= {each.name: _own_output(index, each) for index, each in enumerate(design.own_results)}
    return with_phase_names(found, "final_phase", design)


def phase_variables(design: Design) -> dict[str, Output]:
    """Those that each phase has."""
    found = result_variables(design) | {"outcome": _PHASE_OUTCOME}
    return {name: output for name, output in found.items() if name != "final_phase"}


def all_results(design: Design) -> dict[str, Output]:
    """Those of the whole mission, and then each phase's, named as in "stay.delta_v_km_s"."""
    return result_variables(design) | {
        f"{phase.name}.{name}": output
        for phase in design.phases
        for name, output in phase_variables(design).items()
    }


def scalar_results(design: Design) -> list[str]:
    """The names of those that are one number, and so can be limited or made least."""
    return [name for name, each in all_results(design).items() if not (each.axis or each.flags)]
