"""Files for other programs: the cases, or one flight."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.formats import destination as output
from analysis.formats import netcdf, oem, tables
from analysis.store import flight_history, reader, stored_settings
from analysis.store.location import Location
from models.errors import InputError
from models.mechanics.time import et_to_utc_text

_RECOGNIZERS = {
    ".csv": output.starts_with_mark(tables.CSV_MARK),
    ".parquet": tables.is_our_parquet,
    ".oem": output.starts_with_mark(oem.MARK.encode()),
    ".nc": output.starts_with_mark(netcdf.MARK.encode()),
}


def table(store: reader.Source) -> pd.DataFrame:
    """Return a DataFrame of the inputs and results, with a row for each case or solution.

    A vector has a column for each component.
    """
    found = tables.of_cases(reader.as_dataset(store))
    return pd.DataFrame({name: variable.values for name, variable in found.items()})


def export(store: reader.Source, out: output.Destination, *, case: int | None = None) -> Location:
    """Write the cases, or one flight, to a .csv, .parquet, .nc or .oem file, and return its path.

    The ending of `out` chooses the format. With `case`, the file holds that flight's history.
    An OEM always holds one flight. An earlier export at `out` is replaced; any other file is not.
    """
    dataset, place = reader.as_dataset(store), checked(out)
    kind, name = output.suffix(place), str(stored_settings.document(dataset).get("name", ""))
    if kind == ".oem":
        case = chosen_flight(dataset, case)
    one = None if case is None else flight_history.load(dataset, case)
    with output.replacing(place) as draft:
        if one and kind == ".oem":
            oem.write(one, draft)
        elif kind == ".nc":
            netcdf.write(netcdf.of_flight(one) if one else dataset, draft)
        elif kind == ".csv":
            tables.write_csv(_columns(dataset, one, as_text=True), name, draft)
        else:
            tables.write_parquet(_columns(dataset, one, as_text=False), name, dataset.attrs, draft)
    return place


def checked(out: output.Destination) -> Location:
    return output.checked(out, _RECOGNIZERS, lambda path: _RECOGNIZERS[output.suffix(path)](path))


def is_oem(place: Location) -> bool:
    return output.suffix(place) == ".oem"


def chosen_flight(dataset: xr.Dataset, case: int | None) -> int:
    """With no `case`: the only case, or the best solution."""
    if case is not None:
        return case
    if reader.is_optimization(dataset):
        return int(reader.as_solutions(dataset)["solution"][0])
    if dataset.sizes["case"] != 1:
        raise InputError("An OEM holds one flight. Choose it with --case, such as --case 0.")
    return int(dataset["case"][0])


def _columns(
    dataset: xr.Dataset, one: flight_history.Flight | None, as_text: bool
) -> tables.Columns:
    if one is None:
        return tables.of_cases(dataset)
    epochs = np.char.add(et_to_utc_text(one.et), "Z") if as_text else one.timestamps
    return tables.of_flight(one, epochs)
