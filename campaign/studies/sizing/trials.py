"""The designs that have flown, and what their cases show."""

from dataclasses import dataclass, field

import numpy as np
from scipy.stats import binom

from campaign.studies.sizing.margins import Margins, Owners, allowance, normal_reserves
from campaign.studies.sizing.space import Array, Point
from campaign.studies.sizing.surrogate import Evidence

_SCREENING_CASES = 32
_SURE = 0.99
"""A design is given up once it is this sure to break a requirement."""


@dataclass
class Trials:
    """Every design is *screened* on a few cases. One that may be the best is *tested* on many."""

    owners: Owners
    required: Array
    """The share of flights that may fail each requirement."""
    rates: Array
    """The lower shares that the search holds to, so that its design can be confirmed."""
    cases: int
    """Of a whole test."""
    flown: dict[Point, Margins] = field(default_factory=dict)
    refused: list[Point] = field(default_factory=list)
    """Designs of which some case cannot fly."""
    tested: list[Point] = field(default_factory=list)

    @property
    def few(self) -> int:
        return min(_SCREENING_CASES, self.cases)

    @property
    def designs(self) -> list[Point]:
        return [*self.flown, *self.refused]

    def add(self, design: Point, margins: Margins | None) -> None:
        """More cases of a design, or None if some of them cannot fly."""
        if margins is None:
            self.flown.pop(design, None)
            self.refused.append(design)
        else:
            self.flown[design] = (
                self.flown[design].joined(margins) if design in self.flown else margins
            )

    def objective(self, design: Point) -> float:
        """Over the cases that every design has flown."""
        return self.flown[design].first(self.few).mean_objective()

    def overrun(self, design: Point) -> float:
        """The worst of its rates of failure, over what the requirement allows."""
        margins = self.flown[design]
        return float((margins.failures(self.owners) / margins.cases / self.required).max())

    def may_pass(self, design: Point) -> bool:
        """Whether a design that meets its requirements could well have done so badly."""
        margins = self.flown.get(design)
        return bool(margins and (margins.failures(self.owners) <= self._credible(margins)).all())

    def whole_tests(self) -> list[Point]:
        return [d for d in self.tested if d in self.flown and self.flown[d].cases >= self.cases]

    def proven(self) -> list[Point]:
        """Those whose whole tests kept to the rates, best first."""
        tests = ((design, self.flown[design]) for design in self.whole_tests())
        kept = (
            d for d, m in tests if (m.failures(self.owners) <= allowance(self.rates, m.cases)).all()
        )
        return sorted(kept, key=self.objective)

    def soundness(self, design: Point) -> float:
        """From 1 down to -1, and below 0 if it cannot fly or too many of its cases are lost."""
        if (margins := self.flown.get(design)) is None:
            return -1.0
        is_whole = margins.cases >= self.cases
        most = allowance(self.rates, margins.cases) if is_whole else self._credible(margins)
        return max(float((1 - margins.lost.sum(axis=0) / (most + 0.5)).min()), -1.0)

    def allow_for_losses(self) -> None:
        """Some cases are lost whatever the design, as by a safe mode just after departure.

        If two tests suggest so, and no design has done better, the rates make room for them.
        """
        losses = [self.flown[design].lost.mean(axis=0) for design in self.whole_tests()]
        if len(losses) > 1 and not self.proven():
            usual = np.sort(losses, axis=0)[1]
            self.rates = np.where(usual < self.required, np.fmax(self.rates, usual), self.rates)

    def evidence(self) -> Evidence:
        designs = self.designs
        objective = np.full(len(designs), np.nan)
        screened, counted, sigmas = np.full((3, len(designs), len(self.owners)), np.nan)
        for row, (design, margins) in enumerate(self.flown.items()):
            objective[row] = self.objective(design)
            _, sigmas[row] = moments = margins.first(self.few).moments()
            screened[row] = normal_reserves(moments, self.rates[self.owners], self.cases)
            if design in self.tested:
                counted[row] = margins.reserves(self.owners, self.rates)
            if margins.cases < self.cases:  # A test that stopped early has not seen the tails.
                counted[row] = np.minimum(counted[row], screened[row])
        soundness = np.array([self.soundness(design) for design in designs])
        is_tested = np.array([design in self.tested for design in designs])
        return Evidence(
            np.array(designs), objective, screened, counted, sigmas, soundness, is_tested
        )

    def _credible(self, margins: Margins) -> Array:
        return binom.ppf(_SURE, margins.cases, self.required)
