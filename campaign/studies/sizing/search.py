"""The search for the best design, on cases that all designs share.

Every design is screened on a few cases. A surrogate of those results proposes the next designs,
until it has nothing better to offer. The best of them is then tested on many cases, which corrects
the surrogate, and the screening goes on. So many cases fly only near the limits.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from campaign.studies.sizing.margins import Margins
from campaign.studies.sizing.proposals import Binding, Proposals
from campaign.studies.sizing.space import Point, Space
from campaign.studies.sizing.trials import Trials

Fly = Callable[[Sequence[Point], int, int], list[Margins | None]]
"""Flies designs from one of the shared cases up to another. None is a design that cannot fly."""

_FIRST_DESIGNS, _MOST_DESIGNS = 3, 30
"""For each setting, and for one more."""
_MOST_TESTS = 8
"""A test that stops early counts as half of one."""
_MOST_HOPELESS = 3
"""A search gives up after so many tests that the screening cases alone have failed."""
_TEST_GROWTH = 4
_PROBES = ((2, 0.02), (6, 0.06), (20, 0.2))
"""Beside its optimum, the surrogate offers the safest design that gains so many tolerances, and
is so far from all others. That finds the edge of a step, and another whole number."""
_CUSHION = 0.05
"""After a test that breaks a constraint, the next design keeps this many standard deviations more
in reserve. That doubles with each further such test in a row."""


class _Standing(NamedTuple):
    shortfall: float
    """Zero if the design seems to keep every constraint."""
    objective: float
    design: Point


class Search:
    def __init__(self, space: Space, trials: Trials, fly: Fly, seed: int) -> None:
        self.space, self.trials, self._fly = space, trials, fly
        self._random, self._setbacks = np.random.default_rng(seed), 0
        self._most_designs = _MOST_DESIGNS * (len(space) + 1)

    @property
    def most_flights(self) -> int:
        """Of one call of `best`, roughly."""
        return self._most_designs * self.trials.few + _MOST_TESTS * self.trials.cases

    def best(self) -> Point | None:
        """The best design that keeps to the trials' rates. It may be called again with lower ones.

        If there is none, it is the design that fails least, if that keeps the required rates.
        """
        trials, self._setbacks, tests, hopeless = self.trials, 0, 0.0, 0
        last_design = len(trials.designs) + self._most_designs
        if not trials.designs:
            self._survey()
        self._explore(len(_PROBES) + len(self.space), last_design)
        while (design := self._worth_testing()) is not None:
            cases = self._test(design)
            tests += 1 if cases >= trials.cases else 0.5
            hopeless += cases <= trials.few and not trials.may_pass(design)
            if tests >= _MOST_TESTS or hopeless >= _MOST_HOPELESS:
                break
            self._explore(len(_PROBES), last_design)
        nearly = [design for design in trials.whole_tests() if trials.overrun(design) < 1]
        return next(iter(trials.proven() or sorted(nearly, key=trials.overrun)), None)

    def closest(self) -> Point | None:
        """Of the designs that could fly, the one that came nearest to meeting the requirements."""
        if not (designs := list(self.trials.flown)):
            return None
        shortfalls = self._proposals().shortfalls(np.array(designs)).max(axis=1)
        return min(zip(map(self.trials.overrun, designs), shortfalls, designs, strict=True))[-1]

    def binding(self, design: Point) -> Binding:
        self._setbacks = 0
        return self._proposals().binding(design)

    def _proposals(self) -> Proposals:
        cushion = _CUSHION * (2.0**self._setbacks - 1)
        return Proposals(self.space, self.trials.evidence(), cushion, self._random)

    def _survey(self) -> None:
        """All over the ranges, and at their top, since larger hardware is likeliest to work."""
        space = self.space
        shares = qmc.LatinHypercube(len(space), rng=self._random).random(
            _FIRST_DESIGNS * (len(space) + 1)
        )
        self._screen([*map(space.rounded, [*space.designs(shares), space.high])])

    def _screen(self, designs: Sequence[Point]) -> None:
        if new := [
            design for design in dict.fromkeys(designs) if design not in self.trials.designs
        ]:
            for design, margins in zip(new, self._fly(new, 0, self.trials.few), strict=True):
                self.trials.add(design, margins)

    def _test(self, design: Point) -> int:
        """Returns how many cases had flown when it ended."""
        trials, cases = self.trials, self.trials.flown[design].cases
        trials.tested.append(design)
        while cases < trials.cases and trials.may_pass(design):
            start, cases = cases, min(_TEST_GROWTH * cases, trials.cases)
            trials.add(design, self._fly([design], start, cases)[0])
        trials.allow_for_losses()
        if design in trials.proven():
            self._setbacks = 0
        elif trials.soundness(design) > 0:
            self._setbacks += 1
        return cases

    def _leader(self, proposals: Proposals) -> _Standing:
        """The best design that no test has ruled out. With none, its objective is infinite."""
        trials, proven = self.trials, self.trials.proven()
        shortfalls = proposals.shortfalls(np.array(trials.designs)).max(axis=1).clip(0)
        standings = (
            _Standing(0.0 if design in proven else shortfall, trials.objective(design), design)
            for design, shortfall in zip(trials.flown, shortfalls, strict=False)
            if design in proven or design not in trials.tested
        )
        known = (each for each in standings if np.isfinite(each.objective))
        return min(known, default=_Standing(np.inf, np.inf, trials.designs[0]))

    def _worth_testing(self) -> Point | None:
        leader = self._leader(proposals := self._proposals())
        best = next(map(self.trials.objective, self.trials.proven()), np.inf)
        return leader.design if leader.objective < best - proposals.tolerance(best) else None

    def _explore(self, patience: int, last_design: int) -> None:
        """Screen what the surrogate proposes, until so many rounds in a row bring no gain."""
        record, stalled = _Standing(np.inf, np.inf, ()), 0
        proposals, aim = self._proposals(), np.zeros(len(self.trials.owners))
        for gain, apart in itertools.cycle(_PROBES):
            shortfall, objective, design = leader = self._leader(proposals)
            tolerance = proposals.tolerance(objective)
            if shortfall:
                has_gained = shortfall < 0.9 * record.shortfall
            else:
                has_gained = record.shortfall > 0 or objective < record.objective - tolerance
            record, stalled = (leader, 0) if has_gained else (record, stalled + 1)
            if stalled >= patience or len(self.trials.designs) >= last_design:
                return
            goal = np.inf if shortfall else objective - gain * tolerance
            probe, optimum = proposals.safest(design, goal, apart), proposals.optimum(design, aim)
            is_news = shortfall or proposals.objective(optimum) < objective - tolerance / 2
            self._screen([probe, optimum] if is_news else [probe])
            proposals = self._proposals()
            # The next optimum is aimed inside the limits by half of what this one missed them by.
            missed = proposals.shortfalls(np.array([optimum]))[0, :-1]
            aim = np.clip(missed, 0, proposals.sigmas + 0.01) / 2
