"""A campaign against the minimum-time transfer."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.statistics import independence, intervals
from analysis.store import angles, reader, schema, stored_settings, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome

_PENALTIES = ["optimum", "mean", "penalty", "lower", "upper", "penalty_percent", "least_penalty"]
_TARGET_ANGLES = ("target.raan_deg", "target.argument_of_periapsis_deg")


def penalty(
    store: reader.Source, optimum: reader.Source, *, confidence: float = 0.95
) -> pd.DataFrame:
    """The arrivals' mean time of flight and mass ratio, less those of the best solution.

    The optimum has no outage and departs when it likes, so the penalty includes both.
    """
    intervals.check_fraction("confidence", confidence)
    solutions = reader.as_solutions(optimum)
    if stored_settings.value(solutions, "optimization.objective") == "propellant":
        raise InputError(
            "This optimisation is for least propellant, and the penalty is against the least time. "
            'Give one with optimization.objective = "time".'
        )
    best = solutions.isel(solution=int(np.argmin(solutions["time_of_flight_days"].values)))

    def rows(point: xr.Dataset) -> Iterator[dict[str, Any]]:
        _check_same_problem(point, solutions)
        arrived = point["outcome"].values == Outcome.ARRIVED
        level = independence.supported(confidence, point)
        for name, least in (("time_of_flight_days", np.min), ("final_mass_ratio", np.max)):
            ideal = float(best[name])
            excess = point[name].values[arrived] - ideal
            mean, lower, upper = intervals.mean(excess, level)
            row = {"result": name, "optimum": ideal, "cases": len(excess)}
            if mean is not None:
                row |= {"mean": ideal + mean, "penalty": mean, "lower": lower, "upper": upper}
                row |= {"penalty_percent": 100 * mean / ideal, "least_penalty": least(excess)}
            yield row

    table = sweeps.per_point(independence.as_sample(store), rows, ["result", *_PENALTIES, "cases"])
    return table.astype(dict.fromkeys(_PENALTIES, float))


def _check_same_problem(point: xr.Dataset, solutions: xr.Dataset) -> None:
    problem = json.loads(solutions.attrs.get("problem", "{}"))
    for key in (*schema.OPTIMIZER_KEYS, *_TARGET_ANGLES):
        flown = stored_settings.fixed_value(point, key)
        solved = problem.get(key, stored_settings.fixed_value(solutions, key))
        if flown is None or solved is None:
            # With an angle that the campaign leaves free, the solution is no bound on it.
            free = (
                stored_settings.value(point, key) is None and schema.variable_name(key) not in point
            )
            if solved is not None and free and key in _TARGET_ANGLES:
                raise InputError(f"{key} is fixed only in the optimisation. Optimise without it.")
        elif not math.isclose(solved, angles.near(flown, solved) if angles.wraps(key) else flown):
            raise InputError(
                f"{key} is {flown:g} in the campaign but {solved:g} in the optimisation. "
                "Optimise with the campaign's value."
            )
