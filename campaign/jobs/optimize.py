"""Find a campaign's transfer of least time, or those of least propellant in given times."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

import analysis
from analysis.store.schema import WARNINGS
from campaign.flying.connection import connect
from campaign.jobs.notices import keeping
from campaign.sampling.departure import departure_orbit
from campaign.settings import Overrides, Settings, Source, load_settings
from campaign.settings.mission import MOVES
from campaign.store.arrays import write_dataset
from campaign.store.disk import StorePath, check_free, claim
from campaign.store.provenance import root_attributes
from campaign.studies.first_transfer import first_transfer
from campaign.studies.optimization import methods
from campaign.studies.optimization.pareto_front import pareto_front
from campaign.studies.optimization.problem import (
    DAY,
    analytical_estimate,
    central_values,
    left_out,
    make_problem,
)
from campaign.studies.optimization.selection import select
from campaign.studies.optimization.store import history_dataset, solutions_dataset
from campaign.studies.optimization.tasks import Tasks
from models.errors import collecting
from models.optimal.solution import Solution

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_LIMITED = {"max_days": "time_of_flight_days", "spacecraft.propellant_kg": "propellant_kg"}


@collecting()  # Doubts that come up again are among the warnings already.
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
    """Find the transfers of least time or least propellant, and return them, best first.

    They are written to the new store `out`, whose attribute `notes` says what was tried and what
    the optimiser leaves out. If nothing converges, raises `RunError` and writes nothing. If it is
    interrupted, it stores what it has found and then raises the interruption.
    """
    with collecting() as doubts:
        settings, scope = first_transfer(load_settings(settings, overrides), "optimize", MOVES)
        options = settings.optimization
        check_free(out)
        orbit = departure_orbit(settings)
        problem = make_problem(settings, orbit)
    method = methods.method_for(problem, settings)
    attributes = root_attributes("optimization", settings)
    with claim(out):  # Refuses a path that cannot be written before the work, not after it.
        pass

    with connect(
        settings.cluster, client, workers=workers, scheduler=scheduler, dashboard=dashboard
    ) as opened:
        methods.compile_for(problem)
        tasks, warnings = Tasks(opened, settings.cluster), list[str]()
        with tasks.interruption_first():
            solutions, notes = select(settings, orbit, method(problem, settings, tasks), tasks)
            mass_kg, quickest = central_values(settings)["spacecraft.mass_kg"][0], solutions[0]
            if options.objective == "propellant":
                attributes["least_time_days"] = quickest.time / DAY
                propellant_kg = mass_kg * quickest.burn / problem.exhaust_velocity
                attributes["least_time_propellant_kg"] = propellant_kg
                solutions, warnings = pareto_front(problem, settings, orbit, solutions, tasks)

    if held_up := [str(row) for row, each in enumerate(solutions) if each.is_held_up]:
        warnings.append(
            f"optimization: solution{'s' * (len(held_up) > 1)} {', '.join(held_up)} would be "
            "quicker still through the Moon, so a penalty holds the periapsis up, and the costate "
            "jumps where it acts. A transfer that grazes the surface could be a little quicker."
        )
    if tasks.interruption:
        warnings.append(f"optimization: it was interrupted while {tasks.stopped_at}.")
    root = solutions_dataset(problem, solutions, mass_kg)
    estimate_days = analytical_estimate(problem) / DAY
    notes.insert(0, f"Analytical estimate (a flat spiral): {estimate_days:.2f} d.")
    attributes |= {
        "analytical_estimate_days": estimate_days,
        "notes": "\n".join([*scope, *notes, *_caveats(settings, solutions[0], root)]),
        WARNINGS: json.dumps([*doubts, *warnings]),
    }
    history = history_dataset(problem, solutions, options.history_step_s)
    with keeping(root.assign_attrs(attributes)):
        write_dataset(out, attributes, root, history)
    if tasks.interruption:
        tasks.interruption.add_note(f"What was found so far is in {out}.")
        raise tasks.interruption
    return analysis.open(out)


def _caveats(settings: Settings, best: Solution, stored: "xr.Dataset") -> Iterator[str]:
    is_least_time = settings.optimization.objective == "time"
    if is_least_time and not best.epoch_is_settled:
        way = "An earlier" if best.epoch_slope > 0 else "A later"
        yield f"The best solution's epoch is not stationary. {way} one may be quicker."
    for key, result in _LIMITED.items():
        limit = settings.scalars()[key].value
        if isinstance(limit, float) and stored[result][0] > limit:
            yield f"Even the best solution needs more than {key} = {limit:g}."
    if settings.phases:
        yield "It ends on the companion itself, with no tolerance and no keep-out sphere."
    engine = "at full thrust" if is_least_time else "that may coast"
    yield f"The model is a point mass {engine}, pulled by a point Moon, Earth and Sun."
    if effects := left_out(settings):
        yield f"Left out, although the settings have them: {', '.join(effects)}."
