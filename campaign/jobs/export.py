"""Export a store, flying a case again where its history is missing or too coarse."""

import tempfile
from pathlib import Path

import analysis
from analysis import exporting, flight
from analysis.store import Source, as_dataset, is_optimization, store_path
from campaign.jobs.replay import replay
from campaign.store.disk import StorePath
from cluster.progress import say
from models.errors import InputError

DEFAULT_STEP_S = 60.0
_COARSE_STEP_S = 600.0
"""A twelfth of a low lunar orbit."""


def export(
    store: Source, out: StorePath, *, case: int | None = None, step_s: float | None = None
) -> Path:
    """Write the cases as .csv or .parquet, or one flight as either of those or as a CCSDS .oem.

    A flight is its stored history. Given `step_s`, or if it keeps none, it is flown again exactly,
    with a state every `step_s` seconds or every minute.
    """
    dataset, path = as_dataset(store), exporting.checked_path(out)
    if case is None and not exporting.is_oem(path):
        if step_s is not None:
            raise InputError("--step-s is the step of one flight's history. Give --case too.")
        return analysis.export(dataset, path)

    case = exporting.chosen_flight(dataset, case)
    flight.check_flown(dataset, case)
    if is_optimization(dataset):
        if step_s is not None:
            raise InputError("A solution has only its stored history. Leave out --step-s.")
        return analysis.export(dataset, path, case=case)

    source = store_path(dataset)
    if source is None or (step_s is None and flight.has_history(dataset, case)):
        step = flight.load(dataset, case).longest_step_s
        analysis.export(dataset, path, case=case)
        if exporting.is_oem(path) and step > _COARSE_STEP_S:
            say(f"The states are up to {step:.0f} s apart. To interpolate, give --step-s 60.")
        return path
    with tempfile.TemporaryDirectory() as folder:
        step = DEFAULT_STEP_S if step_s is None else step_s
        flown = replay(source, case, Path(folder) / "flight.zarr", step_s=step)
        return analysis.export(flown, path, case=case)
