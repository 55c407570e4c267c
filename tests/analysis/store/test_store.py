import numpy as np
import pytest
import xarray as xr
import zarr

import analysis
from analysis.store.overview import count_outcomes
from models.errors import InputError

DAYS = "time_of_flight_days"


@pytest.fixture
def half_written(make_cases, tmp_path):
    """The last case has its results and history on disk, but not yet its outcome."""
    path = tmp_path / "running.zarr"
    make_cases({DAYS: [40, 41, 42]}, {"x": [1.0, 2.0, 3.0]}, [1, 1, 0]).to_zarr(
        path, consolidated=False
    )
    histories = xr.Dataset(
        {"position_km": (("case", "time_days"), np.ones((3, 2)))},
        {"case": [0, 1, 2], "time_days": [0.0, 1.0]},
    )
    histories.to_zarr(path, group="history", consolidated=False)
    return path


def test_results_and_histories_of_pending_cases_are_hidden(half_written):
    dataset = analysis.open(half_written)
    np.testing.assert_array_equal(dataset[DAYS], [40, 41, np.nan])
    np.testing.assert_array_equal(dataset["x"], [1, 2, 3])
    assert list(analysis.history(dataset)["case"]) == [0, 1]


def test_histories_follow_a_selection_of_cases(half_written):
    assert list(analysis.history(analysis.open(half_written).sel(case=1))["case"]) == [1]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_store_opens_while_it_is_being_extended(half_written):
    zarr.consolidate_metadata(half_written)
    group = zarr.open_group(half_written, use_consolidated=False)
    for name in ("case", "outcome", "x"):
        group[name].resize((5,))
    assert analysis.open(half_written).sizes["case"] == 3
    group["case"][3:], group["x"][3:] = [3, 4], [4.0, 5.0]
    group[DAYS].resize((5,))
    assert analysis.open(half_written).sizes["case"] == 5


def test_what_is_not_a_store_is_refused_by_name(tmp_path):
    (tmp_path / "file").write_text("hello")
    xr.Dataset({"a": ("x", [1])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    for name in ("file", "other.zarr", "."):
        with pytest.raises(InputError, match="is not a Perilune store"):
            analysis.open(tmp_path / name)
    with pytest.raises(InputError, match="absent does not exist"):
        analysis.open(tmp_path / "absent")


def test_a_newer_format_is_refused(half_written):
    zarr.open_group(half_written).attrs["format_version"] = 2
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        analysis.open(half_written)


def test_a_negative_outcome_is_not_counted_as_a_finished_case(half_written):
    zarr.open_array(half_written / "outcome")[0] = -1
    with pytest.raises(InputError, match="is damaged"):
        count_outcomes(half_written)


def test_a_damaged_chunk_is_reported(half_written):
    (half_written / DAYS / "c" / "0").write_bytes(b"junk")
    with pytest.raises(InputError, match="is damaged"):
        analysis.open(half_written)
