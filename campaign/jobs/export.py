"""Write files from a store: its report, or an export, for which a case may be flown again."""

import json
import tempfile
from pathlib import Path

import analysis
from analysis.formats import export as exporting
from analysis.pages.report import report
from analysis.store import flight_history
from analysis.store.location import Location, Place
from analysis.store.reader import Source, as_dataset, is_optimization, store_path
from analysis.store.schema import WARNINGS
from campaign.progress import say
from models.errors import InputError, collecting

__all__ = ["export", "report"]

DEFAULT_STEP_S = 60.0


def export(
    store: Source,
    out: Place,
    *,
    case: int | None = None,
    step_s: float | None = None,
    trust_code: bool = False,
) -> Location:
    """Export the cases as .csv, .parquet or .nc, or one flight as any of those or a CCSDS .oem.

    A flight is its stored history. Given `step_s`, or if it keeps none, it is flown again exactly,
    with a state every `step_s` seconds or every minute. Code of the user's that the store names
    then runs only with `trust_code`.
    """
    with collecting() as doubts:
        written = _export(store, exporting.checked(out), case, step_s, trust_code)
    for doubt in doubts:
        say(doubt)
    return written


def _export(
    store: Source, place: Location, case: int | None, step_s: float | None, trust_code: bool
) -> Location:
    dataset = as_dataset(store)
    if case is None and not exporting.is_oem(place):
        if step_s is not None:
            raise InputError("--step-s is the step of one flight's history. Give --case too.")
        return analysis.export(dataset, place)

    case = exporting.chosen_flight(dataset, case)
    flight_history.check_flown(dataset, case)
    if is_optimization(dataset):
        if step_s is not None:
            raise InputError("A solution has only its stored history. Leave out --step-s.")
        return analysis.export(dataset, place, case=case)
    if step_s is None and store_path(dataset) and flight_history.has_history(dataset, case):
        return analysis.export(dataset, place, case=case)

    # Late: they load the compiler.
    from campaign.jobs.replay import replay_stored
    from campaign.store.stored import open_stored

    stored = open_stored(store, trust_code=trust_code)
    with tempfile.TemporaryDirectory() as folder:
        step = DEFAULT_STEP_S if step_s is None else step_s
        flown = replay_stored(stored, case, Path(folder) / "flight.zarr", step)
        if flown.attrs["replay"] != "exact":
            *_, difference = json.loads(flown.attrs[WARNINGS])
            if flown.attrs["replay"] == "different":
                raise InputError(
                    f"Case {case} does not fly as it did, so its export would be of another "
                    f"flight. {difference} Restore it, or export the store that `perilune replay` "
                    "writes."
                )
            say(difference)
        return analysis.export(flown, place, case=case)
