"""The store of a risk study: a store of cases that grows by a round of flights at a time."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from campaign.flying.compiling import compile_once
from campaign.settings import Settings
from campaign.store.arrays import Column
from campaign.store.attributes import check_same_campaign, read_attributes, root_attributes
from campaign.store.cases import CaseStore
from campaign.store.disk import Claim, StorePath, is_free, resolve
from campaign.store.layout import Layout
from campaign.store.mend import reopen
from campaign.studies.rare_events.ways import Ways
from models.errors import InputError
from models.flight.outcome import Outcome
from models.flight.variables import Variable

WEIGHT = "weight"
_SEARCH = "risk_search"


def risk_layout(layout: Layout) -> Layout:
    weight = Variable("probability that the flight stands for", "1")
    return replace(
        layout,
        design=replace(layout.design, reports_nearness=True),
        history_times_s=np.empty(0),
        history_cases=0,
        extra={WEIGHT: Column(weight, attributes={"coordinates": "sample"})},
    )


def risk_attributes(settings: Settings, ways: Ways, flights: int) -> dict[str, Any]:
    """With all that steers the search, which a resumed study must share."""
    search = {"flights": flights, "limits": ways.limits, "events": ways.events}
    return root_attributes("risk", settings) | {_SEARCH: json.dumps(search)}


def is_begun(out: StorePath, attributes: Mapping[str, Any], settings: Settings) -> bool:
    """Whether `out` holds this study. Refuses it if it holds anything else."""
    if is_free(out):
        return False
    stored = read_attributes(resolve(out))
    if stored is None or stored["kind"] != "risk":
        raise InputError(
            f"{out} already exists and is not a store of `perilune risk`. "
            "Choose another --out, or move it away."
        )
    check_same_campaign(stored, attributes, out, settings)
    if stored.get(_SEARCH) != attributes[_SEARCH]:
        raise InputError(
            f"{out} was begun with other requirements or another --flights, and they steer the "
            "search. Restore them, or choose another --out."
        )
    return True


def open_study(
    claimed: Claim, out: StorePath, layout: Layout, attributes: Mapping[str, Any]
) -> CaseStore:
    compile_once(layout.design)
    if not is_begun(out, attributes, layout.settings):
        with claimed.create() as draft:
            CaseStore.create(draft, layout).publish(attributes)
    store = reopen(claimed, out, layout)
    if not len(store) or Outcome.PENDING in store.outcomes():
        store.publish(attributes)  # Without any findings, which rested on what was lost.
    return store
