"""What a search hands over to be finished, whichever way it was found."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.mechanics.integrate import Array
from models.optimal import chain_solution, solution
from models.optimal.legs.chain import costate_of
from models.optimal.legs.joining import Joined
from models.optimal.legs.leg import BURN
from models.optimal.problem import Problem
from models.optimal.shooting import Trial
from models.optimal.solution import Solution


class Candidate(NamedTuple):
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


def of_shots(problem: Problem, trials: list[Trial | None]) -> list[Candidate]:
    return [
        Candidate(
            trial.guess.departure.et,
            trial.end.time * problem.thrust,
            trial.guess.costate,
            trial.residual,
            functools.partial(solution.finish, problem, trial.guess),
        )
        for trial in filter(None, trials)
    ]


def of_chains(
    problem: Problem, chains: list[Joined | None], time: float | None = None
) -> list[Candidate]:
    """With a `time`, they are of least propellant."""
    candidates = []
    for found in filter(None, chains):
        chain, residual, _ = found
        costate = np.array(costate_of(chain.nodes[0]))
        finish = functools.partial(chain_solution.finish, problem, found, time)
        unit = costate / np.linalg.norm(costate)
        candidates.append(Candidate(chain.et, chain.end[BURN], unit, residual, finish))
    return candidates
