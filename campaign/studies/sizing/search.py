"""The search for the best design, on cases that all designs share.

Every design is *screened* on a few cases. A surrogate of those results proposes the next designs,
until it has nothing better to offer. The best of them is then *tested* on many cases, which
corrects the surrogate, and the screening goes on. So many cases fly only near the limits.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom, qmc

from campaign.studies.sizing.margins import Margins, Owners, allowance, normal_reserves
from campaign.studies.sizing.space import Array, Point, Space
from campaign.studies.sizing.surrogate import Evidence, Surrogate, distance, least

Fly = Callable[[Sequence[Point], int, int], list[Margins | None]]
"""Flies designs from one of the shared cases up to another. None is a design that cannot fly."""

SCREENING_CASES = 32
_MOST_TESTS = 8
"""For one search. A test that stops early counts for its share of the cases."""
_TEST_GROWTH = 4
_SURE = 0.99
"""A test stops once it is this sure that a requirement is broken."""
_TOLERANCE = 0.002
"""A gain of less than this share of the objective is not worth a flight."""
_PROBES = ((2, 0.02), (6, 0.06), (20, 0.2))
"""Beside its optimum, the surrogate offers the safest design that gains so many tolerances, and
is so far from all others. That finds the edge of a step, and another whole number."""
_FIRST_CUSHION = 0.05
"""After a test that breaks a constraint, the next design keeps this many standard deviations more
in reserve. That doubles with each further such test in a row."""
_BINDING_GAINS = (5, 15, 45)
"""In tolerances. A constraint binds if the safest design that gains so much breaks it. A larger
gain is tried only if nothing binds."""
_INFEASIBLE = 10.0
"""Above the cost of any design that keeps its constraints."""


class Binding(NamedTuple):
    constraints: NDArray[np.bool_]
    by_losses: bool
    """Whether a better design would lose too many cases, or could not fly."""


class Search:
    """`required` is the share of flights that may fail each requirement. A test flies `cases`."""

    def __init__(
        self, space: Space, owners: Owners, required: Array, cases: int, fly: Fly, seed: int
    ) -> None:
        self.space, self.owners, self.required, self.cases = space, owners, required, cases
        self.flown: dict[Point, Margins | None] = {}
        self._fly, self._random = fly, np.random.default_rng(seed)
        self._few = min(SCREENING_CASES, cases)
        self._tested: list[Point] = []
        self._rates, self._setbacks = required, 0

    @property
    def most_designs(self) -> int:
        return 30 * (len(self.space) + 1)

    @property
    def most_flights(self) -> int:
        """Of the first search, roughly."""
        return self.most_designs * self._few + _MOST_TESTS * self.cases

    def best(self, rates: Array) -> Point | None:
        """The best design that fails each requirement at no more than these rates.

        If none does, it is the design that fails least, provided that it keeps the required rates.
        """
        self._rates, self._setbacks, tests = rates, 0, 0.0
        patience = len(_PROBES) + len(self.space)
        if not self.flown:
            count = 3 * (len(self.space) + 1)
            shares = qmc.LatinHypercube(len(self.space), rng=self._random).random(count)
            corner = self.space.high  # Larger hardware is likeliest to work.
            self._screen([*map(self.space.rounded, [*self.space.designs(shares), corner])])
        while tests < _MOST_TESTS:
            self._explore(patience)
            if (design := self._worth_testing()) is None:
                break
            tests += max(self._test(design) / self.cases, 0.5)
            self._allow_for_losses()
            if design in self._proven():
                self._setbacks = 0
            elif self._soundness(design) > 0:
                self._setbacks += 1
            patience = len(_PROBES)
        if proven := self._proven():
            return min(proven, key=self._objective)
        closest = min(self._whole_tests(), key=self._overrun, default=None)
        return closest if closest is not None and self._overrun(closest) < 1 else None

    def learn(self, design: Point, margins: Margins | None) -> None:
        """Add more cases of a design. None says that some of them cannot fly."""
        before = self.flown.get(design)
        self.flown[design] = margins and (before.joined(margins) if before else margins)

    def closest(self) -> Point | None:
        """Of the designs that could fly, the one that came nearest to meeting the requirements."""
        shortfall = dict(
            zip(self.flown, self._shortfall(self._model(), self._designs()), strict=True)
        )
        able = (design for design, margins in self.flown.items() if margins)
        return min(able, key=lambda each: (self._overrun(each), shortfall[each]), default=None)

    def binding(self, design: Point) -> Binding:
        """What stands between this design and a better one."""
        model, self._setbacks = self._model(), 0

        def cost(designs: Array, goal: float) -> Array:
            # By the sum of squares, every constraint that has a price takes a share of the breach.
            shortfalls = np.maximum(self._shortfalls(model, designs), 0)
            return np.linalg.norm(shortfalls, axis=1) + self._excess(model, designs, goal)

        for gain in _BINDING_GAINS:
            goal = self._objective(design) - gain * self._tolerance(design)
            better = least(self.space, partial(cost, goal=goal), design, self._random)
            shortfalls = self._shortfalls(model, np.array([better]))[0]
            if (binds := shortfalls > max(0.02 * shortfalls.max(), 1e-4)).any():
                break
        return Binding(binds[:-1], bool(binds[-1]))

    # Flying

    def _screen(self, designs: Sequence[Point]) -> None:
        if new := [design for design in dict.fromkeys(designs) if design not in self.flown]:
            self.flown |= zip(new, self._fly(new, 0, self._few), strict=True)

    def _test(self, design: Point) -> int:
        """Returns how many cases it had flown when it ended."""
        self._tested.append(design)
        while (margins := self.flown[design]) and margins.cases < self.cases:
            if (margins.failures(self.owners) > self._credible(margins.cases)).any():
                break
            stop = min(_TEST_GROWTH * margins.cases, self.cases)
            self.learn(design, self._fly([design], margins.cases, stop)[0])
        return margins.cases if margins else 0

    def _credible(self, cases: int) -> Array:
        """The most failures that a design which meets its requirements could well show."""
        return binom.ppf(_SURE, cases, self.required)

    def _allow_for_losses(self) -> None:
        """Some cases are lost whatever the design, as by a safe mode just after departure.

        If two designs in a row suggest so, the rates make room for them.
        """
        losses = [self._margins(each).lost.mean(axis=0) for each in self._whole_tests()]
        if len(losses) > 1 and not self._proven():
            usual = np.sort(losses, axis=0)[1]
            self._rates = np.where(usual < self.required, np.fmax(self._rates, usual), self._rates)

    # What is known

    def _margins(self, design: Point) -> Margins:
        margins = self.flown[design]
        assert margins is not None
        return margins

    def _designs(self) -> Array:
        return np.array(list(self.flown))

    def _objective(self, design: Point) -> float:
        margins = self.flown[design]
        return margins.first(self._few).mean_objective() if margins else np.nan

    def _whole_tests(self) -> list[Point]:
        return [d for d in self._tested if (each := self.flown[d]) and each.cases >= self.cases]

    def _proven(self) -> list[Point]:
        def keeps_rates(margins: Margins) -> bool:
            return bool(
                (margins.failures(self.owners) <= allowance(self._rates, margins.cases)).all()
            )

        return [design for design in self._whole_tests() if keeps_rates(self._margins(design))]

    def _overrun(self, design: Point) -> float:
        """The worst of its rates of failure, over what the requirement allows."""
        margins = self._margins(design)
        return float((margins.failures(self.owners) / margins.cases / self.required).max())

    def _soundness(self, design: Point) -> float:
        if (margins := self.flown[design]) is None:
            return -1.0
        lost = margins.lost.sum(axis=0)
        if margins.cases >= self.cases:
            most: Any = allowance(self._rates, margins.cases)
        else:
            most = self._credible(margins.cases) if lost.any() else 0
        return max(float((1 - lost / (most + 0.5)).min()), -1.0)

    def _tolerance(self, design: Point) -> float:
        """Neither a large fixed part of the objective, nor a value near zero, may set it."""
        return float(
            np.clip(_TOLERANCE * abs(self._objective(design)), *self._span * np.array([2e-4, 5e-3]))
        )

    def _model(self) -> Surrogate:
        """Also takes the scales from the designs that have flown."""
        count, rates = len(self.flown), self._rates[self.owners]
        screened, counted, sigmas = np.full((3, count, len(self.owners)), np.nan)
        for row, (design, margins) in enumerate(self.flown.items()):
            if margins:
                _, sigmas[row] = moments = margins.first(self._few).moments()
                screened[row] = normal_reserves(moments, rates, self.cases)
            if margins and design in self._tested and margins.cases > self._few:
                counted[row] = margins.reserves(self.owners, self._rates)
        objective, soundness = (
            np.array([*map(each, self.flown)]) for each in (self._objective, self._soundness)
        )
        known = objective[np.isfinite(objective)]
        self._span = float(np.ptp(known)) or 1.0 if len(known) else 1.0
        self._sigmas = np.ma.median(np.ma.masked_invalid(sigmas), axis=0).filled(0)
        is_tested = np.array([design in self._tested for design in self.flown])
        return Surrogate(
            self.space,
            Evidence(self._designs(), objective, screened, counted, soundness, is_tested),
        )

    def _shortfalls(self, model: Surrogate, designs: Array, aim: Array | float = 0.0) -> Array:
        """Above zero where broken: a column for each constraint, and a last one for losses."""
        caution = 2.0**self._setbacks - 1
        reserves = model.reserves(designs) - _FIRST_CUSHION * caution * self._sigmas - aim
        return -np.column_stack([reserves, model.soundness(designs)])

    def _shortfall(self, model: Surrogate, designs: Array, aim: Array | float = 0.0) -> Array:
        return self._shortfalls(model, designs, aim).max(axis=1)

    def _excess(self, model: Surrogate, designs: Array, goal: float) -> Array:
        """A cost for being above the goal, which outweighs any shortfall."""
        excess = (model.objective(designs) - goal) / self._span
        return np.where(excess > 0, _INFEASIBLE + excess, 0)

    def _ranked(self, model: Surrogate) -> list[tuple[float, float, Point]]:
        """The shortfall, if any, and the objective of the designs that are not ruled out."""
        shortfalls, proven = self._shortfall(model, self._designs()), self._proven()
        return sorted(
            (0.0 if design in proven else max(shortfall, 0.0), objective, design)
            for design, shortfall in zip(self.flown, shortfalls, strict=True)
            if np.isfinite(objective := self._objective(design))
            if design in proven or design not in self._tested
        )

    # Choosing

    def _worth_testing(self) -> Point | None:
        if not (ranked := self._ranked(self._model())):
            return None
        _, objective, design = ranked[0]
        if not (proven := self._proven()):
            return design
        best = min(proven, key=self._objective)
        return design if objective < self._objective(best) - self._tolerance(best) else None

    def _explore(self, patience: int) -> None:
        """Screen what the surrogate proposes, until so many rounds in a row bring no gain."""
        record, stalled, rounds = (np.inf, np.inf), 0, 0
        aim = np.zeros(len(self.owners))
        while len(self.flown) < self.most_designs:
            model = self._model()
            shortfall, objective, leader = next(
                iter(self._ranked(model)), (*record, next(iter(self.flown)))
            )
            has_gained = shortfall < 0.9 * record[0] or (
                not shortfall and objective < record[1] - self._tolerance(leader)
            )
            record, stalled = ((shortfall, objective), 0) if has_gained else (record, stalled + 1)
            if stalled >= patience:
                return
            optimum = self._optimum(model, leader, aim)
            gain, apart = _PROBES[rounds % len(_PROBES)]
            goal = np.inf if shortfall else objective - gain * self._tolerance(leader)
            proposed = [self._safest(model, leader, goal, apart)]
            if shortfall or model.objective(np.array([optimum]))[
                0
            ] < objective - 0.5 * self._tolerance(leader):
                proposed.append(optimum)
            self._screen(proposed)
            if optimum in self.flown:  # The next one aims as far inside as this one fell outside.
                missed = self._shortfalls(self._model(), np.array([optimum]))[0, : len(aim)]
                aim = np.clip(missed, 0, self._sigmas + 0.01) / 2
            rounds += 1

    def _optimum(self, model: Surrogate, start: Point, aim: Array) -> Point:
        centre = model.objective(np.array([start]))

        def cost(designs: Array) -> Array:
            shortfall = self._shortfall(model, designs, aim + 0.02 * self._sigmas)
            gain = (model.objective(designs) - centre) / self._span
            return np.where(shortfall > 0, _INFEASIBLE + shortfall, gain)

        return least(self.space, cost, start, self._random)

    def _safest(self, model: Surrogate, start: Point, goal: float, apart: float) -> Point:
        flown = self._designs()

        def cost(designs: Array) -> Array:
            crowding = np.maximum(1 - distance(self.space, designs, flown) / apart, 0)
            penalty = self._excess(model, designs, goal) + _INFEASIBLE * crowding
            return self._shortfall(model, designs) + penalty

        return least(self.space, cost, start, self._random)
