"""The one way to fly variants of a design on shared cases.

A *variant* is the baseline's settings with some of them changed. Each variant flies the baseline's
own cases, with the same draws and the same noise (common random numbers), so that a difference
between two variants is due to their settings alone.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from campaign.flying.batch import Group, parameters
from campaign.flying.design import make_design
from campaign.flying.executor import Executor
from campaign.sampling.cases import Cases
from campaign.sampling.departure import (
    departure_orbit,
    departure_states,
    departure_window,
    separated,
)
from campaign.sampling.plan import Plan
from campaign.settings import EPOCH_KEY, Settings, stored_settings, to_document
from campaign.settings.document import overridden
from campaign.settings.epochs import to_datetime64
from campaign.settings.mission import SEPARATION
from models.errors import InputError
from models.flight.outcome import Outcome

Changes = Mapping[str, Any]
"""Dotted keys and their values, as a campaign file would hold them, with tuples for lists."""
Values = dict[str, NDArray[np.float64]]

_COVARIANCE, _ATTITUDE = "departure.covariance.matrix", "attitude.initial"


class Variant(NamedTuple):
    group: Group
    """Its settings and design, and every shared case."""
    scalars: frozenset[str]
    """The scalar settings that it changes."""
    batch_key: Hashable
    """Variants that agree on this differ only in numbers, so they can share a batch."""

    @classmethod
    def drawn(cls, plan: Plan, start: int, stop: int) -> "Variant":
        """From settings of its own, which may differ in any way, and so have other defaults.

        Each setting has its own random stream, so plans with one seed still share their draws.
        """
        return cls(Baseline.of(plan.settings, plan.cases(start, stop)).group, frozenset(), object())

    def overdrawing(self) -> "Variant":
        """Its flights go on when the tank is empty, and so show how much propellant they need."""
        design = replace(self.group.design, overdraws_tank=True)
        return self._replace(group=replace(self.group, design=design))


class Flown(NamedTuple):
    """The flights of one variant. The first axis is the case."""

    outcome: NDArray[np.int8]
    values: Values
    """The results by name, and the scalar settings by dotted key."""

    @property
    def arrived(self) -> NDArray[np.bool_]:
        return np.asarray(self.outcome == Outcome.ARRIVED)


@dataclass(frozen=True)
class Baseline:
    """A design, and the cases that all its variants share."""

    group: Group

    @classmethod
    def of(cls, settings: Settings, cases: Cases) -> "Baseline":
        return cls(Group(settings, make_design(settings, cases.varied), cases))

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Baseline":
        return Baseline(replace(self.group, cases=self.group.cases[rows]))

    def variant(self, changes: Changes) -> Variant:
        """Raises InputError if `perilune run` would refuse these changes.

        A changed setting has its new value in every case, even if the baseline varies it.
        """
        base, scalars = self.group, self.group.settings.scalars()
        if fixed := {k for k in changes if k.startswith("departure.")} - {*scalars, _COVARIANCE}:
            raise ValueError(f"shared cases keep their departure orbit, so {fixed} cannot change.")
        settings = _changed(base.settings, changes)
        cases = self._departing(changes)
        varied = {key: values for key, values in cases.varied.items() if key not in changes}
        # What one batch cannot vary between its cases: a choice, or whether a setting is given.
        structural = tuple(
            key if key in scalars else (key, changes[key])
            for key in sorted(changes.keys() - {_COVARIANCE, _ATTITUDE} - base.cases.varied.keys())
            if key not in scalars or scalars[key].value is None
        )
        design = make_design(settings, varied)
        if not structural and design.on == base.design.on:
            design = base.design  # The user's files, such as a law, may since have been edited.
        group = Group(settings, design, replace(cases, varied=varied))
        if changes:
            settings.check_rules(scalars_of(settings, group.cases))
        if changes.keys() & {EPOCH_KEY, "max_days"}:
            group.batch()  # The ephemeris, or a user's kernel, may end too soon.
        changed = frozenset(changes.keys() & scalars.keys() - {EPOCH_KEY})
        return Variant(group, changed, (structural, design.on))

    def _departing(self, changes: Changes) -> Cases:
        """The shared cases, under any change to their departure, its scatter or the first attitude.

        The last two can only be taken away: to no covariance, and to an aligned attitude.
        """
        cases = self.group.cases
        if _ATTITUDE in changes:
            cases = replace(cases, quaternion=np.full_like(cases.quaternion, np.nan))
        if not (moving := {k: value for k, value in changes.items() if k.startswith("departure.")}):
            return cases
        before, settings = self.group.settings, _changed(self.group.settings, moving)
        if self._can_redraw:
            drawn = self._redrawn(Plan(settings))
            return replace(cases, epoch=drawn.epoch, state=drawn.state)
        moved = replace(cases, varied={k: v for k, v in cases.varied.items() if k not in moving})
        if EPOCH_KEY in changes:
            moved = replace(moved, epoch=np.full(len(cases), departure_window(settings)[0]))
        state = _unscattered(settings, moved)
        if before.departure.covariance is not None and _COVARIANCE not in changes:
            # With no random numbers to go by, each case keeps its offset from the orbit.
            state = state + (cases.state - _unscattered(before, cases))
        return replace(cases, epoch=moved.epoch, state=state)

    @cached_property
    def _can_redraw(self) -> bool:
        """Whether the campaign's seed gives these cases, as it does not those of `risk`."""
        settings, cases = self.group.settings, self.group.cases
        if settings.case_table or EPOCH_KEY in settings.sweeps():
            return False
        try:
            plan = Plan(settings)
            drawn = self._redrawn(plan)
        except InputError:
            return False
        pairs = [(drawn.varied[key], values) for key, values in cases.varied.items()]
        # An older store's Gateway orbit may be another, so states are the last resort.
        if not plan.variations:
            pairs = [(drawn.state, cases.state)]
        is_on_time = (abs(drawn.epoch - cases.epoch) <= np.timedelta64(1, "ms")).all()
        return bool(is_on_time) and all(np.allclose(*pair) for pair in pairs)

    def _redrawn(self, plan: Plan) -> Cases:
        numbers = self.group.cases.case
        if numbers.max() >= plan.total:
            raise InputError("these cases are beyond the campaign's.")
        return plan.make(plan.draws(numbers))


