"""Check a campaign before it flies, and lay out its store. Nothing is written."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.store.overview import read_attributes
from campaign.flying.batch import make_batch
from campaign.flying.compiling import check_users_code
from campaign.flying.design import make_design
from campaign.progress import progress_bar
from campaign.sampling.cases import Cases
from campaign.sampling.plan import Plan
from campaign.settings import Overrides, Source, load_settings
from campaign.settings.sections.studies import check_results
from campaign.store.disk import StorePath, is_free
from campaign.store.layout import Layout, history_times_s
from campaign.store.provenance import as_begun
from campaign.warnings import warnings_of
from models.errors import collecting
from models.flight.reported import scalar_results

_SLOW_TO_SAMPLE = 100_000


def prepare(
    source: Source,
    overrides: Overrides | None = None,
    cases: int | None = None,
    *,
    progress: bool = False,
    out: StorePath | None = None,
) -> tuple[Plan, Layout]:
    """Do all that could refuse the campaign, so that `check` and `run` cannot disagree.

    `out` is where its store is to be, or already is.
    """
    with collecting() as doubts:
        settings = load_settings(source, overrides, cases=cases)
        plan = Plan(
            settings if out is None or is_free(out) else as_begun(settings, read_attributes(out))
        )
        layout = _layout(plan)
        for block in sampled(plan, 0, "Checking" if progress else None):
            _check_ephemerides(layout, block)
    check_users_code(layout.design)
    return plan, replace(layout, warnings=tuple(warnings_of(plan, doubts)))


def sampled(plan: Plan, start: int, description: str | None) -> Iterator[Cases]:
    """The plan's cases from `start` on. With a description, shows progress if they are many."""
    show = description is not None and plan.total - start >= _SLOW_TO_SAMPLE
    with progress_bar(description or "", plan.total, start, show=show) as advance:
        for cases in plan.blocks(start):
            yield cases
            advance(len(cases))


def _layout(plan: Plan) -> Layout:
    settings, history = plan.settings, plan.settings.history
    times = history_times_s(history, plan.longest_days) if history.cases else np.empty(0)
    design = make_design(settings, plan.variations)
    layout = Layout(settings, design, plan.variations, times, history.cases)
    layout.check_size(plan.total)
    check_results(settings.requirements, scalar_results(design))
    return layout


def _check_ephemerides(layout: Layout, cases: Cases) -> None:
    """Check that the ephemerides cover every case, by the first to depart and the last to end."""
    start_days = (cases.epoch - cases.epoch[0]) / np.timedelta64(1, "D")
    end_days = start_days + cases.varied.get("max_days", 0.0)
    extremes = cases[np.array([start_days.argmin(), end_days.argmax()])]
    make_batch(layout.settings, extremes, design=layout.design)
