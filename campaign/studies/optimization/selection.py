"""From the candidates that a search found to the distinct solutions, best first."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from campaign.errors import RunError
from campaign.sampling.departure import departure_states, departure_window
from campaign.settings import Settings
from campaign.studies.optimization.tasks import Tasks
from models.mechanics.integrate import Array
from models.mechanics.time import et_to_utc, utc_to_et
from models.optimal.problem import Problem
from models.optimal.segments.chain import costate_of
from models.optimal.segments.multiple_shooting import JoinedChain
from models.optimal.segments.segment import BURN
from models.optimal.shooting import Iterate
from models.optimal.solution import CONVERGED, Solution, finish_chain, finish_shot
from models.trajectories.orbit import DepartureOrbit


class Candidate(NamedTuple):
    """What a search hands over to be finished, whichever way it was found."""

    et: float
    burn: float
    costate: Array
    """At departure, of unit length."""
    residual: float
    finish: Callable[[float, Array], Solution | None]
    """Takes the epoch as a store will hold it, and the departure orbit's state then."""

    def is_like(self, other: "Candidate") -> bool:
        """The limits are far above the spread of repeated finds, which a flat minimum widens."""
        return bool(
            abs(self.burn / other.burn - 1) < 1e-6
            and abs(self.et - other.et) < 600
            and np.linalg.norm(self.costate - other.costate) < 1e-2
        )


class Found(NamedTuple):
    candidates: list[Candidate]
    effort: str
    """A sentence on what was tried."""


def of_shots(problem: Problem, iterates: list[Iterate | None]) -> list[Candidate]:
    return [
        Candidate(
            iterate.guess.departure.et,
            iterate.end.time * problem.thrust,
            iterate.guess.costate,
            iterate.residual,
            functools.partial(finish_shot, problem, iterate.guess),
        )
        for iterate in filter(None, iterates)
    ]


def of_chains(
    problem: Problem, chains: list[JoinedChain | None], time: float | None = None
) -> list[Candidate]:
    """With a `time`, they are of least propellant."""
    candidates = []
    for found in filter(None, chains):
        chain, residual, _ = found
        costate = np.array(costate_of(chain.patch_points[0]))
        finish = functools.partial(finish_chain, problem, found, time)
        unit = costate / np.linalg.norm(costate)
        candidates.append(Candidate(chain.et, chain.end[BURN], unit, residual, finish))
    return candidates


def select(
    settings: Settings, orbit: DepartureOrbit, found: Found, tasks: Tasks
) -> tuple[list[Solution], list[str]]:
    """The least-time solutions, and notes on the search. Raises `RunError` if there is none."""
    finished = finish(settings, orbit, found.candidates, tasks)
    extremals = sorted((s for s in finished if s.is_extremal), key=lambda solution: solution.time)
    clear = [solution for solution in extremals if solution.lowest_radius > 1]
    if not clear:
        why = why_none(found.candidates, finished)
        raise RunError(f"No solution: {why} {found.effort} {_cure(settings)}")
    # Where a family ends before its best epoch, the point reached is no extremal of the problem
    # with a free epoch. It is kept only if nothing is quicker.
    kept, notes = [s for s in clear if s.epoch_is_settled or s is clear[0]], [found.effort]
    if rejected := len(extremals) - len(clear):
        notes.append(f"Extremals rejected for passing below the surface: {rejected}.")
    return kept, notes


def finish(
    settings: Settings, orbit: DepartureOrbit, candidates: list[Candidate], tasks: Tasks
) -> list[Solution]:
    """Those that converged and are distinct, solved to full accuracy."""
    distinct: list[Candidate] = []
    for candidate in candidates:
        if candidate.residual < CONVERGED and not any(map(candidate.is_like, distinct)):
            distinct.append(candidate)
    if not distinct:
        return []
    epochs = et_to_utc([candidate.et for candidate in distinct])
    epochs = np.clip(epochs, *departure_window(settings))
    states = departure_states(settings, orbit, epochs)
    starts = zip(distinct, utc_to_et(epochs), states, strict=True)
    work = [functools.partial(candidate.finish, et, state) for candidate, et, state in starts]
    return list(filter(None, tasks.complete(work, "Finishing")))


def why_none(candidates: list[Candidate], finished: list[Solution]) -> str:
    if count := sum(solution.is_extremal for solution in finished):
        return f"every extremal found ({count}) passes below the Moon's surface."
    if any(solution.residual < CONVERGED for solution in finished):
        return "what converged has a final Hamiltonian that is not negative, so it is no minimum."
    misses = [candidate.residual for candidate in candidates if not candidate.residual < CONVERGED]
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
