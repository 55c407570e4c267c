"""Sizing problems whose margins are formulas, so that each design's true rate of failure is known.

The tests use them too. `benchmarks/sizing.py simulated` runs them over many seeds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from campaign.studies.sizing.confirmation import Attempt, find_and_confirm, usual_cases
from campaign.studies.sizing.margins import Margins
from campaign.studies.sizing.search import Search
from campaign.studies.sizing.space import Array, Point, Space
from campaign.studies.sizing.trials import Trials

_DRAWS = 5
_MANY = ndtri(qmc.Sobol(_DRAWS, rng=0).random_base2(17))


class Sized(NamedTuple):
    search: Search
    attempts: list[Attempt]
    flights: int

    @property
    def design(self) -> Point | None:
        return self.attempts[-1].design if self.attempts and self.attempts[-1].is_met else None


@dataclass(frozen=True)
class Simulated:
    ranges: Sequence[tuple[float, float]]
    objective: Callable[[Point], float]
    loads: Callable[[Point, Array], list[Array]]
    """From a design and columns of standard normal draws. A load above 1 breaks its constraint."""
    owners: Sequence[int] = (0,)
    is_lost: Callable[[Point, Array], Array] = lambda _, z: np.zeros(len(z), bool)
    whole: Sequence[int] = ()
    probability: float = 0.99
    confidence: float = 0.9

    def margins(self, design: Point, normals: Array) -> Margins:
        loads, lost = np.column_stack(self.loads(design, normals)), self.is_lost(design, normals)
        spare = np.where(lost[:, None], np.nan, (1 - loads) / (1 + np.abs(loads)))
        each = np.repeat(lost[:, None], max(self.owners) + 1, axis=1)
        return Margins(spare, each, np.full(len(normals), self.objective(design)))

    def true_rate(self, design: Point) -> float:
        """Of the requirement that fails most often."""
        return self.margins(design, _MANY).failures(np.array(self.owners)).max() / len(_MANY)

    def size(self, seed: int) -> Sized:
        required = np.full(max(self.owners) + 1, 1 - self.probability)
        risks, flights = np.full_like(required, 1 - self.confidence), 0
        cases = usual_cases(required, risks)
        shared = np.random.default_rng([seed, 0]).standard_normal((cases, _DRAWS))

        def fly(designs: Sequence[Point], start: int, stop: int) -> list[Margins | None]:
            nonlocal flights
            flights += len(designs) * (stop - start)
            return [self.margins(design, shared[start:stop]) for design in designs]

        def confirm(design: Point, count: int, attempt: int) -> Margins:
            nonlocal flights
            flights += count
            fresh = np.random.default_rng([seed, 1 + attempt]).standard_normal((count, _DRAWS))
            return self.margins(design, fresh)

        low, high = np.array(self.ranges, float).T
        space = Space(low, high, np.isin(np.arange(len(low)), self.whole))
        search = Search(space, Trials(np.array(self.owners), required, required, cases), fly, seed)
        return Sized(search, find_and_confirm(search, risks, confirm), flights)


def _tug_kg(design: Point) -> float:
    array_kw, propellant_kg, thrusters = design
    return 1000 + 25 * array_kw + 1.08 * propellant_kg + 45 * thrusters


def _tug_loads(design: Point, z: Array) -> list[Array]:
    """Thrust comes in steps, delays have a long tail, and each design scatters a case anew."""
    array_kw, propellant_kg, thrusters = design
    thrust_n = 0.1 * np.floor(min(array_kw - 1, 13 * thrusters) / 2) + 0.05 * thrusters
    turn = 3 * np.log(thrust_n / _tug_kg(design))
    delta_v_m_s = 1400 * (1 + 0.04 * (np.cos(turn) * z[:, 0] + np.sin(turn) * z[:, 1]))
    impulse_n_s = delta_v_m_s * _tug_kg(design)
    days = impulse_n_s / thrust_n / 86400 + np.exp(0.7 * z[:, 2])
    return [days / 50, impulse_n_s / (18_000 + 200 * array_kw / thrusters) / propellant_kg]


def _eight_loads(design: Point, z: Array) -> list[Array]:
    first, second = np.array(design[:5]), np.array(design[3:])
    return [
        np.sum(np.arange(1, 6) / first) / 5 * (1 + 0.05 * z[:, 0]),
        np.sum(2 / second) / 3 * (1 + 0.08 * z[:, 1]),
    ]


PROBLEMS = {
    "one limit": Simulated(
        [(0.5, 5)], lambda x: x[0], lambda x, z: [(1 + 0.05 * z[:, 0]) / x[0]], probability=0.9
    ),
    # The hardest case for the confidence: every design fails a little more often than it may.
    "all fall short": Simulated(
        [(0.5, 5)],
        lambda x: x[0],
        lambda x, z: [(1 + 0.05 * z[:, 0]) / x[0]],
        is_lost=lambda _, z: z[:, 1] > ndtri(0.899),
        probability=0.9,
    ),
    "tug": Simulated([(10, 40), (100, 1000), (1, 4)], _tug_kg, _tug_loads, (0, 0), whole=[2]),
    "tug that may be lost": Simulated(
        [(10, 40), (100, 1000), (1, 4)],
        _tug_kg,
        _tug_loads,
        (0, 0),
        is_lost=lambda _, z: z[:, 3] > ndtri(0.994),
        whole=[2],
    ),
    "cliff": Simulated(
        [(1, 10), (1, 10)],
        lambda x: 5 + x[0] + x[1],
        lambda x, z: [(3 + 0.1 * z[:, 0]) / x[1]],
        is_lost=lambda x, z: x[0] < 4 + 0.2 * z[:, 1],
    ),
    "eight settings": Simulated(
        [(1, 12)] * 8, lambda x: 20 + sum(x), _eight_loads, (0, 1), whole=[0, 7], probability=0.95
    ),
}
