"""Find a campaign's minimum-time transfer."""

from typing import TYPE_CHECKING

import numpy as np

import analysis
from campaign.departure import departure_orbit
from campaign.optimization import methods
from campaign.optimization.problem import (
    DAY,
    analytical_estimate,
    central_value,
    left_out,
    make_problem,
)
from campaign.optimization.solutions import Selection, select
from campaign.optimization.store import history_dataset, solutions_dataset
from campaign.optimization.workers import Workers
from campaign.settings import Overrides, Settings, Source, load_settings
from campaign.store.attributes import root_attributes
from campaign.store.dataset import write_dataset
from campaign.store.disk import StorePath, check_free, claim
from campaign.workers import connect
from models.optimal.problem import Problem
from models.optimal.shot import shoot

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def optimize(
    settings: Source,
    out: StorePath,
    client: "Client | None" = None,
    *,
    overrides: Overrides | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
) -> "xr.Dataset":
    """Write the extremals to the new store `out`, quickest first, and return them.

    The attribute `notes` says what was tried and what the optimiser leaves out. If nothing
    converges, raises `RunError` and writes nothing.
    """
    settings = load_settings(settings, overrides)
    options = settings.optimization
    check_free(out)
    orbit = departure_orbit(settings)
    problem = make_problem(settings, orbit)
    method = methods.by_swarm if options.method == "pso" else methods.by_continuation
    if options.initial_costate is not None:
        methods.guessed_et(problem, settings)
        method = methods.from_guess
    attributes = root_attributes("optimization", settings)
    with claim(out):  # Refuses a path that cannot be written before the work, not after it.
        pass

    with connect(
        settings.cluster, client, workers=workers, scheduler=scheduler, dashboard=dashboard
    ) as opened:
        # Compile here, so that workers on this machine only load the result.
        shoot(problem, problem.departure(problem.window.et[0]), np.ones(6), time=0.0)
        pool = Workers(opened, settings)
        found = method(problem, settings, pool)
        selection = select(problem, settings, orbit, found, pool)

    root = solutions_dataset(
        problem, selection.solutions, central_value(settings, "spacecraft.mass_kg")
    )
    attributes |= {
        "analytical_estimate_days": analytical_estimate(problem) / DAY,
        "notes": "\n".join(_notes(problem, settings, found, selection, root.isel(solution=0))),
    }
    history = history_dataset(problem, selection.solutions, options.history_step_s)
    write_dataset(out, attributes, root, history)
    return analysis.open(out)


def _notes(
    problem: Problem,
    settings: Settings,
    found: methods.Found,
    selection: Selection,
    best: "xr.Dataset",
) -> list[str]:
    notes = [
        f"Analytical estimate (a flat spiral): {analytical_estimate(problem) / DAY:.2f} d.",
        found.effort,
    ]
    if selection.below_surface:
        notes.append(
            f"Extremals rejected for passing below the surface: {selection.below_surface}."
        )
    if not selection.solutions[0].epoch_is_settled:
        way = "An earlier" if best.epoch_slope > 0 else "A later"
        notes.append(f"The best solution's epoch is not stationary. {way} one may be quicker.")
    for key, result in (
        ("max_days", "time_of_flight_days"),
        ("spacecraft.propellant_kg", "propellant_kg"),
    ):
        limit = settings.scalars()[key].value
        if isinstance(limit, float) and best[result] > limit:
            notes.append(f"Even the best solution needs more than {key} = {limit:g}.")
    notes.append("The model is a point mass at full thrust, pulled by a point Moon, Earth and Sun.")
    if effects := left_out(settings):
        notes.append(f"Left out, although the settings have them: {', '.join(effects)}.")
    return notes
