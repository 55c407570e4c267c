"""How the cases of a dataset fall into the points of a sweep."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from analysis.store.labels import format_value, plain, setting
from analysis.store.reader import row_dimension
from analysis.store.roles import swept


def sweep_points(dataset: xr.Dataset) -> list[tuple[dict[str, Any], NDArray[np.intp]]]:
    """Each point's values and its rows. A campaign with no sweep is one point with no values."""
    names = swept(dataset)
    if not names:
        return [({}, np.arange(dataset.sizes[row_dimension(dataset)]))]
    groups = dataset[names].to_dataframe()[names].groupby(names, sort=True).indices
    columns = {name: dataset[name].values for name in names}
    return [
        ({name: plain(column[rows[0]]) for name, column in columns.items()}, rows)
        for rows in groups.values()
    ]


def evenly(items: Sequence[Any], most: int) -> list[Any]:
    """At most `most` of the items, spread from the first to the last."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def per_point(
    dataset: xr.Dataset, rows_of: Callable[[xr.Dataset], Iterable[dict[str, Any]]], names: list[str]
) -> pd.DataFrame:
    """A table of the rows that each sweep point yields, led by a column for each swept setting."""
    table = [
        point | row
        for point, rows in sweep_points(dataset)
        for row in rows_of(dataset.isel(case=rows))
    ]
    return pd.DataFrame(table, columns=[*swept(dataset), *names])


def point_label(dataset: xr.Dataset, point: dict[str, Any]) -> str:
    return point_labels(dataset, [point])[0]


def point_labels(dataset: xr.Dataset, points: list[dict[str, Any]]) -> list[str]:
    """Such as "power.array_kw = 20". Ten figures tell the points of a fine sweep apart."""
    keys = {name: setting(dataset[name]) for name in swept(dataset)}
    return [
        ", ".join(f"{keys[name]} = {format_value(value, 10)}" for name, value in point.items())
        for point in points
    ]
