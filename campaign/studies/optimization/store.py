"""The variables of an optimisation's store."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from campaign.studies.optimization.problem import DAY
from models.flight.histories import ELEMENT_HISTORY
from models.flight.results import ORBIT_RESULTS
from models.flight.variables import Variable
from models.mechanics.constants import DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.mechanics.time import et_to_utc
from models.optimal.problem import Problem
from models.optimal.solution import Solution, history_of, path_of

MOST_SAMPLES = 1_500_000
"""Over all histories, which are built in memory. Worse solutions beyond it keep none."""
_BESIDE_DAYS = 1e-3 / DAY_S
"""A switch of the engine is sampled so long before it and after it."""

_ROOT = {
    "departure_epoch": Variable("departure epoch", "UTC"),
    "initial_position_km": Variable("position at departure", "km", "xyz", "MCI"),
    "initial_velocity_km_s": Variable("velocity at departure", "km/s", "xyz", "MCI"),
    "initial_costate": Variable("costate at departure, canonical units", "1", "element"),
    "residual": Variable("norm of the final conditions' misses, and of the gaps at nodes", "1"),
    "final_hamiltonian": Variable("final Hamiltonian, canonical units", "1"),
    "epoch_slope": Variable("change in time spent thrusting per change in departure epoch", "1"),
    "revolutions": Variable("revolutions", "1"),
} | ORBIT_RESULTS

_HISTORY = ELEMENT_HISTORY | {
    "throttle": Variable("throttle", "1"),
    "thrust_direction": Variable("thrust direction", "1", "xyz", "MCI"),
    "thrust_alpha_deg": Variable("in-plane thrust angle", "degree", frame="LVLH"),
    "thrust_beta_deg": Variable("out-of-plane thrust angle", "degree", frame="LVLH"),
    "equinoctial_elements": Variable(
        "equinoctial elements, canonical units", "1", "element", "MCI"
    ),
    "costate": Variable("costate, canonical units", "1", "element"),
    "hamiltonian": Variable("Hamiltonian, canonical units", "1"),
    "mass_costate": Variable("costate of the mass ratio, canonical units", "1"),
    "switching_function": Variable("switching function, negative while thrusting", "1"),
    "is_node": Variable("1 where a leg of the integration starts", "1"),
}


def solutions_dataset(
    problem: Problem, solutions: Sequence[Solution], mass_kg: float
) -> xr.Dataset:
    rows = [_row(problem, solution, mass_kg) for solution in solutions]
    values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return _dataset(values, _ROOT, ("solution",))


def history_dataset(problem: Problem, solutions: Sequence[Solution], step_s: float) -> xr.Dataset:
    """On one even grid, to which each solution's events are added. NaN after its arrival."""
    arrivals = np.array([_days(solution) for solution in solutions])
    samples = np.arange(1, len(solutions) + 1) * np.maximum.accumulate(arrivals) * DAY_S / step_s
    kept = max(1, int(np.count_nonzero(samples <= MOST_SAMPLES)))
    if solutions[0].is_throttled:  # Every point of a front is an answer.
        kept = len(solutions)
    arrivals, step_s = arrivals[:kept], max(step_s, samples[kept - 1] * step_s / MOST_SAMPLES)
    paths = [path_of(problem, solution) for solution in solutions[:kept]]
    switches = np.concatenate([path.switches for path in paths]) / DAY
    beside = np.add.outer(switches, [-_BESIDE_DAYS, _BESIDE_DAYS]).clip(0, arrivals.max())
    events = [arrivals, beside.ravel(), *(path.patch_times / DAY for path in paths)]
    days = np.union1d(np.arange(0, arrivals.max() * DAY_S, step_s) / DAY_S, np.concatenate(events))
    values: dict[str, Any] = {}
    for row, (solution, path, arrival) in enumerate(zip(solutions, paths, arrivals, strict=False)):
        flown = days[days <= arrival]
        history = history_of(problem, solution, path, flown * DAY)
        history["is_node"] = np.isin(flown, path.patch_times / DAY).astype(float)
        for name, series in history.items():
            if name not in values:
                values[name] = np.full((kept, len(days), *series.shape[1:]), np.nan)
            values[name][row, : len(flown)] = series
    time = ("time_days", days, {"long_name": "time since departure", "units": "d"})
    return _dataset(values, _HISTORY, ("solution", "time_days")).assign_coords(time_days=time)


def _days(solution: Solution) -> float:
    """A time that was asked for comes back as it was given."""
    return round(solution.time / DAY, 10) if solution.is_throttled else solution.time / DAY


def _row(problem: Problem, solution: Solution, mass_kg: float) -> dict[str, Any]:
    final = history_of(problem, solution, path_of(problem, solution), np.array([solution.time]))
    mass_ratio = 1 - solution.burn / problem.exhaust_velocity
    return {
        "departure_epoch": et_to_utc(solution.departure.et),
        "time_of_flight_days": _days(solution),
        "propellant_kg": mass_kg * (1 - mass_ratio),
        "delta_v_km_s": -problem.exhaust_velocity * SPEED_UNIT_KM_S * np.log(mass_ratio),
        "min_altitude_km": (solution.lowest_radius - 1) * DU_KM,
        "initial_position_km": solution.state_km[:3],
        "initial_velocity_km_s": solution.state_km[3:],
        "initial_costate": solution.costate,
        "residual": solution.residual,
        "final_hamiltonian": solution.final_hamiltonian,
        "epoch_slope": solution.epoch_slope,
        "revolutions": solution.revolutions,
    } | {f"final_{name}": value[0] for name, value in final.items() if f"final_{name}" in _ROOT}


def _dataset(
    values: Mapping[str, Any], described: Mapping[str, Variable], dimensions: tuple[str, ...]
) -> xr.Dataset:
    variables = {}
    for name, array in values.items():
        variable = described[name]
        axis, attributes = variable.axis, {"long_name": variable.long_name, "units": variable.units}
        attributes |= {"frame": variable.frame} if variable.frame else {}
        variables[name] = ((*dimensions, axis) if axis else dimensions, array, attributes)
    dataset = xr.Dataset(variables)
    ranks = np.arange(dataset.sizes["solution"])
    return dataset.assign_coords(
        solution=("solution", ranks, {"long_name": "solution, best first", "units": "1"}),
        element=("element", list("plmnsq"), {"long_name": "equinoctial element", "units": "1"}),
    )
