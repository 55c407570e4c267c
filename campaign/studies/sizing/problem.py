"""A campaign's [sizing] table as a checked problem: what may change, and what to make least."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import ValidationError

from campaign.flying.design import make_design
from campaign.sampling.distributions import values_or_medians
from campaign.sampling.plan import Plan
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.alternatives import find
from campaign.settings.fields import BrokenRule, Section, declared
from campaign.settings.load import Draft
from campaign.settings.messages import describe, suggestion
from campaign.settings.prerequisites import EffectiveSettings
from campaign.settings.quantity import VARIATIONS, Quantity
from campaign.settings.sections.studies import Requirements, Sizing, check_results
from campaign.studies.requirements import check_one_random_design
from campaign.studies.sizing.confirmation import fewest_cases, usual_cases
from campaign.studies.sizing.space import Array, Point, Space
from models.errors import InputError
from models.flight.reported import scalar_results
from models.spacecraft.design import Design
from models.spacecraft.mass import FIXED, TOTAL, WEIGHED

_MOST_CORNERS = 256
_MOST_USUAL_CASES = 1_000_000


class NothingFlies(InputError):
    """Every design in range breaks a rule, such as by having too little power for a thruster."""


class _Tables(Section):
    """What can be read before any design is chosen."""

    sizing: Sizing = Sizing()
    requirements: Requirements = {}  # noqa: RUF012


@dataclass(frozen=True)
class Problem:
    draft: Draft
    settings: Settings
    """Of one design in range, for all that the designs share."""
    space: Space

    @classmethod
    def of(cls, draft: Draft) -> "Problem":
        sizing = _sizing_table(draft)
        settings = _any_design(draft, sizing.vary)
        low, high = np.array(list(sizing.vary.values())).T
        problem = cls(draft, settings, Space(low, high, np.array([*_whole_numbers(settings)])))
        check_one_random_design(settings, "a sizing")
        problem._check_objective()
        problem._check_cases()
        return problem

    @cached_property
    def models(self) -> Design:
        """The choice of models, with the user's code and the results that follow from it."""
        return make_design(self.settings)

    @property
    def keys(self) -> list[str]:
        return list(self.settings.sizing.vary)

    @property
    def required(self) -> Array:
        """The share of flights that may fail each requirement."""
        return 1 - np.array([each.probability for each in self.settings.requirements.values()])

    @property
    def risks(self) -> Array:
        return 1 - np.array([each.confidence for each in self.settings.requirements.values()])

    @property
    def cases(self) -> int:
        return self.settings.sizing.cases or usual_cases(self.required, self.risks)

    def named(self, design: Point) -> dict[str, float]:
        values = zip(self.keys, design, self.space.is_whole, strict=True)
        return {key: int(value) if is_whole else value for key, value, is_whole in values}

    def seed(self, stream: int) -> int:
        """The search has stream 0, and each confirmation its own. The first has the file's seed."""
        own = np.random.default_rng([self.settings.seed, stream]).integers(2**63)
        return self.settings.seed if stream == 1 else int(own)

    def searched(self, design: Point) -> Settings:
        """Sobol sampling spreads even the first few cases evenly."""
        shared = {"seed": self.seed(0), "cases": self.cases, "sampling": "sobol"}
        return self.draft.settings(self.named(design) | shared)

    def confirmed(self, design: Point, cases: int, attempt: int) -> Settings:
        fresh = {"seed": self.seed(1 + attempt), "cases": cases, "sampling": "random"}
        return self.draft.settings(self.named(design) | fresh)

    def doubts(self) -> Iterator[str]:
        if self.settings.sizing.minimize not in (TOTAL, "initial_mass_kg"):
            return
        for coefficient, keys in WEIGHED.items():
            for key in set(keys).intersection(self.keys):
                if not self._moves(key, TOTAL):
                    yield (
                        f"{key} weighs nothing, so a larger one costs nothing, and its value in "
                        f"the design is only one that works. Give {coefficient}."
                    )

    def _moves(self, key: str, other: str) -> bool:
        """Whether one setting changes the value of another, which may be worked out from it."""
        ends = values_or_medians(self.settings, {key: np.array(self.settings.sizing.vary[key])})
        return bool(np.ptp(ends[other]) > 0)

    def _check_objective(self) -> None:
        name, scalars = self.settings.sizing.minimize, self.settings.scalars()
        results = scalar_results(self.models)
        check_results(self.settings.requirements, results)
        if name in scalars and not any(self._moves(key, name) for key in self.keys):
            cure = "Give [mass], so that the parts have a weight" if name == TOTAL else "Vary it"
            raise InputError(
                f"sizing.minimize: nothing in sizing.vary changes {name}. {cure}, or minimize "
                "something else."
            )
        if name not in scalars and name not in results:
            hint = suggestion(name, [*scalars, *results], f"Give one such as {TOTAL}.")
            raise InputError(f"sizing.minimize: {name} is no setting or result here. {hint}")
        effective = EffectiveSettings(self.settings)
        for key in self.keys:
            if (need := effective.lacks(key)) and not self._moves(key, TOTAL):
                raise InputError(f"sizing.vary: {key} has no effect without {need}. Remove it.")

    def _check_cases(self) -> None:
        if self.cases < (fewest := fewest_cases(self.required, self.risks)):
            raise InputError(
                f"sizing.cases: {self.cases:,} cases cannot confirm every requirement, even if all "
                f"pass. Give at least {fewest:,}, or leave it out."
            )
        if self.cases > _MOST_USUAL_CASES:
            raise InputError(
                f"requirements: each design near the limit would fly {self.cases:,} cases. Size "
                "for a lower probability, and then use `perilune risk` on that design."
            )


