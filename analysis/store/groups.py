"""The Zarr groups of a store as lazy datasets, on a disk or behind a URL."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import xarray as xr

from analysis.store import location, schema
from analysis.store.files import Files, refused, zarr_store
from analysis.store.integrity import UNREADABLE, Checked, damaged
from analysis.store.limits import MAX_ROOT_BYTES
from analysis.store.location import Location
from models.errors import InputError

_OPENED: ContextVar[dict[tuple[str, str | None], xr.Dataset]] = ContextVar("opened")


def check_format(place: Location, shown: str) -> None:
    cure = "Give the folder that `perilune run`, `replay` or `optimize` wrote."
    files = Files(place)
    text = files.read("zarr.json")
    try:
        version = int(json.loads(text or "")["attributes"]["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        if files.read("departure_epoch/zarr.json") is not None:
            raise damaged(shown, "its zarr.json is lost or unreadable") from error
        there = place.exists() if isinstance(place, Path) else text is not None
        problem = "is not a Perilune store" if there else "does not exist"
        raise InputError(f"{shown} {problem}. {cure}") from error
    if version > schema.FORMAT_VERSION:
        raise InputError(
            f"{shown} has format version {version}, and this Perilune reads up to "
            f"{schema.FORMAT_VERSION}. Upgrade Perilune."
        )


@contextmanager
def opening_once() -> Iterator[None]:
    """Within it, each group is as it was when first opened, and costs nothing to open again."""
    token = _OPENED.set({})
    try:
        yield
    finally:
        _OPENED.reset(token)


def open_group(place: Location, group: str | None) -> xr.Dataset:
    opened = _OPENED.get({})
    if (key := (str(place), group)) not in opened:
        opened[key] = _open_group(place, group)
    return opened[key].copy()


def _open_group(place: Location, group: str | None) -> xr.Dataset:
    with reading(place):
        # Consolidated metadata is written last, so it is stale while a campaign is extended.
        # A web server lists no folders, though, so there it is the only list of the arrays.
        backend = xr.backends.ZarrStore.open_group(
            Checked.of(zarr_store(place), group or ""),
            mode="r",
            group=group,
            consolidated=not isinstance(place, Path) and _is_consolidated(place),
            zarr_format=3,
            use_zarr_fill_value_as_mask=False,
        )
        variables = dict(sorted(backend.get_variables().items()))
        size = sum(each.size * each.dtype.itemsize for each in variables.values())
        if group is None and size > MAX_ROOT_BYTES:
            raise refused(place, f"it holds {size:,} bytes, and the limit is {MAX_ROOT_BYTES:,}")
        # An extension lengthens one array at a time.
        cases = min((v.sizes["case"] for v in variables.values() if "case" in v.dims), default=0)
        variables = {
            name: variable.isel(case=slice(cases), missing_dims="ignore")
            for name, variable in variables.items()
        }
        encoded = xr.Dataset(variables, attrs=backend.get_attrs())
        return xr.decode_cf(encoded, decode_timedelta=False)


@contextmanager
def reading(place: Location) -> Iterator[None]:
    """Tell bytes that make no sense from bytes that cannot be had."""
    with location.reporting(place, "read"):
        try:
            yield
        except InputError:
            raise
        except UNREADABLE as error:
            if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
                raise
            raise damaged(place, error) from error


def _is_consolidated(place: Location) -> bool:
    root = json.loads(Files(place).read("zarr.json") or "{}")
    return bool(root.get("consolidated_metadata"))
