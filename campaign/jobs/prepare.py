"""From a campaign to its checked cases and the layout of its store. Nothing is written."""

import numpy as np

from campaign.flights import make_design
from campaign.sampling.plan import Plan
from campaign.settings import Overrides, Source, load_settings
from campaign.store.layout import Layout, history_times_s
from cluster.progress import say
from models.flight.batch import Design


def prepare(
    source: Source, overrides: Overrides | None = None, cases: int | None = None
) -> tuple[Plan, Layout]:
    plan = Plan(load_settings(source, overrides, cases=cases))
    history = plan.settings.history
    times = history_times_s(history, plan.longest_days) if history.cases else np.empty(0)
    layout = Layout(
        plan.settings, make_design(plan.settings), plan.variations, times, history.cases
    )
    layout.check_size(plan.total)
    plan.check()
    return plan, layout


def compile_once(design: Design, *, announce: bool = True) -> None:
    """Compile here, so that workers on this machine only load the result."""
    from models.flight.fly import is_compiled, warm_up

    if not is_compiled(design):
        if announce:
            is_built_in = isinstance(design.law, str)
            say(f"Compiling {'the models, once for this machine' if is_built_in else 'your law'}.")
        warm_up(design)
