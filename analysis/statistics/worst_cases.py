"""The cases to look at first, and the commands that fly them again."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store import labels, reader, roles, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome


def worst_cases(
    store: reader.Source,
    result: str = "time_of_flight_days",
    *,
    count: int = 5,
    lowest: bool | None = None,
) -> pd.DataFrame:
    """List up to `count` misses and the `count` worst arrivals by `result`, at each sweep point.

    Each kind of miss takes its turn, earliest ending first. The worst arrivals have the highest
    values, but the lowest of mass ratio and altitude; `lowest` overrides that.
    """
    cases = reader.as_cases(store)
    if count < 1:
        raise InputError(f"count is {count}. Ask for at least one case.")
    result = str(roles.scalar(cases, result).name)
    if lowest is None:
        lowest = result.rpartition(".")[2].startswith(
            ("final_mass_ratio", "min_", "propellant_left")
        )
    shown = list(dict.fromkeys([result, "time_of_flight_days", *roles.dispersed(cases)]))
    path = _shown_path(cases)

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        outcome = point["outcome"].values
        values = roles.of_arrivals(point, result)
        arrivals = np.flatnonzero(np.isfinite(values))
        order = np.argsort(values[arrivals] if lowest else -values[arrivals], kind="stable")
        for row in [*_misses(point)[:count], *arrivals[order[:count]]]:
            case = int(point["case"].values[row])
            yield {
                "case": case,
                "outcome": labels.OUTCOME_NAMES[outcome[row]],
                "replay": f"perilune replay {path} {case} --out case-{case}.zarr",
            } | {name: point[name].values[row] for name in shown}

    return sweeps.per_point(cases, rows, ["case", "outcome", *shown, "replay"])


def _misses(point: xr.Dataset) -> pd.Index:
    ends = pd.DataFrame({"kind": point["outcome"], "days": point["time_of_flight_days"]})
    missed = ends[ends["kind"] > Outcome.ARRIVED].sort_values("days", kind="stable")
    return missed.assign(turn=missed.groupby("kind").cumcount()).sort_values(["turn", "kind"]).index


def _shown_path(dataset: xr.Dataset) -> str:
    path = reader.store_path(dataset)
    if path is None:
        return "STORE"
    if isinstance(path, Path) and path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
