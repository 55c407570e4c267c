"""Tables for other programs: the cases, or one flight's history."""

import calendar
import codecs
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import xarray as xr

from analysis import columns, flight, oem, output, store
from models.errors import InputError
from models.time import et_to_utc

_METADATA_KEY = b"perilune"
_CSV_MARK = b'"campaign","'
_MONTH = "|".join(f"{name}|{name[:3]}" for name in calendar.month_name[1:])
_NOT_TEXT = re.compile(
    rf"""\s*[=+\-@＝＋－＠] | [\t\r\n]
    | (?=.*\d) ([\W\d] | (?<=\d)e | [ap]m | {_MONTH})++ \Z | (true|false)\Z""",
    re.IGNORECASE | re.VERBOSE,
)
"""What a spreadsheet would take for a formula, a number, a date or a truth value."""


def table(source: store.Source) -> pd.DataFrame:
    """A row for each case or solution, with a column for each component of a vector."""
    dataset = store.as_dataset(source)
    return pd.DataFrame({name: variable.values for name, variable in _cases(dataset).items()})


def export(source: store.Source, out: output.Destination, *, case: int | None = None) -> Path:
    """Write .csv, .parquet or .oem, by the ending of `out`, and return the path.

    A table holds the cases, or with `case`, that flight's stored history. An OEM holds one flight.
    An earlier export at `out` is replaced; any other file there is not.
    """
    dataset, path = store.as_dataset(source), checked_path(out)
    if is_oem(path):
        one = flight.load(dataset, chosen_flight(dataset, case))
        with output.replacing(path) as draft:
            oem.write(one, draft)
        return path
    variables = _cases(dataset) if case is None else _history(flight.load(dataset, case))
    name = str(store.settings(dataset).get("name", ""))
    with output.replacing(path) as draft:
        if path.suffix.lower() == ".csv":
            _write_csv(variables, name, draft)
        else:
            metadata = {_METADATA_KEY: json.dumps(dataset.attrs, default=str)}
            arrow = _arrow(variables, name).replace_schema_metadata(metadata)
            pyarrow.parquet.write_table(arrow, draft)
    return path


def checked_path(out: output.Destination) -> Path:
    return output.checked_path(out, (".csv", ".parquet", ".oem"), _is_export)


def is_oem(path: Path) -> bool:
    return path.suffix.lower() == ".oem"


def chosen_flight(dataset: xr.Dataset, case: int | None) -> int:
    """With no `case`: the only case, or the best solution."""
    if case is not None:
        return case
    if store.is_optimization(dataset):
        return int(store.as_solutions(dataset)["solution"][0])
    if dataset.sizes["case"] != 1:
        raise InputError("An OEM holds one flight. Choose it with --case, such as --case 0.")
    return int(dataset["case"][0])


def _is_export(path: Path) -> bool:
    if path.suffix.lower() != ".parquet":
        return output.starts_with_mark(oem.MARK.encode() if is_oem(path) else _CSV_MARK)(path)
    try:
        return _METADATA_KEY in (pyarrow.parquet.read_schema(path).metadata or {})
    except pa.ArrowInvalid:
        return path.stat().st_size == 0


def _cases(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    row = store.row_dimension(dataset)
    by_role = [n for n in dataset if dataset[n].attrs.get("role") == "input"]
    order = [row, "sample", "outcome", *columns.inputs(dataset), *by_role]
    order += [*columns.results(dataset), *dataset.data_vars]
    variables = _flat(dataset, [name for name in dict.fromkeys(order) if name in dataset])
    if "outcome" in variables:
        names = np.array(list(columns.OUTCOME_NAMES.values()))
        variables["outcome"] = xr.DataArray(names[dataset["outcome"].values])
    return variables


def _history(one: flight.Flight) -> dict[str, xr.DataArray]:
    row = store.row_dimension(one.row)
    return {
        row: xr.DataArray(np.repeat(one.row[row].values, len(one.days))),
        "epoch": xr.DataArray(et_to_utc(one.et)),
    } | _flat(one.history, ["time_days", *one.history.data_vars])


def _flat(dataset: xr.Dataset, names: list) -> dict[str, xr.DataArray]:
    flat = {}
    for name in names:
        variable = dataset[name]
        if variable.ndim == 1:
            flat[name] = variable
        elif variable.ndim == 2:
            for index, component in enumerate(columns.component_names(variable)):
                flat[f"{name}_{component}"] = variable[:, index]
    return flat


def _arrow(variables: dict[str, xr.DataArray], name: str) -> pa.Table:
    count = len(next(iter(variables.values())))
    arrays, fields = [pa.repeat(name, count)], [pa.field("campaign", pa.string())]
    for key, variable in variables.items():
        values = variable.values
        if values.dtype.kind == "M":
            array = pa.array(values.astype("datetime64[us]"), pa.timestamp("us", "UTC"))
        else:
            array = pa.array(values, from_pandas=True)
        meaning = {k: v for k, v in variable.attrs.items() if k in ("long_name", "units", "frame")}
        arrays.append(array)
        fields.append(pa.field(key, array.type, metadata=meaning))
    return pa.table(arrays, schema=pa.schema(fields))


def _write_csv(variables: dict[str, xr.DataArray], name: str, path: Path) -> None:
    written = {
        key: xr.DataArray(np.datetime_as_string(variable.values, "us", timezone="UTC"))
        if variable.dtype.kind == "M"
        else variable
        for key, variable in variables.items()
    }
    with path.open("wb") as file:
        # Without the mark, Excel reads UTF-8 in the system's code page.
        file.write(b"" if name.isascii() else codecs.BOM_UTF8)
        pyarrow.csv.write_csv(_arrow(written, _spreadsheet_text(name)), file)


def _spreadsheet_text(text: str) -> str:
    return f"'{text}" if _NOT_TEXT.match(text) else text
