"""Fly one stored case again, keeping its history."""

import json
import math
import operator
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr

import analysis
from campaign.flights import make_batch, make_design
from campaign.jobs.prepare import compile_once
from campaign.sampling.cases import Cases
from campaign.settings import Settings, stored_settings
from campaign.store.attributes import check_same_files, check_same_models, fingerprints
from campaign.store.cases import CaseStore, open_attributes
from campaign.store.disk import StorePath, check_free, claim, reporting_write_errors, resolve
from campaign.store.layout import Layout, history_times_s, stored_cases
from campaign.task import fly_batch
from models.constants import DAY_S
from models.errors import InputError
from models.flight.batch import Design

if TYPE_CHECKING:
    import xarray as xr

_SHORTEST_STEP_S = 1e-3


def replay(
    store: StorePath, case: int, out: StorePath, *, step_s: float | None = None
) -> "xr.Dataset":
    """Fly a case of `store` again, in this process, into the new store `out`.

    The results are those of the campaign, to the bit. The history is on the campaign's time grid,
    or every `step_s` seconds up to the flight's end.
    """
    attributes = open_attributes(store)
    if attributes["kind"] not in ("campaign", "replay"):
        raise InputError(f"{store} holds no cases. Give a store that `perilune run` wrote.")
    if step_s is not None and not _SHORTEST_STEP_S <= step_s < math.inf:
        raise InputError(f"--step-s {step_s} is out of range. Give at least {_SHORTEST_STEP_S} s.")
    check_same_models(attributes, store)
    settings = stored_settings(json.loads(attributes["settings"]))
    check_same_files(attributes, fingerprints(settings, in_flight_only=True), store)
    cases, variations = _read_case(store, case)
    check_free(out)

    design = make_design(settings)
    compile_once(design)
    times = _history_times_s(settings, design, cases, step_s)
    flights = fly_batch(make_batch(settings, cases, np.array([True]), times, design=design))
    with reporting_write_errors(out), claim(out) as claimed:
        check_free(out)
        with claimed.create() as draft:
            new = CaseStore.create(draft, Layout(settings, design, variations, times, 1))
            new.extend(1, [cases])
            new.write_histories(np.array([0]), flights.history)
            new.write_results(np.array([0]), flights.results, flights.outcome)
            new.publish(attributes | {"kind": "replay"})
    return analysis.open(out)


def _read_case(store: StorePath, case: Any) -> tuple[Cases, dict[str, str]]:
    try:
        number = operator.index(case)
    except TypeError:
        raise InputError(f"case: {case!r} is not a case's number. Give a whole number.") from None
    try:
        arrays = dict(zarr.open_group(resolve(store), mode="r", use_consolidated=False).arrays())
        first, count = int(np.asarray(arrays["case"][0])), arrays["outcome"].shape[0]
        variations = {
            str(array.attrs["setting"]): str(array.attrs["variation"])
            for array in arrays.values()
            if "variation" in array.attrs
        }
        cases = stored_cases(arrays, variations, slice(number - first, number - first + 1))
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{store} is damaged ({error}). Copy it again.") from error
    if not first <= number < first + count:
        held = f"a case from {first} to {first + count - 1}" if count > 1 else f"case {first}"
        raise InputError(f"case {number} is not in {store}. Give {held}.")
    return cases, variations


def _history_times_s(settings: Settings, design: Design, cases: Cases, step_s: float | None) -> Any:
    batch = make_batch(settings, cases, design=design)
    days = float(batch.parameters["max_days"][0])
    if step_s is None:
        return history_times_s(settings.history, days)
    days = np.fmin(days, fly_batch(batch).results["time_of_flight_days"][0] + step_s / DAY_S)
    history = settings.history.model_copy(update={"step_s": step_s})
    return history_times_s(history, days, "--step-s")
