"""The cases of a store, or of a dataset from one, as they are needed to fly them again."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.store.files import refused
from analysis.store.schema import PHASE_RESULT
from campaign.sampling.cases import Cases
from campaign.settings import EPOCH_KEY, Settings, stored_settings
from campaign.settings.epochs import to_datetime64
from campaign.store.disk import StorePath
from campaign.store.layout import stored_cases
from campaign.store.provenance import check_same_files, check_same_models, fingerprints
from models.errors import InputError
from models.mission.batch import Flights

if TYPE_CHECKING:
    import xarray as xr

_MOST_NUMBERS_NAMED = 8


@dataclass(frozen=True)
class Stored:
    """A case is found by its number, so a selection or a reordered store serves too."""

    name: str
    """What messages call it."""
    dataset: "xr.Dataset"
    settings: Settings

    @property
    def variations(self) -> dict[str, str]:
        """How each varied setting varies, by dotted key."""
        described = (variable.attrs for variable in self.dataset.data_vars.values())
        return {each["setting"]: each["variation"] for each in described if "variation" in each}

    def cases(self, numbers: ArrayLike) -> Cases:
        scalars = self.settings.scalars().items()
        swept_or_drawn = (key for key, (_, value) in scalars if hasattr(value, "kind"))
        try:
            varied = dict.fromkeys([*self.variations, *swept_or_drawn])
            cases = stored_cases(self._arrays(numbers), varied, self.settings.seed)
        except KeyError as error:
            raise InputError(
                f"{self.name} lacks the input {error}. Give the store that has every variable."
            ) from None
        self._check_limits(cases)
        return cases

    def flights(self, numbers: ArrayLike) -> Flights:
        """Without their histories."""
        arrays = self._arrays(numbers)
        outcome = arrays.pop("outcome").astype(np.int8)
        is_result = {
            name: self.dataset[name].attrs.get("role") in ("result", PHASE_RESULT)
            for name in arrays
        }
        return Flights(outcome, {name: arrays[name] for name in arrays if is_result[name]}, {})

    def _check_limits(self, cases: Cases) -> None:
        """Hold stored inputs to a campaign file's ranges, and to its limit on a flight's steps."""
        scalars = self.settings.scalars()
        seconds = (cases.epoch - to_datetime64(0.0)) / np.timedelta64(1, "s")
        for key, values in (cases.varied | {EPOCH_KEY: seconds}).items():
            if key not in scalars:
                raise refused(self.name, f"it varies {key}, which is not a setting")
            if not (quantity := scalars[key].quantity).allows(values).all():
                raise refused(self.name, f"{key} must be {quantity.range} in every case")
        given = {key: value for key, (_, value) in scalars.items()} | cases.varied
        is_too_long, keys, problem = self.settings.step_rule(given)
        if np.any(is_too_long):
            raise refused(self.name, f"by its {' and '.join(keys)}, {problem.partition('. ')[0]}")

    def _arrays(self, numbers: ArrayLike) -> dict[str, NDArray[Any]]:
        held, wanted = self.dataset["case"].values.astype(np.int64), np.atleast_1d(numbers)
        if len(missing := wanted[~np.isin(wanted, held)]):
            raise InputError(f"case {missing[0]} is not in {self.name}. Give {_name_cases(held)}.")
        order = np.argsort(held, kind="stable")
        rows = order[np.searchsorted(held, wanted, sorter=order)]
        return {
            str(name): variable.transpose("case", ...).values[rows]
            for name, variable in self.dataset.variables.items()
            if "case" in variable.dims
        }


def open_stored(
    source: "StorePath | xr.Dataset", *, trust_code: bool, departs: bool = False
) -> Stored:
    """The only way from a store's own settings to a flight.

    Refuses the store if the models, or the files that a flight reads, have changed since it flew.
    A caller that `departs` from new states on the departure orbit has that orbit's file checked
    too, if it still exists.
    """
    import xarray as xr

    from analysis.store.reader import as_dataset

    dataset = as_dataset(source)
    name = "this dataset" if isinstance(source, xr.Dataset) else str(source)
    if "outcome" not in dataset or "settings" not in dataset.attrs or not dataset.sizes["case"]:
        raise InputError(f"{name} holds no cases. Give a store that `perilune run` wrote.")
    check_same_models(dataset.attrs, name)
    settings = stored_settings(json.loads(dataset.attrs["settings"]))
    if (code := settings.code_files()) and not trust_code:
        named = " and ".join(f"the Python file {file} as {use}" for use, file in code.items())
        raise InputError(
            f"{name} names {named}, which would run with your rights. Read that code, and if you "
            "trust it, pass --trust-code (trust_code=True in Python)."
        )
    orbit = settings.departure.orbit
    also = ["departure.orbit"] if departs and isinstance(orbit, Path) and orbit.exists() else []
    check_same_files(dataset.attrs, fingerprints(settings, in_flight_and=also), name)
    return Stored(name, dataset, settings)


def _name_cases(numbers: NDArray[np.int64]) -> str:
    held = np.unique(numbers)
    if len(held) == 1:
        return f"case {held[0]}"
    if held[-1] - held[0] + 1 == len(held):
        return f"a case from {held[0]} to {held[-1]}"
    more = ", ..." if len(held) > _MOST_NUMBERS_NAMED else ""
    return f"one of {', '.join(map(str, held[:_MOST_NUMBERS_NAMED]))}{more}"