def _sizing_table(draft: Draft) -> Sizing:
    document, label = draft.document, draft.label
    try:
        tables = _Tables.model_validate({n: document.get(n, {}) for n in _Tables.model_fields})
    except ValidationError as error:
        raise InputError(label + describe(error, Settings)) from None
    if not tables.sizing.vary:
        raise InputError(
            f"{label}sizing.vary names no setting, so there is nothing to size. Under [sizing], "
            'give a range such as vary = { "power.array_kw" = [10, 40] }.'
        )
    if not tables.requirements:
        raise InputError(
            f"{label}there is no requirement, so every design would do. Add a table such as "
            "[requirements.delivery], with a probability."
        )
    whole = {key for key, quantity in declared(Settings, Quantity) if quantity.is_whole}
    for key in tables.sizing.vary:
        given = find(document, key)
        if key == EPOCH_KEY:
            problem = "is a date. Sweep it instead, and the summary lists the windows"
        elif key == TOTAL and find(document, FIXED) is not None:
            problem = "is the sum of [mass], so the mass is given twice. Vary its parts instead"
        elif key in whole and any(end % 1 for end in tables.sizing.vary[key]):
            problem = "is a whole number. Give whole ends"
        elif isinstance(given, Mapping) and given.keys() & VARIATIONS - {"sweep"}:
            problem = "is dispersed, and sizing it would take that away. Give it one value"
        else:
            continue
        raise InputError(f"{label}sizing.vary: {key} {problem}.")
    return tables.sizing


def _any_design(draft: Draft, ranges: Mapping[str, tuple[float, float]]) -> Settings:
    """The first corner of the ranges that keeps the rules, starting from the largest."""
    corners = itertools.product(*(reversed(ends) for ends in ranges.values()))
    refusals: list[BrokenRule] = []
    for corner in itertools.islice(corners, _MOST_CORNERS):
        try:
            settings = draft.settings(dict(zip(ranges, corner, strict=True)))
            if not settings.case_table:
                Plan(settings).values(np.arange(1))
            return settings
        except BrokenRule as error:
            refusals.append(error)
    if len({str(each) for each in refusals}) == 1:
        raise refusals[0]
    raise NothingFlies(str(refusals[0]))


def _whole_numbers(settings: Settings) -> Iterator[bool]:
    """Whether each varied setting is one. Refuses a range that the setting does not allow."""
    scalars = settings.scalars()
    for key, ends in settings.sizing.vary.items():
        if key not in scalars:
            raise InputError(f"sizing.vary: {key} is not a physical number that can vary.")
        quantity = scalars[key].quantity
        if not quantity.allows(ends).all():
            raise InputError(f"sizing.vary: {key} must be {quantity.range}. Narrow its range.")
        yield quantity.is_whole
