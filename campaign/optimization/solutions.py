"""From what a search found to the distinct solutions, best first."""

from typing import NamedTuple

import numpy as np

from campaign.departure import departure_states, departure_window
from campaign.errors import RunError
from campaign.optimization.methods import Found
from campaign.optimization.workers import Workers
from campaign.settings import Settings
from models.departure.orbit import DepartureOrbit
from models.optimal.newton import FINE
from models.optimal.problem import Problem
from models.optimal.shooting import Trial
from models.optimal.solution import CONVERGED, Solution, finish
from models.time import et_to_utc, utc_to_et


class Selection(NamedTuple):
    solutions: list[Solution]
    below_surface: int


def select(
    problem: Problem, settings: Settings, orbit: DepartureOrbit, found: Found, workers: Workers
) -> Selection:
    """Raises `RunError` if there is no solution."""
    trials = [trial for trial in found.trials if trial is not None]
    distinct = _distinct([trial for trial in trials if trial.residual < FINE.residual])
    finished: list[Solution] = []
    if distinct:
        epochs = et_to_utc([trial.guess.departure.et for trial in distinct])
        epochs = np.clip(epochs, *departure_window(settings))
        starts = zip(
            distinct, utc_to_et(epochs), departure_states(settings, orbit, epochs), strict=True
        )
        calls = [(problem, trial.guess, et, state) for trial, et, state in starts]
        finished = [solution for solution in workers.call(finish, calls) if solution is not None]
    extremals = sorted((s for s in finished if s.is_extremal), key=lambda solution: solution.time)
    clear = [solution for solution in extremals if solution.lowest_radius > 1]
    if not clear:
        misses = [trial.residual for trial in trials if not trial.residual < FINE.residual]
        why = _why_none(misses, finished, extremals)
        raise RunError(f"No solution: {why} {found.effort} {_cure(settings)}")
    # Where a family ends before its best epoch, the point reached is no extremal of the problem
    # with a free epoch. It is kept only if nothing is quicker.
    kept = [s for s in clear if s.epoch_is_settled or s is clear[0] or not found.epoch_is_free]
    return Selection(kept, len(extremals) - len(clear))


def _distinct(trials: list[Trial]) -> list[Trial]:
    kept: list[Trial] = []
    for trial in trials:
        if not any(_same(trial, other) for other in kept):
            kept.append(trial)
    return kept


def _same(one: Trial, other: Trial) -> bool:
    """The limits are far above the spread of repeated finds, which the flat minimum makes wide."""
    return bool(
        abs(one.end.time / other.end.time - 1) < 1e-6
        and abs(one.guess.departure.et - other.guess.departure.et) < 600
        and np.linalg.norm(one.guess.costate - other.guess.costate) < 1e-2
    )


def _why_none(misses: list[float], finished: list[Solution], extremals: list[Solution]) -> str:
    if extremals:
        return f"every extremal found ({len(extremals)}) passes below the Moon's surface."
    if any(solution.residual < CONVERGED for solution in finished):
        return "what converged has a final Hamiltonian that is not negative, so it is no minimum."
    if not (residuals := misses + [solution.residual for solution in finished]):
        return (
            "nothing converged, and the best residual is infinite: every shot escaped or fell in."
        )
    return f"nothing converged. The best residual is {min(residuals):.1e}, not {CONVERGED:.0e}."


def _cure(settings: Settings) -> str:
    if settings.optimization.initial_costate is not None:
        return "Give a closer guess, or none."
    if settings.optimization.method == "pso":
        return 'Try another seed, or optimization.method = "continuation".'
    return "Raise optimization.starts, or widen departure.epoch."
