"""Points flown as cases into a store. Those that it already holds are read instead.

The estimator asks for the same points whenever it gets the same answers, so a study that was
broken off resumes by starting again.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from campaign.flying.batch import parameters
from campaign.sampling.cases import Cases, Draws
from campaign.sampling.plan import Plan
from campaign.sampling.streams import noise_seeds
from campaign.store.cases import CaseStore
from campaign.studies.rare_events.mixture import Array
from campaign.studies.rare_events.ways import Ways
from cluster.progress import progress_bar
from models.errors import InputError
from models.flight.outcome import Outcome

FARTHEST_SIGMAS = 8.0
"""Beyond this, a uniform number cannot be told from 1."""


@dataclass
class Logbook:
    plan: Plan
    ways: Ways
    store: CaseStore
    fly_pending: Callable[[], None]
    advance: Callable[[int], None]
    flown: int = 0

    def evaluate(self, points: Array) -> Array:
        """The margins of each point, or NaN if it gives settings that are out of range."""
        margins = np.full((len(points), len(self.ways.names)), np.nan)
        allowed = self.plan.allows(draws_at(self.plan, points))
        if allowed.any():
            cases = self.plan.make(draws_at(self.plan, points[allowed], self.flown))
            rows = slice(self.flown, self.flown + len(cases))
            if len(self.store) == rows.start:
                self.store.extend(rows.stop, [cases])
            elif not _are_same(cases, self.store.cases(rows)):
                raise InputError(
                    "the store's flights are not those that this study would fly: another "
                    "version began it, or it is damaged. Choose another --out."
                )
            if (self.store.read("outcome", rows) == Outcome.PENDING).any():
                self.fly_pending()
            values = parameters(self.plan.settings, cases)
            margins[allowed] = self.ways.margins(self.store.flights(rows), values)
            self.flown = rows.stop
        self.advance(len(points))
        return margins


@contextmanager
def counting(part: int, show: bool) -> Iterator[Callable[[int], None]]:
    """A progress bar for each part of the budget, as the later parts are seldom needed."""
    with ExitStack() as stack:
        done, bar = 0, stack.enter_context(progress_bar("Flying", part, show=show))

        def advance(count: int) -> None:
            nonlocal done, bar
            if done >= part:
                stack.close()
                done, bar = 0, stack.enter_context(progress_bar("Refining", part, show=show))
            done += count
            bar(count)

        yield advance


def draws_at(plan: Plan, points: Array, first_case: int = 0) -> Draws:
    """Each has noise of its own, drawn as in any campaign."""
    numbers = first_case + np.arange(len(points))
    uniforms = ndtr(np.clip(points, -FARTHEST_SIGMAS, FARTHEST_SIGMAS))
    return Draws(numbers, uniforms, noise_seeds(plan.settings.seed, numbers))


def _are_same(cases: Cases, stored: Cases) -> bool:
    def table(each: Cases) -> NDArray[np.float64]:
        return np.column_stack(
            [each.state, each.quaternion, *(each.varied[key] for key in cases.varied)]
        )

    return len(cases) == len(stored) and np.allclose(table(cases), table(stored), equal_nan=True)
