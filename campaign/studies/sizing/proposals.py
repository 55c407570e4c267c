"""The designs that the surrogate offers next, each found by SciPy's differential evolution."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution
from scipy.spatial.distance import cdist

from campaign.studies.sizing.space import Array, Point, Space
from campaign.studies.sizing.surrogate import Evidence, Surrogate

_TOLERANCE = 0.002
"""A gain of less than this share of the objective is not worth a flight."""
_TOLERANCE_OF_SPAN = (2e-4, 5e-3)
"""But it stays within these shares of the objective's span, which may be small or include zero."""
_LEAST_AIM, _LEAST_SOUNDNESS = 0.02, 0.002
"""A design that is aimed at the very limit breaks it half the time. The first is in sigmas."""
_BINDING_GAINS = (5, 15, 45)
"""In tolerances. A larger gain is tried only if nothing stands in the way of a smaller."""
_INFEASIBLE = 10.0
"""Above the cost of any design that keeps its constraints."""
_OVERHANG = 0.03
"""The optimiser may look this far beyond a range, so that it can settle on the very end."""
_POPULATION, _GENERATIONS = 60, 30
"""The generations are for each setting, and for one more."""


class Binding(NamedTuple):
    constraints: NDArray[np.bool_]
    by_losses: bool
    """Whether a better design would lose too many cases, or could not fly."""


class Proposals:
    """`cushion` is how many standard deviations each constraint must keep in reserve."""

    def __init__(
        self, space: Space, evidence: Evidence, cushion: float, random: np.random.Generator
    ) -> None:
        self._space, self._flown, self._random = space, evidence.designs, random
        self._model = Surrogate(space, evidence)
        known = evidence.objective[np.isfinite(evidence.objective)]
        self._span = (float(np.ptp(known)) if len(known) else 0.0) or 1.0
        self.sigmas: Array = np.ma.median(np.ma.masked_invalid(evidence.sigmas), axis=0).filled(0)
        self._cushion = cushion * self.sigmas

    def objective(self, design: Point) -> float:
        return float(self._model.objective(np.array([design]))[0])

    def tolerance(self, objective: float) -> float:
        least, most = (share * self._span for share in _TOLERANCE_OF_SPAN)
        return min(max(_TOLERANCE * abs(objective), least), most)

    def shortfalls(self, designs: Array) -> Array:
        """Above zero where broken: a column for each constraint, and a last one for losses."""
        reserves = self._model.reserves(designs) - self._cushion
        return -np.column_stack([reserves, self._model.soundness(designs)])

    def optimum(self, start: Point, aim: Array) -> Point:
        """The best design that keeps `aim` in reserve, or else the one that falls least short."""
        centre = self.objective(start)
        aims = np.append(aim + _LEAST_AIM * self.sigmas, _LEAST_SOUNDNESS)

        def cost(designs: Array) -> Array:
            shortfall = (self.shortfalls(designs) + aims).max(axis=1)
            gain = (self._model.objective(designs) - centre) / self._span
            return np.where(shortfall > 0, _INFEASIBLE + shortfall, gain)

        return self._least(cost, start)

    def safest(self, start: Point, goal: float, apart: float) -> Point:
        """Of the designs with an objective of at most `goal`, and so far `apart` from others."""
        flown = self._space.places(self._flown)

        def cost(designs: Array) -> Array:
            nearest = cdist(self._space.places(designs), flown).min(axis=1)
            crowding = _INFEASIBLE * np.maximum(1 - nearest / apart, 0)
            return self.shortfalls(designs).max(axis=1) + self._excess(designs, goal) + crowding

        return self._least(cost, start)

    def binding(self, design: Point) -> Binding:
        """Those without which a better design would do, and any that block it together."""
        count, binds = len(self.sigmas), self._breached(design)
        best = min(self.objective(design), self.objective(self.optimum(design, np.zeros(count))))
        for column in np.flatnonzero(~binds[:-1]):
            eased = self.optimum(design, np.where(np.arange(count) == column, -np.inf, 0))
            binds[column] = self.objective(eased) < best - self.tolerance(best)
        return Binding(binds[:-1], bool(binds[-1]))

    def _breached(self, design: Point) -> NDArray[np.bool_]:
        """What a slightly better design must break, even if it breaks as little as it can."""

        def cost(designs: Array, goal: float) -> Array:
            # By the sum of squares, every constraint with a price takes a share of the breach.
            breach = np.linalg.norm(np.maximum(self.shortfalls(designs), 0), axis=1)
            return breach + self._excess(designs, goal)

        objective = self.objective(design)
        for gain in _BINDING_GAINS:
            goal = objective - gain * self.tolerance(objective)
            (shortfalls,) = self.shortfalls(
                np.array([self._least(partial(cost, goal=goal), design)])
            )
            if (is_broken := shortfalls > max(0.02 * shortfalls.max(), 1e-4)).any():
                break
        return is_broken

    def _excess(self, designs: Array, goal: float) -> Array:
        """A cost for being above the goal, which outweighs any shortfall."""
        excess = (self._model.objective(designs) - goal) / self._span
        return np.where(excess > 0, _INFEASIBLE + excess, 0)

    def _least(self, cost: Callable[[Array], Array], start: Point) -> Point:
        space = self._space
        found = differential_evolution(
            lambda shares: cost(space.designs(shares.T)),
            [(-_OVERHANG, 1 + _OVERHANG)] * len(space),
            x0=np.clip(space.places(np.array(start)), 0, 1),
            init=self._random.random((_POPULATION, len(space))),
            maxiter=_GENERATIONS * (len(space) + 1),
            tol=0,
            atol=1e-5,
            rng=self._random,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return space.rounded(space.designs(found.x))