def fly_variants(
    executor: Executor,
    variants: Sequence[Variant],
    rows: Sequence[Sequence[int]] | None = None,
    advance: Callable[[int], None] | None = None,
) -> list[Flown]:
    """Fly each variant on all the shared cases, or on its own `rows` of them.

    Variants share batches where they can, as a batch of one case takes as long as a full one.
    """
    groups = [variant.group for variant in variants]
    if rows is not None:
        chosen = zip(groups, rows, strict=True)
        groups = [replace(group, cases=group.cases[np.array(each)]) for group, each in chosen]
    values = [parameters(group.settings, group.cases) for group in groups]
    together = defaultdict(list)
    for index, variant in enumerate(variants):
        together[variant.batch_key].append(index)

    packed, owners = [], []
    for members in together.values():
        pieces = [groups[index].cases for index in members]
        keys = {key for i in members for key in (*variants[i].scalars, *groups[i].cases.varied)}
        varied = {key: np.concatenate([values[i][key] for i in members]) for key in sorted(keys)}
        arrays = {
            field.name: np.concatenate([getattr(piece, field.name) for piece in pieces])
            for field in fields(Cases)
            if field.name != "varied"
        }
        # Variants take turns, so that a slow one delays no batch more than another.
        turns = np.argsort(np.concatenate([np.arange(len(each)) for each in pieces]), kind="stable")
        packed.append(replace(groups[members[0]], cases=Cases(**arrays, varied=varied)[turns]))
        owners.append(np.repeat(members, [len(piece) for piece in pieces])[turns])

    flown = {}
    for owner, flights in zip(owners, executor.fly(*packed, advance=advance), strict=True):
        for index in np.unique(owner).tolist():
            own = np.flatnonzero(owner == index)
            results = {name: column[own] for name, column in flights.results.items()}
            flown[index] = Flown(flights.outcome[own], values[index] | results)
    return [flown[index] for index in range(len(variants))]


def scalars_of(settings: Settings, cases: Cases) -> Values:
    """Each case's value of every scalar setting, the epoch included."""
    seconds = (cases.epoch - to_datetime64(0.0)) / np.timedelta64(1, "s")
    return parameters(settings, cases) | {EPOCH_KEY: seconds}


def _unscattered(settings: Settings, cases: Cases) -> NDArray[np.float64]:
    states = departure_states(settings, departure_orbit(settings), cases.epoch, cases.varied)
    return separated(states, parameters(settings, cases)[SEPARATION])


def _changed(settings: Settings, changes: Changes) -> Settings:
    document = to_document(settings)
    for key, value in changes.items():
        document = overridden(document, key.split("."), value)
    return stored_settings(document)
